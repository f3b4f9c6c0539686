/* Finds a device's fstab, in the device tree or under one of its names, and skip_mount.cfg. */
#include <fnmatch.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "common/text.h"
#include "fsmount/fstab/fstab_dsu.h"

#define SKIP_MOUNT_CONFIG "/etc/init/config/skip_mount.cfg"
#define OPLUS_FSTAB "/oplus.fstab"
#define RECOVERY_FSTAB "/etc/recovery.fstab"

static const char *const suffix_keys[] = { "androidboot.fstab_suffix", "androidboot.hardware",
					   "androidboot.hardware.platform" };
static const char *const normal_stems[] = { "/odm/etc/fstab",
					    "/vendor/etc/fstab",
					    "/system/etc/fstab",
					    "/first_stage_ramdisk/system/etc/fstab",
					    "/fstab",
					    "/first_stage_ramdisk/fstab",
					    NULL };
static const char *const recovery_stems[] = { RECOVERY_FSTAB, NULL };

/* A node of the device tree. */
struct node {
	const struct tree *tree;
	struct arena *arena;
	const char *path;
};

/* *value is NULL if the node lacks the property. */
static struct error *node_read(const struct node *node, const char *name, char **value)
{
	const char *path = TRY_ALLOC(arena_printf(node->arena, "%s/%s", node->path, name));

	return tree_read_value(node->tree, path, node->arena, value);
}

static struct error *node_child(const struct node *node, const char *name, struct node *child)
{
	*child = *node;
	child->path = TRY_ALLOC(arena_printf(node->arena, "%s/%s", node->path, name));
	return NULL;
}

/* Whether the node is enabled and, unless `compatible` is NULL, of that kind. */
static struct error *node_applies(const struct node *node, const char *compatible, bool *applies)
{
	char *value = NULL;

	*applies = false;
	if (compatible) {
		TRY(node_read(node, "compatible", &value));
		if (!str_equal(value, compatible))
			return NULL;
	}
	TRY(node_read(node, "status", &value));
	*applies = !value || str_equal(value, "ok") || str_equal(value, "okay");
	return NULL;
}

static struct error *add_node_entry(struct fstab *fstab, const struct node *node)
{
	static const char *const columns[] = { "dev", "mnt_point", "type", "mnt_flags",
					       "fsmgr_flags" };
	AUTO(buf_free) struct buf line = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		char *value;

		TRY(node_read(node, columns[i], &value));
		if (value)
			buf_printf(&line, "%s ", value);
		else if (str_equal(columns[i], "mnt_point"))
			buf_printf(&line, "/%s ", str_basename(node->path));
		else
			return error_fault("fstab-device-tree-broken", "%s has no '%s' property",
					   node->path, columns[i]);
	}
	TRY(buf_check(&line));
	return fstab_parse(fstab, node->path, line.data, line.size);
}

static struct error *add_child_entries(struct fstab *fstab, const struct node *parent)
{
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(tree_list(parent->tree, parent->path, parent->arena, &names));
	vec_each(name, &names) {
		struct node child;
		enum tree_kind kind;
		bool enabled = false;

		TRY(node_child(parent, *name, &child));
		TRY(tree_kind(child.tree, child.path, &kind));
		if (kind == TREE_DIR)
			TRY(node_applies(&child, NULL, &enabled));
		if (enabled)
			TRY(add_node_entry(fstab, &child));
	}
	return NULL;
}

static int compare_targets(const void *a, const void *b)
{
	const struct fstab_entry *left = a, *right = b;

	return strcmp(left->target, right->target) ?: strcmp(left->file, right->file);
}

static struct error *read_device_tree(struct fstab *fstab, const struct tree *tree,
				      const struct bootargs *args)
{
	struct node android = { tree, &fstab->arena, bootargs_device_tree_dir(args) };
	struct node table;
	char *compatible;
	bool applies;

	TRY(node_read(&android, "compatible", &compatible));
	if (!str_equal(compatible, "android,firmware"))
		return NULL;
	TRY(node_child(&android, "fstab", &table));
	TRY(node_applies(&table, "android,fstab", &applies));
	if (applies)
		TRY(add_child_entries(fstab, &table));
	if (!fstab->count)
		return NULL;
	/* Nodes have no order, and /vendor must come before /vendor/firmware. */
	qsort(fstab->items, fstab->count, sizeof(*fstab->items), compare_targets);
	vec_each(entry, fstab)
		entry->flags |= FSTAB_FIRST_STAGE;
	fstab->origin = table.path;
	return NULL;
}

/* Leaves the fstab empty if the device tree has none, or a broken one. */
static struct error *try_device_tree(struct fstab *fstab, const struct tree *tree,
				     const struct bootargs *args)
{
	struct error *error = read_device_tree(fstab, tree, args);

	if (!error && !*bootargs_slot_suffix(args))
		error = fstab_select_slot(fstab, "");
	if (!error || !error->id)
		return error;
	fstab_free(fstab);
	log_failure(LEVEL_WARNING,
		    error_context(error, "the device tree's fstab is passed over for a file"));
	return NULL;
}

