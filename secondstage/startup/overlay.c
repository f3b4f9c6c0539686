/* Lays the directories of /system and /product's vendor_overlay/VNDK_VERSION over /vendor. */
#include <limits.h>
#include <sys/xattr.h>

#include "common/str.h"
#include "devnodes/label/label.h"
#include "fsmount/overlayfs.h"
#include "secondstage/property/property.h"
#include "secondstage/startup/startup.h"

/* The later one wins. */
static const char *const partitions[] = { "/system", "/product" };

/* An overlay shows the upper directory's label, which must not change what /vendor's means. */
static struct error *require_same_label(const char *source, const char *target)
{
	char wanted[NAME_MAX + 1] = "", found[NAME_MAX + 1] = "";

	if (!label_active())
		return NULL;
	TRY_SYS(getxattr(target, LABEL_XATTR, wanted, NAME_MAX), "%s", target);
	TRY_SYS(getxattr(source, LABEL_XATTR, found, NAME_MAX), "%s", source);
	if (str_equal(wanted, found))
		return NULL;

	struct error *error = error_fault("overlay-label-mismatch", "%s has another label than %s",
					  source, target);

	error_wanted(error, "%s", wanted);
	error_found(error, "%s", found);
	return error;
}

static struct error *mount_overlay(struct arena *arena, const char *top, const char *name)
{
	const char *source = TRY_ALLOC(arena_printf(arena, "%s/%s", top, name));
	const char *target = TRY_ALLOC(arena_printf(arena, "/vendor/%s", name));
	enum tree_kind kind;

	TRY(tree_kind(&tree_system, source, &kind));
	if (kind != TREE_DIR || *name == '.')
		return NULL;
	if (strpbrk(source, ":,\\"))
		return error_new("%s cannot be named in mount options", source);
	TRY(require_same_label(source, target));

	struct fstab_entry entry = { .source = name, .target = target, .mount_data = "" };

	entry.lowerdir = TRY_ALLOC(arena_printf(arena, "%s:%s", source, target));
	TRY_IN(overlayfs_mount_read_only(&entry, "", &(bool){ false }), "laying %s over %s", source,
	       target);
	return NULL;
}

static struct error *mount_overlays_of(const char *partition, const char *version)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };
	const char *top =
		TRY_ALLOC(arena_printf(&arena, "%s/vendor_overlay/%s", partition, version));

	if (tree_has(&tree_system, top))
		TRY(tree_list(&tree_system, top, &arena, &names));
	vec_each(name, &names)
		log_failure(LEVEL_ERROR, mount_overlay(&arena, top, *name));
	return NULL;
}

void startup_mount_vendor_overlays(void)
{
	const char *version = property_get("ro.vndk.version", NULL);

	for (size_t i = 0; version && i < ARRAY_SIZE(partitions); i++)
		log_failure(LEVEL_ERROR, mount_overlays_of(partitions[i], version));
}
