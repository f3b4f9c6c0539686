/* Makes signatures, with a private key or through a program of the user's. */
#pragma once

#include "avb/sign/rsa_key.h"

/* Any member may be NULL. */
struct avb_signer {
	const char *algorithm;
	const char *key_path;
	/* Run as `PROGRAM ALGORITHM KEY`, from the message on stdin to the signature on stdout. */
	const char *helper;
	/* Run as `PROGRAM ALGORITHM KEY FILE`, to put the signature over the message in FILE. */
	const char *helper_with_files;
};

/* The fault is "avb-unknown-algorithm". */
MUST_CHECK struct error *avb_algorithm_find(const char *name,
					    const struct avb_algorithm **algorithm);
/* `signature` is as long as the key, whose size must be the algorithm's. */
MUST_CHECK struct error *avb_signer_sign(const struct avb_signer *signer, struct avb_key *key,
					 const struct avb_algorithm *algorithm,
					 const uint8_t *digest, uint8_t *signature);