static struct error *read_vbmeta_node(struct fstab *fstab, const struct tree *tree,
				      const struct bootargs *args)
{
	struct node android = { tree, &fstab->arena, bootargs_device_tree_dir(args) };
	char *value;

	if (!tree_has(tree, android.path))
		return NULL;
	TRY(node_read(&android, "vbmeta/compatible", &value));
	fstab->vbmeta_node = str_equal(value, "android,vbmeta");
	TRY(node_read(&android, "vbmeta/parts", &value));
	fstab->vbmeta_parts = value;
	return NULL;
}

bool fstab_in_recovery(const struct tree *tree)
{
	return tree_has(tree, "/system/bin/recovery") || tree_has(tree, "/sbin/recovery");
}

static struct error *list_candidates(struct arena *arena, const struct bootargs *args,
				     bool recovery, struct strvec *paths)
{
	for (size_t i = 0; i < ARRAY_SIZE(suffix_keys); i++) {
		const char *suffix = bootargs_get(args, suffix_keys[i]);
		const char *const *stem = recovery ? recovery_stems : normal_stems;

		for (; suffix && *stem; stem++)
			TRY(vec_push(paths,
				     TRY_ALLOC(arena_printf(arena, "%s.%s", *stem, suffix))));
	}
	return vec_push(paths, recovery ? RECOVERY_FSTAB : FSTAB_FALLBACK);
}

struct error *fstab_list_files(const struct tree *tree, struct arena *arena, struct strvec *paths)
{
	for (const char *const *stem = normal_stems; *stem; stem++) {
		AUTO(vec_free) struct strvec names = { 0 };
		const char *dir =
			TRY_ALLOC(arena_copy(arena, *stem, (size_t)(str_basename(*stem) - *stem)));

		error_free(tree_list(tree, dir, arena, &names));
		vec_each(name, &names)
			if (str_after(*name, "fstab"))
				TRY(vec_push(paths,
					     TRY_ALLOC(arena_printf(arena, "%s%s", dir, *name))));
	}
	return NULL;
}

/* Names the fstabs that are there under another suffix, which is the usual mistake. */
static void list_other_fstabs(const struct tree *tree, struct buf *out)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec paths = { 0 };

	error_free(fstab_list_files(tree, &arena, &paths));
	buf_join(out, &paths, " ");
}

static struct error *not_found(const struct tree *tree, const struct strvec *paths)
{
	struct error *error =
		error_fault("fstab-not-found", "no fstab in the device tree or in a file");
	AUTO(buf_free) struct buf tried = { 0 };
	AUTO(buf_free) struct buf others = { 0 };

	buf_join(&tried, paths, " ");
	list_other_fstabs(tree, &others);
	if (paths->count > 1)
		error_wanted(error, "one of %s", buf_text(&tried));
	else
		error_wanted(error, "%s, or a suffix for its name from %s, %s or %s",
			     buf_text(&tried), suffix_keys[0], suffix_keys[1], suffix_keys[2]);
	error_found(error, "%s", others.size ? buf_text(&others) : "none");
	error_fix(error, "put fstab.NAME in the ramdisk and boot with androidboot.hardware=NAME");
	return error;
}

static struct error *read_device_file(struct fstab *fstab, const struct tree *tree,
				      const struct bootargs *args)
{
	AUTO(vec_free) struct strvec paths = { 0 };

	TRY(list_candidates(&fstab->arena, args, fstab_in_recovery(tree), &paths));
	vec_each(path, &paths) {
		enum tree_kind kind;

		TRY(tree_kind(tree, *path, &kind));
		if (kind != TREE_ABSENT)
			return fstab_read(fstab, tree, *path);
	}
	return not_found(tree, &paths);
}

static void keep_first_stage(struct fstab *fstab)
{
	size_t kept = 0;

	vec_each(entry, fstab)
		if (entry->flags & FSTAB_FIRST_STAGE)
			fstab->items[kept++] = *entry;
	fstab->count = kept;
}

/* The init of OPPO, OnePlus and Realme reads it too. Some devices repeat it in their fstab. */
static struct error *add_oplus_entries(struct fstab *fstab, const struct tree *tree)
{
	const char *origin = fstab->origin;
	size_t own = fstab->count, kept = own;
	AUTO(error_release) struct error *error = fstab_read(fstab, tree, OPLUS_FSTAB);

