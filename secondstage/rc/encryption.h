/* File-based encryption of directories, with the keys that vold has installed and described. */
#pragma once

#include "common/arena.h"
#include "common/error.h"

/* Under /data. It holds `mode` and a file with the kernel's name for each key. */
#define ENCRYPTION_KEY_DIR "unencrypted"
#define ENCRYPTION_MAX_REFERENCE 16

struct encryption_key {
	uint8_t version; /* 1 or 2 */
	uint8_t contents_mode, names_mode, flags;
	bool units_of_4k;
	uint8_t reference[ENCRYPTION_MAX_REFERENCE];
};

/* Whether /data was mounted with fileencryption=. */
bool encryption_in_use(void);
/* Links the keyring "fscrypt", in which older volds keep keys, into the session's. */
MUST_CHECK struct error *encryption_make_keyring(void);
/*
 * Fills in all but the reference from CONTENTS[:NAMES[:FLAG+FLAG...]], cutting up `text`. A setting
 * that is not known is the fault "encryption-setting-unknown".
 */
MUST_CHECK struct error *encryption_parse_mode(struct encryption_key *key, char *text,
					       int64_t first_api_level);
/* `name` is "ref" or "per_boot_ref". */
MUST_CHECK struct error *encryption_key_load(struct encryption_key *key, struct arena *arena,
					     const char *name);
/*
 * Encrypts an empty directory, or confirms that it has this policy already. If what the directory
 * holds stands in the way, that is the fault "encryption-conflict".
 */
MUST_CHECK struct error *encryption_protect(const char *path, const struct encryption_key *key);
