/*
 * libarchive's zip reader names Nettle's ciphers, for encrypted entries. It is never given a
 * passphrase or asked for an entry's data, so they are not linked.
 */
#include <stdlib.h>

#define NEVER_CALLED(name)                                                                         \
	void nettle_##name(void)                                                                   \
	{                                                                                          \
		abort();                                                                           \
	}

NEVER_CALLED(aes128_encrypt)
NEVER_CALLED(aes128_set_encrypt_key)
NEVER_CALLED(aes192_encrypt)
NEVER_CALLED(aes192_set_encrypt_key)
NEVER_CALLED(aes256_encrypt)
NEVER_CALLED(aes256_set_encrypt_key)
NEVER_CALLED(hmac_sha1_digest)
NEVER_CALLED(hmac_sha1_set_key)
NEVER_CALLED(hmac_sha1_update)
NEVER_CALLED(pbkdf2_hmac_sha1)
