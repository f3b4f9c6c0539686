/* Checks a signature with the key in an X.509 certificate that is trusted for where it lies. */
#pragma once

#include "common/bytes.h"
#include "common/error.h"

/* RSA with PKCS #1 v1.5 padding and SHA-256. `certificate` is DER. */
MUST_CHECK struct error *certificate_verify(struct span certificate, struct span message,
					    struct span signature);
