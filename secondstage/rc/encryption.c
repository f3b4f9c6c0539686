/* Turns vold's description of a key into the kernel's encryption policy. */
#include "secondstage/rc/encryption.h"

#include <fcntl.h>
#include <linux/fscrypt.h>
#include <linux/keyctl.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>

#include "common/file.h"
#include "common/str.h"
#include "common/tree.h"
#include "secondstage/property/property.h"
#include "secondstage/selinux/policy.h"

#define KEY_PATH "/data/" ENCRYPTION_KEY_DIR "/"
#define KEYRING "fscrypt"
#define LOG2_OF_4K 12

/* Two that only Android's kernels have, and one that older headers lack. */
enum {
	MODE_HCTR2 = 10,
	MODE_HEH = 126,
	MODE_INLINE_PRIVATE = 127
};

struct named {
	const char *name;
	uint8_t value;
};

static const struct named contents_modes[] = {
	{ "", FSCRYPT_MODE_AES_256_XTS },         { "aes-256-xts", FSCRYPT_MODE_AES_256_XTS },
	{ "software", FSCRYPT_MODE_AES_256_XTS }, { "adiantum", FSCRYPT_MODE_ADIANTUM },
	{ "ice", MODE_INLINE_PRIVATE },           { 0 },
};

static const struct named names_modes[] = {
	{ "aes-256-cts", FSCRYPT_MODE_AES_256_CTS },
	{ "aes-256-heh", MODE_HEH },
	{ "aes-256-hctr2", MODE_HCTR2 },
	{ "adiantum", FSCRYPT_MODE_ADIANTUM },
	{ 0 },
};

static const struct named policy_flags[] = {
	{ "inlinecrypt_optimized", FSCRYPT_POLICY_FLAG_IV_INO_LBLK_64 },
	{ "emmc_optimized", FSCRYPT_POLICY_FLAG_IV_INO_LBLK_32 },
	/* These two concern the key, not the policy. */
	{ "wrappedkey_v0", 0 },
	{ "wrappedkey", 0 },
	{ 0 },
};

/* The kernel's second version, whose data unit size older headers call reserved. */
struct policy {
	uint8_t version, contents_mode, names_mode, flags;
	union {
		uint8_t descriptor[FSCRYPT_KEY_DESCRIPTOR_SIZE];
		struct {
			uint8_t log2_data_unit_size, reserved[3];
			uint8_t identifier[FSCRYPT_KEY_IDENTIFIER_SIZE];
		};
	};
};

_Static_assert(sizeof(struct policy) == sizeof(struct fscrypt_policy_v2), "the kernel's layout");

bool encryption_in_use(void)
{
	return str_equal(property_get("ro.crypto.type", NULL), "file");
}

struct error *encryption_make_keyring(void)
{
	/* A second keyring of the name would displace the first, with its keys. */
	if (syscall(SYS_keyctl, KEYCTL_SEARCH, KEY_SPEC_SESSION_KEYRING, "keyring", KEYRING, 0) < 0)
		TRY_SYS(syscall(SYS_add_key, "keyring", KEYRING, NULL, 0, KEY_SPEC_SESSION_KEYRING),
			"cannot create the " KEYRING " keyring");
	return NULL;
}

static struct error *look_up(const struct named *table, const char *name, uint8_t *value)
{
	for (; table->name; table++) {
		if (str_equal(table->name, name)) {
			*value = table->value;
			return NULL;
		}
	}
	return error_fault("encryption-setting-unknown", "unknown encryption setting \"%s\"", name);
}

static struct error *parse_flags(struct encryption_key *key, char *text)
{
	for (const char *flag; text && (flag = str_token(&text, "+"));) {
		uint8_t bit = 0;

		if (str_equal(flag, "v1") || str_equal(flag, "v2"))
			key->version = (uint8_t)(flag[1] - '0');
		else if (str_equal(flag, "dusize_4k"))
			key->units_of_4k = true;
		else
			TRY(look_up(policy_flags, flag, &bit));
		key->flags |= bit;
	}
	return NULL;
}

struct error *encryption_parse_mode(struct encryption_key *key, char *text, int64_t first_api_level)
{
	bool old_device = first_api_level <= API_LEVEL_Q;
	const char *contents = strsep(&text, ":");
	const char *names = strsep(&text, ":");

	*key = (struct encryption_key){ .version = old_device ? 1 : 2 };
	TRY(look_up(contents_modes, contents, &key->contents_mode));

	bool adiantum = key->contents_mode == FSCRYPT_MODE_ADIANTUM;

	key->names_mode = adiantum ? FSCRYPT_MODE_ADIANTUM : FSCRYPT_MODE_AES_256_CTS;
	if (names && *names)
		TRY(look_up(names_modes, names, &key->names_mode));
	TRY(parse_flags(key, text));
	if (adiantum)
		key->flags |= FSCRYPT_POLICY_FLAG_DIRECT_KEY;
	/* The first devices padded names to four bytes, and their directories must still match. */
	if (!old_device || key->version != 1 || key->names_mode != FSCRYPT_MODE_AES_256_CTS)
		key->flags |= FSCRYPT_POLICY_FLAGS_PAD_16;
	return NULL;
}

struct error *encryption_key_load(struct encryption_key *key, struct arena *arena, const char *name)
{
	const char *path = TRY_ALLOC(arena_printf(arena, KEY_PATH "%s", name));
	AUTO(buf_free) struct buf reference = { 0 };
	char *mode;

	TRY(file_read(path, ENCRYPTION_MAX_REFERENCE, &reference));
	TRY(tree_read_value(&tree_system, KEY_PATH "mode", arena, &mode));
	if (!mode)
		return error_code(ENOENT, KEY_PATH "mode");
	TRY(encryption_parse_mode(key, mode, property_get_int("ro.product.first_api_level", 0)));

	size_t size = key->version == 1 ? FSCRYPT_KEY_DESCRIPTOR_SIZE : FSCRYPT_KEY_IDENTIFIER_SIZE;

	if (reference.size != size)
		return error_new("%s holds %zu bytes, where version %u has %zu", path,
				 reference.size, key->version, size);
	memcpy(key->reference, reference.data, size);
	return NULL;
}

struct error *encryption_protect(const char *path, const struct encryption_key *key)
{
	struct policy policy = { .contents_mode = key->contents_mode,
				 .names_mode = key->names_mode,
				 .flags = key->flags };
	AUTO_FD int fd = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	struct statvfs filesystem;

	TRY_SYS(fd, "%s", path);
	TRY_SYS(fstatvfs(fd, &filesystem), "%s", path);
	if (key->version == 1) {
		policy.version = FSCRYPT_POLICY_V1;
		memcpy(policy.descriptor, key->reference, sizeof(policy.descriptor));
	} else {
		policy.version = FSCRYPT_POLICY_V2;
		memcpy(policy.identifier, key->reference, sizeof(policy.identifier));
		/* Naming the default size would make it another policy. */
		if (key->units_of_4k && filesystem.f_bsize != 1U << LOG2_OF_4K)
			policy.log2_data_unit_size = LOG2_OF_4K;
	}
	if (syscall(SYS_ioctl, fd, FS_IOC_SET_ENCRYPTION_POLICY, &policy) == 0)
		return NULL;
	if (errno == EEXIST || errno == ENOTEMPTY)
		return error_fault("encryption-conflict", "%s %s", path,
				   errno == EEXIST ? "has another encryption policy"
						   : "holds files that are not encrypted");
	return error_errno("cannot set the encryption policy of %s", path);
}
