/* The deprecated GKI 2.0 signature of a version 4 boot image, which mkbootimg has avbtool make. */
#pragma once

#include "common/buf.h"

#define GKI_SIGNATURE_SIZE 4096

struct gki_signer {
	const char *tool; /* NULL for our avb */
	const char *algorithm;
	const char *key;
	const char *arguments; /* more for the tool, separated by spaces; may be NULL */
};

/* Fills the signature section, which is the image's last GKI_SIGNATURE_SIZE bytes. */
MUST_CHECK struct error *gki_sign(const struct gki_signer *signer, struct buf *image);