	fstab->origin = origin;
	if (error)
		return error->code == ENOENT || error_is(error, "fstab-empty") ? NULL : TAKE(error);
	keep_first_stage(fstab);
	for (size_t i = own; i < fstab->count; i++) {
		const struct fstab_entry *entry = &fstab->items[i];

		if (fstab_find(fstab, entry->target) < fstab->items + own)
			continue;
		if (str_after(entry->source, "loop@"))
			log_at(LEVEL_WARNING, entry->file, entry->line,
			       "going on without %s: loop@ sources are not supported",
			       entry->target);
		else
			fstab->items[kept++] = *entry;
	}
	fstab->count = kept;
	return NULL;
}

/* The partition's name for AVB and its keys stay the entry's, so root= only says where it lies. */
static struct error *heed_root_argument(struct fstab *fstab, const struct bootargs *args)
{
	const char *root = bootargs_get(args, "root");
	bool partition = root && (str_after(root, "PARTUUID=") || str_after(root, "PARTLABEL="));
	bool decides = root && !bootargs_get(args, "androidboot.slot_suffix") &&
		       (partition || !*bootargs_slot_suffix(args));

	vec_each(entry, fstab) {
		bool wanted = str_equal(entry->source, FSTAB_ROOT_SOURCE);

		if (!str_equal(entry->target, "/") || fstab_is_overlay(entry))
			continue;
		if (wanted && !root)
			return error_fault("fstab-no-slot",
					   "%s:%u: " FSTAB_ROOT_SOURCE " needs root=", entry->file,
					   entry->line);
		if (wanted ||
		    (decides && (entry->flags & FSTAB_SLOT_SELECT) && !fstab_is_logical(entry))) {
			entry->source = TRY_ALLOC(arena_strdup(&fstab->arena, root));
			entry->flags &= ~(unsigned)FSTAB_SLOT_SELECT;
		} else if (partition && !(entry->flags & FSTAB_SLOT_SELECT) &&
			   !str_equal(root, entry->source)) {
			log_at(LEVEL_WARNING, entry->file, entry->line,
			       "root=%s is ignored, since the entry has no 'slotselect'", root);
		}
	}
	return NULL;
}

struct error *fstab_load_first_stage(struct fstab *fstab, const struct tree *tree,
				     const struct bootargs *args)
{
	TRY(try_device_tree(fstab, tree, args));
	if (!fstab->count)
		TRY(read_device_file(fstab, tree, args));
	TRY(read_vbmeta_node(fstab, tree, args));
	keep_first_stage(fstab);
	if (!fstab_in_recovery(tree))
		TRY(add_oplus_entries(fstab, tree));
	if (bootargs_linux_init(args))
		TRY(heed_root_argument(fstab, args));
	return fstab_select_slot(fstab, bootargs_slot_suffix(args));
}

static struct error *finish_loading(struct fstab *fstab, const struct tree *tree,
				    const struct bootargs *args)
{
	AUTO(vec_free) struct strvec patterns = { 0 };
	size_t kept = 0;

	if (!fstab_in_recovery(tree)) {
		TRY(fstab_read_skips(tree, &fstab->arena, &patterns));
		if (tree == &tree_system)
			TRY(fstab_dsu_repeat(fstab));
	}
	vec_each(entry, fstab)
		if (!fstab_is_skipped(&patterns, entry->target))
			fstab->items[kept++] = *entry;
	fstab->count = kept;
	return fstab_select_slot(fstab, bootargs_slot_suffix(args));
}

struct error *fstab_load_default(struct fstab *fstab, const struct tree *tree,
				 const struct bootargs *args)
{
	TRY(try_device_tree(fstab, tree, args));

	struct error *error = read_device_file(fstab, tree, args);

	if (error && !(fstab->count && error_is(error, "fstab-not-found")))
		return error;
	error_free(error);
	return finish_loading(fstab, tree, args);
}

struct error *fstab_load_file(struct fstab *fstab, const struct tree *tree,
			      const struct bootargs *args, const char *path)
{
	TRY(fstab_read(fstab, tree, path));
	return finish_loading(fstab, tree, args);
}

struct error *fstab_read_skips(const struct tree *tree, struct arena *arena,
			       struct strvec *patterns)
{
	const char *path = release_has(TRAIT_SKIP_MOUNT_IN_SYSTEM)
				   ? "/system" SKIP_MOUNT_CONFIG
				   : "/system/system_ext" SKIP_MOUNT_CONFIG;
	struct text text;
	enum tree_kind kind;

	TRY(tree_kind(tree, path, &kind));
	if (kind != TREE_FILE)
		return NULL;
	TRY(text_from_tree(&text, arena, tree, path));
	for (const char *pattern; (pattern = text_statement(&text));)
		TRY(vec_push(patterns, pattern));
	return NULL;
}

bool fstab_is_skipped(const struct strvec *patterns, const char *target)
{
	vec_each(pattern, patterns)
		if (fnmatch(*pattern, target, 0) == 0)
			return true;
	return false;
}
