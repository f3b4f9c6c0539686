/* Maps filesystem types and AVB flags to modules. */
#include "ramdisk/cmd/implied.h"

#include "common/str.h"

/* Any other type has the name of its module. */
static const struct {
	const char *type;
	const char *module;
} renamed[] = {
	{ "ext2", "ext4" },      { "ext3", "ext4" },          { "vfat", "nls_cp437" },
	{ "vfat", "nls_ascii" }, { "vfat", "nls_iso8859_1" }, { "vfat", "nls_utf8" },
};

/* Only an image says which hash it has, and an update may bring another. */
static const char *const verity[] = { "dm_verity", "sha1_generic", "sha256_generic",
				      "sha512_generic", "blake2b_generic" };

static struct error *add(struct strvec *names, const char *name)
{
	return strvec_has(names, name) ? NULL : vec_push(names, name);
}

static struct error *add_for_entry(const struct fstab_entry *entry, struct strvec *names)
{
	if (fstab_is_logical(entry))
		TRY(add(names, "dm_mod"));
	for (size_t i = 0; fstab_wants_verity(entry) && i < ARRAY_SIZE(verity); i++)
		TRY(add(names, verity[i]));
	for (size_t i = 0; i < ARRAY_SIZE(renamed); i++)
		if (str_equal(entry->type, renamed[i].type))
			TRY(add(names, renamed[i].module));
	return add(names, entry->type);
}

struct error *implied_modules(const struct fstab *fstab, struct strvec *names)
{
	vec_each(entry, fstab)
		if ((entry->flags & FSTAB_FIRST_STAGE) && fstab_is_filesystem(entry))
			TRY(add_for_entry(entry, names));
	return NULL;
}
