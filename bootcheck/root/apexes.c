/* Mounts the APEXes that a system ships: directories, .apex files and compressed .capex files. */
#include <limits.h>

#include "bootcheck/root/steps.h"
#include "common/android/release.h"
#include "common/image/container/firmware.h"
#include "common/str.h"
#include "fsmount/files/filesystem.h"
#include "fsmount/fs_probe.h"
#include "secondstage/rc/apex.h"
#include "secondstage/startup/flattened_apex.h"

#define MANIFEST "/apex_manifest.pb"
#define MAX_APEXES 512

struct root_apex {
	const char *name; /* NULL unless it is mounted */
	bool vendor;
	struct firmware package;
	struct filesystem fs;
};

static struct error *open_package(struct root *root, struct root_apex *apex, const char *path)
{
	struct member *payload;
	struct image *image;
	struct fs_probe fs;

	TRY(view_open(&root->view, path, &image));
	TRY(firmware_add_image(&apex->package, image));
	TRY(firmware_find(&apex->package, "apex_payload", &payload));
	if (!payload)
		return error_new("it holds no apex_payload.img");
	TRY(member_open(&apex->package, payload, &image));
	TRY(fs_probe(image, &fs));
	return filesystem_open(&apex->fs, image, fs.type);
}

static struct error *read_name(struct root *root, const struct tree *tree, const char *dir,
			       const char **name)
{
	AUTO(flattened_apexes_free) struct flattened_apexes one = { 0 };
	AUTO(buf_free) struct buf manifest = { 0 };

	TRY(tree_read(tree, TRY_ALLOC(arena_printf(&root->arena, "%s" MANIFEST, dir)), MIB,
		      &manifest));
	TRY(flattened_apexes_add(&one, dir, (struct span){ manifest.data, manifest.size }));
	*name = TRY_ALLOC(arena_strdup(&root->arena, one.list.items->name));
	return NULL;
}

static struct error *mount_apex(struct root *root, struct root_apex *apex, const char *path,
				enum tree_kind kind)
{
	struct view_mount mount = { .tree = filesystem_tree(&apex->fs), .mode = filesystem_mode };
	char resolved[PATH_MAX];
	const char *name;

	TRY(tree_resolve(&root->tree, path, kind, resolved));
	if (kind == TREE_FILE)
		TRY(open_package(root, apex, resolved) ?: read_name(root, &mount.tree, "", &name));
	else
		TRY(read_name(root, &root->tree, resolved, &name));
	/* Of a vendor's variants of one APEX, a property chooses one. */
	vec_each(other, &root->apexes)
		if (str_equal((*other)->name, name))
			return NULL;
	mount.target = TRY_ALLOC(arena_printf(&root->arena, RC_APEX_DIR "/%s", name));
	TRY(kind == TREE_FILE ? vec_push(&root->view, mount)
			      : view_bind(&root->view, &root->arena, resolved, mount.target));
	apex->name = name;
	root->summary->apexes++;
	return NULL;
}

static struct error *mount_all_in(struct root *root, const char *dir, bool vendor)
{
	AUTO(vec_free) struct strvec names = { 0 };

	error_free(tree_list(&root->tree, dir, &root->arena, &names));
	vec_each(name, &names) {
		const char *path = TRY_ALLOC(arena_printf(&root->arena, "%s/%s", dir, *name));
		struct root_apex *apex = TRY_ALLOC(arena_alloc(&root->arena, sizeof(*apex)));
		enum tree_kind kind = TREE_ABSENT;
		AUTO(error_release) struct error *error = tree_kind(&root->tree, path, &kind);

		if (kind != TREE_DIR && !(kind == TREE_FILE && str_ends_with(path, "apex")))
			continue;
		apex->vendor = vendor;
		TRY(vec_push(&root->apexes, apex));
		error = root->apexes.count > MAX_APEXES ? error_new("there are too many APEXes")
							: mount_apex(root, apex, path, kind);
		root->partial |= error != NULL;
		if (error)
			findings_unchecked(root->findings, "apex-unread", path,
					   "its scripts were not read: %s", error->message);
	}
	return NULL;
}

struct error *root_mount_apexes(struct root *root)
{
	static const char *const dirs[] = { "/system/apex", "/system_ext/apex", "/product/apex",
					    "/vendor/apex", "/odm/apex" };

	for (size_t i = 0; i < ARRAY_SIZE(dirs); i++)
		TRY(mount_all_in(root, dirs[i],
				 str_after(dirs[i], "/vendor") || str_after(dirs[i], "/odm")));
	return NULL;
}

struct error *root_import_apexes(const struct root *root, struct rc_script *script)
{
	vec_each(each, &root->apexes) {
		struct root_apex *apex = *each;

		if (!apex->name)
			continue;
		if (apex->vendor && release_has(TRAIT_APEX_VENDOR_SCRIPTS))
			TRY(map_put(&script->vendor_apexes, apex->name, apex));
		rc_script_report(script, NULL, 0, rc_apex_import_one(script, apex->name));
	}
	return NULL;
}

void root_close_apexes(struct root *root)
{
	vec_each(apex, &root->apexes) {
		filesystem_close(&(*apex)->fs);
		firmware_close(&(*apex)->package);
	}
	vec_free(&root->apexes);
}
