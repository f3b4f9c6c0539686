/* Replaces the sources of a DSU's partitions, and adds entries for the types that it may have. */
#include "fsmount/fstab/fstab_dsu.h"

#include <ctype.h>
#include <sys/stat.h>

#include "common/str.h"

#define METADATA "/metadata"

bool fstab_dsu_is_name(const char *name)
{
	for (const char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr(c > name ? "_-." : "_", *c))
			return false;
	return *name;
}

struct error *fstab_dsu_partition(const char *image, struct arena *arena, const char **partition)
{
	*partition = NULL;
	if (!fstab_dsu_is_name(image) || !str_ends_with(image, DSU_SUFFIX) ||
	    str_equal(image, DSU_SUFFIX))
		return error_new("'%s' is not the name of a DSU's image", image);
	if (!str_equal(image, DSU_SCRATCH) && !str_equal(image, DSU_USERDATA))
		*partition =
			TRY_ALLOC(arena_copy(arena, image, strlen(image) - strlen(DSU_SUFFIX)));
	return NULL;
}

static void redirect(struct fstab_entry *entry, const char *image)
{
	entry->source = image;
	entry->flags |= FSTAB_LOGICAL;
	entry->flags &= ~(unsigned)(FSTAB_SLOT_SELECT | FSTAB_SLOT_SELECT_OTHER);
}

static bool is_for(const struct fstab_entry *entry, const char *partition)
{
	return (entry->flags & FSTAB_FIRST_STAGE) && !fstab_is_overlay(entry) &&
	       str_equal(str_after(entry->target, "/"), partition);
}

/* The new entry joins the alternatives for its mount point. */
static struct error *offer_type(struct fstab *fstab, const char *partition, const char *type)
{
	const char *origin = fstab->origin;
	size_t place = fstab->count;

	vec_each(entry, fstab) {
		if (is_for(entry, partition) && str_equal(entry->type, type))
			return NULL;
		if (is_for(entry, partition))
			place = (size_t)(entry - fstab->items) + 1;
	}

	const char *line = TRY_ALLOC(arena_printf(
		&fstab->arena, "%s /%s %s ro wait,first_stage_mount", partition, partition, type));

	TRY(fstab_parse(fstab, "the DSU", line, strlen(line)));
	fstab->origin = origin;

	struct fstab_entry added = fstab->items[fstab->count - 1];

	memmove(fstab->items + place + 1, fstab->items + place,
		(fstab->count - 1 - place) * sizeof(added));
	fstab->items[place] = added;
	return NULL;
}

static struct error *replace(struct fstab *fstab, const char *image, const char *partition)
{
	TRY(offer_type(fstab, partition, "ext4"));
	TRY(offer_type(fstab, partition, "erofs"));
	vec_each(entry, fstab) {
		if (!is_for(entry, partition))
			continue;
		redirect(entry, image);
		entry->partition = partition;
		entry->avb_keys = DSU_KEYS;
	}
	return NULL;
}

struct error *fstab_dsu_apply(struct fstab *fstab, const char *names, const char *key_dir)
{
	char *rest = TRY_ALLOC(arena_strdup(&fstab->arena, names));

	for (const char *image, *partition; (image = str_token(&rest, ","));) {
		TRY(fstab_dsu_partition(image, &fstab->arena, &partition));
		if (partition)
			TRY(replace(fstab, image, partition));
	}
	/* Even if the DSU lacks that image: another system must never open the installed /data. */
	vec_each(entry, fstab) {
		if (!str_equal(entry->target, "/data"))
			continue;
		redirect(entry, DSU_USERDATA);
		entry->flags |= FSTAB_FORMATTABLE;
		entry->devices = NULL;
		if (entry->key_directory)
			entry->key_directory = key_dir;
	}
	return NULL;
}

/* By its whole path, since the policy lets ueventd only search the directories on the way. */
static bool is_plain_file(const char *path)
{
	struct stat status;

	return lstat(path, &status) == 0 && S_ISREG(status.st_mode);
}

bool fstab_dsu_is_running(void)
{
	return is_plain_file(METADATA DSU_BOOTED);
}

static struct error *read_value(const char *path, struct arena *arena, char **value)
{
	*value = NULL;
	return is_plain_file(path) ? tree_read_value(&tree_system, path, arena, value) : NULL;
}

struct error *fstab_dsu_repeat(struct fstab *fstab)
{
	struct arena *arena = &fstab->arena;
	char *slot, *names, *key_dir;

	if (!fstab_dsu_is_running())
		return NULL;
	TRY(read_value(METADATA DSU_ACTIVE, arena, &slot));
	TRY(read_value(METADATA DSU_NAMES, arena, &names));
	if (!slot || !names || !fstab_dsu_is_name(slot))
		return error_fault("dsu-damaged", "a DSU is running, but " METADATA DSU_DIR
						  " does not say which, or its images");
	TRY(read_value(TRY_ALLOC(arena_printf(arena, METADATA DSU_DIR "/%s/metadata_encryption_dir",
					      slot)),
		       arena, &key_dir));
	if (!key_dir || !*key_dir)
		key_dir = TRY_ALLOC(
			arena_printf(arena, METADATA "/vold/metadata_encryption/dsu/%s", slot));
	return fstab_dsu_apply(fstab, names, key_dir);
}
