/* Mounts the scratch partition, and the overlays whose upper directories it holds. */
#include "fsmount/update/remount.h"

#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/log.h"
#include "common/mounts.h"
#include "common/str.h"
#include "devnodes/block.h"
#include "fsmount/fs_probe.h"
#include "fsmount/fstab/fstab_dsu.h"
#include "fsmount/mounting.h"
#include "fsmount/overlayfs.h"

#define SCRATCH_POINT "/mnt/scratch"
#define SCRATCH_OVERLAYS SCRATCH_POINT "/overlay"
#define CACHE_OVERLAYS "/cache/overlay"

struct error *remount_mount_scratch(const char *device)
{
	struct fs_probe fs;

	TRY(fs_probe_path(device, &fs));
	if (!str_equal(fs.type, "ext4") && !str_equal(fs.type, "f2fs"))
		return fs_probe_mismatch(&fs, device, "ext4 or f2fs");
	TRY(mounting_make_point(SCRATCH_POINT));
	TRY_SYS(mount(device, SCRATCH_POINT, fs.type, MS_NOATIME | MS_RDONLY, NULL), "%s", device);

	bool used = access(SCRATCH_OVERLAYS, F_OK) == 0;

	TRY_SYS(umount(SCRATCH_POINT), SCRATCH_POINT);
	if (used)
		TRY_SYS(mount(device, SCRATCH_POINT, fs.type, MS_NOATIME | MS_SYNCHRONOUS,
			      "nodiscard"),
			"%s", device);
	else
		(void)rmdir(SCRATCH_POINT);
	return NULL;
}

/* It asks the kernel, since a bootloader may have set up dm-verity under a name of its own. */
static struct error *find_verity(const char *target, struct arena *arena, bool *found)
{
	AUTO(dm_close) struct dm_control control = { 0 };
	AUTO(dm_table_free) struct dm_table table = { 0 };
	struct stat status;
	char *name;

	TRY_SYS(stat(target, &status), "%s", target);
	TRY(tree_read_value(&tree_system,
			    TRY_ALLOC(arena_printf(arena, "/sys/dev/block/%u:%u/dm/name",
						   major(status.st_dev), minor(status.st_dev))),
			    arena, &name));
	if (name) {
		TRY(dm_open(&control, BLOCK_MAPPER_CONTROL));
		TRY(dm_read_table(&control, name, &table));
	}
	*found = strstr(dm_table_type(&table), "verity");
	return NULL;
}

/*
 * Any other is remounted in place. f2fs is taken to be so, or it would have been
 * given no overlay.
 */
static bool is_unwritable(const struct mount_row *row)
{
	struct fs_probe fs = { .shared_blocks = true };

	if (str_equal(row->type, "ext4"))
		error_free(fs_probe_path(row->source, &fs));
	return row->read_only && fs.shared_blocks && str_after(row->source, "/dev/");
}

static struct error *find_layers(const char *point, struct arena *arena, const char **layers)
{
	char *name = TRY_ALLOC(arena_strdup(arena, point + 1));

	for (char *slash; (slash = strchr(name, '/'));)
		*slash = '@';
	/* The overlays in /cache are the installed system's. */
	for (int place = 0; place < (fstab_dsu_is_running() ? 1 : 2); place++) {
		*layers = TRY_ALLOC(arena_printf(arena, "%s/%s",
						 place ? CACHE_OVERLAYS : SCRATCH_OVERLAYS, name));
		if (!access(TRY_ALLOC(arena_printf(arena, "%s/upper/", *layers)), F_OK) &&
		    !access(TRY_ALLOC(arena_printf(arena, "%s/work/", *layers)), F_OK))
			return NULL;
	}
	*layers = NULL;
	return NULL;
}

struct submount {
	const char *target;
	int fd;
};

struct submounts {
	VEC_FIELDS(struct submount);
};

static void submounts_free(struct submounts *submounts)
{
	vec_each(submount, submounts)
		fd_release(&submount->fd);
	free(submounts->items);
}

/* An overlay would hide them, so they are held by descriptor. Deeper ones go along. */
static struct error *hold_submounts(const struct mounts *mounts, const char *point,
				    struct submounts *held)
{
	vec_each(row, mounts) {
		bool own = mounts_path_below(row->target, point);

		vec_each(outer, held)
			own &= !mounts_path_below(row->target, outer->target) &&
			       !str_equal(row->target, outer->target);
		if (!own)
			continue;
		TRY(vec_push(held, (struct submount){ row->target, -1 }));
		TRY_SYS(held->items[held->count - 1].fd = open(row->target, O_PATH | O_CLOEXEC),
			"%s", row->target);
	}
	return NULL;
}

static struct error *cover(const struct mounts *mounts, const char *point, struct buf *options)
{
	AUTO(submounts_free) struct submounts held = { 0 };
	char path[sizeof("/proc/self/fd/") + NUMBER_TEXT_SIZE];

	TRY(hold_submounts(mounts, point, &held));
	TRY(overlayfs_mount_layers("overlay", point, options, !access(REMOUNT_HELPER, F_OK)));
	vec_each(submount, &held) {
		TRY(str_format(path, sizeof(path), "/proc/self/fd/%d", submount->fd));
		/* Nothing can be moved off a shared mount, as all are in the second stage. */
		if (mount(path, submount->target, NULL, MS_MOVE, NULL) < 0)
			TRY_SYS(mount(path, submount->target, NULL, MS_BIND | MS_REC, NULL),
				"restoring %s", submount->target);
	}
	log_info("%s has the overlay of adb remount", point);
	return NULL;
}

static struct error *cover_if_wanted(const struct mounts *mounts, const struct mount_row *row,
				     const struct fstab_entry *entry)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(buf_free) struct buf options = { 0 };
	const char *point = row->target[1] ? row->target : "/system";
	const struct mount_row *top = mounts_find(mounts, point);
	const char *layers, *context = entry ? strstr(entry->mount_data, "context=") : NULL;
	bool verified;

	if (mounts_find(mounts, row->target) != row || (top && top != row))
		return NULL;
	TRY(find_layers(point, &arena, &layers));
	if (!layers || !is_unwritable(row))
		return NULL;
	TRY(find_verity(row->target, &arena, &verified));
	if (verified) {
		log_info("%s has dm-verity, so its overlay is left out", point);
		return NULL;
	}
	buf_printf(&options, "lowerdir=%s,upperdir=%s/upper,workdir=%s/work", point, layers,
		   layers);
	if (context && (context == entry->mount_data || context[-1] == ','))
		buf_printf(&options, ",%.*s", (int)strcspn(context, ","), context);
	return cover(mounts, point, &options);
}

struct error *remount_cover_all(const struct fstab *fstab)
{
	AUTO(mounts_free) struct mounts mounts = { 0 };

	if (access(SCRATCH_OVERLAYS, F_OK) && access(CACHE_OVERLAYS, F_OK))
		return NULL;
	TRY(mounts_read(&mounts, &tree_system));
	vec_each(row, &mounts) {
		const struct fstab_entry *entry =
			fstab_find(fstab, row->target[1] ? row->target : "/system");
		struct error *error =
			entry || !row->target[1] ? cover_if_wanted(&mounts, row, entry) : NULL;

		if (error)
			log_failure(LEVEL_WARNING,
				    error_context(error, "adb remount of %s", row->target));
	}
	return NULL;
}
