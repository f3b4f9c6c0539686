/* Reads and updates gsid's files on the metadata partition. */
#include "fsmount/update/dsu.h"

#include <limits.h>
#include <sys/stat.h>

#include "common/bytes.h"
#include "common/str.h"
#include "fsmount/block/logical.h"

#define ONE_SHOT DSU_DIR "/one_shot_boot"
#define KEY_COPIES DSU_DIR DSU_KEYS
#define MAX_KEY_SIZE (64 * KIB)

/*
 * The status is "ok" once it has booted, and before that the number of tries, of
 * which it has one.
 */
static struct error *read_status(const struct tree *metadata, bool *proven, bool *untried)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *status;

	TRY(tree_read_value(metadata, DSU_STATUS, &arena, &status));
	*proven = str_equal(status, "ok");
	*untried = str_equal(status, "0");
	return NULL;
}

struct error *dsu_is_enabled(const struct tree *metadata, bool *enabled)
{
	bool proven = false, untried = false;
	struct error *error = read_status(metadata, &proven, &untried);

	*enabled = proven || untried;
	return error;
}

struct error *dsu_count_try(void)
{
	struct tree metadata = metadata_tree();
	bool proven, untried;

	TRY(read_status(&metadata, &proven, &untried));
	if (!untried)
		return NULL;
	return metadata_set(DSU_STATUS, tree_has(&metadata, ONE_SHOT) ? "disabled" : "1");
}

struct error *dsu_read_images(struct backing *images, struct disks *disks,
			      const struct tree *metadata, struct buf *names)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *slot;

	TRY(tree_read_value(metadata, DSU_ACTIVE, &arena, &slot));
	if (!slot || !fstab_dsu_is_name(slot))
		return error_new(METADATA_POINT DSU_ACTIVE " names no DSU");
	TRY(backing_read(images, disks, metadata,
			 TRY_ALLOC(arena_printf(&arena, DSU_DIR "/%s/lp_metadata", slot))));
	for (size_t i = 0; i < images->super->partition_count; i++) {
		const struct super_partition *image = &images->super->partitions[i];
		const char *partition;

		/* Another name could take that of a device which the boot has yet to make. */
		TRY(fstab_dsu_partition(image->name, &arena, &partition));
		if (logical_is_mapped(image))
			buf_printf(names, "%s%s", names->size ? "," : "", image->name);
	}
	return buf_check(names);
}

/* The flash is written only when a key has changed. */
static struct error *update_copy(const char *name)
{
	AUTO(buf_free) struct buf key = { 0 };
	AUTO(buf_free) struct buf copy = { 0 };
	struct tree metadata = metadata_tree();
	char path[PATH_MAX];

	TRY(str_format(path, sizeof(path), KEY_COPIES "/%s", name));
	error_free(tree_read(&tree_system, path + strlen(DSU_DIR), MAX_KEY_SIZE, &key));
	error_free(tree_read(&metadata, path, MAX_KEY_SIZE, &copy));
	if (key.size &&
	    span_equal((struct span){ key.data, key.size }, (struct span){ copy.data, copy.size }))
		return NULL;
	TRY(metadata_remove(path));
	return key.size ? metadata_write(path, key.data, key.size) : NULL;
}

struct error *dsu_publish_keys(void)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };
	struct tree metadata = metadata_tree();
	char dir[PATH_MAX];

	/* Either list may be absent. A name that only the second has is removed. */
	error_free(tree_list(&tree_system, DSU_KEYS, &arena, &names));
	TRY(metadata_real_path(KEY_COPIES, dir));
	if (names.count)
		(void)mkdir(dir, 0755);
	error_free(tree_list(&metadata, KEY_COPIES, &arena, &names));
	vec_each(name, &names)
		TRY(update_copy(*name));
	return NULL;
}
