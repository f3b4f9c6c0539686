/* The files of an update and of a DSU on /metadata, as pieces of one input. */
#include "common/str.h"
#include "fsmount/fstab/fstab_dsu.h"
#include "fsmount/update/snapshot.h"

#define SEPARATOR "\xff\xff\xfe"

static const char *const paths[] = {
	"super",
	"/ota/snapshot-boot",
	"/ota/state",
	"/ota/snapshots/system_b",
	"/gsi/ota/lp_metadata",
	"/ota/old-partition-metadata",
	"lp_names",
};
static struct span files[ARRAY_SIZE(paths)];

static const struct span *find(const char *path)
{
	for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
		if (str_equal(path, paths[i]) && files[i].size)
			return &files[i];
	return NULL;
}

static struct error *kind_of(UNUSED const struct tree *tree, const char *path, enum tree_kind *kind)
{
	*kind = find(path) ? TREE_FILE : TREE_ABSENT;
	return NULL;
}

static struct error *read_file(UNUSED const struct tree *tree, const char *path,
			       UNUSED size_t limit, struct buf *out)
{
	const struct span *file = find(path);

	if (!file)
		return error_code(ENOENT, "%s", path);
	buf_append(out, file->data, file->size);
	return buf_check(out);
}

static struct error *plan(const struct tree *tree)
{
	AUTO(backing_close) struct backing super = { 0 };
	AUTO(snapshots_free) struct snapshots snapshots = { 0 };

	TRY(update_read(&snapshots.update, tree, "_b"));
	TRY(backing_read(&super, NULL, tree, "super"));
	TRY(snapshots_plan(&snapshots, tree, &super));
	vec_each(snapshot, &snapshots)
		if (!(snapshot->cow || snapshot->cow_image) ||
		    !(snapshot->base->attributes & SUPER_UPDATED) ||
		    (snapshot->cow_image && !str_equal(snapshots.images.holder, BACKING_USERDATA)))
			abort();
	return NULL;
}

static struct error *enter_dsu(const struct tree *tree)
{
	static const char text[] = "system /system ext4 ro logical,avb,first_stage_mount\n"
				   "/dev/userdata /data f2fs rw keydirectory=/keys\n";
	AUTO(fstab_free) struct fstab fstab = { 0 };
	char *names;

	TRY(fstab_parse(&fstab, "fstab", text, strlen(text)));
	TRY(tree_read_value(tree, "lp_names", &fstab.arena, &names));
	TRY(fstab_dsu_apply(&fstab, names ?: "", "/other"));
	vec_each(entry, &fstab)
		if (!fstab_wants_verity(entry) && !str_equal(entry->source, DSU_USERDATA))
			abort();
	return NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct tree_ops ops = { kind_of, read_file, NULL, NULL };
	const struct tree tree = { &ops, NULL };
	struct span rest = { data, size };

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		const uint8_t *end =
			rest.size ? memmem(rest.data, rest.size, SEPARATOR, strlen(SEPARATOR))
				  : NULL;

		files[i] = (struct span){ rest.data, end ? (size_t)(end - rest.data) : rest.size };
		span_skip(&rest, files[i].size + (end ? strlen(SEPARATOR) : 0));
	}
	error_free(plan(&tree));
	error_free(enter_dsu(&tree));
	return 0;
}
