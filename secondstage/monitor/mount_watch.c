/* Publishes, for each mount of a block device, that device, its partition and its disk. */
#include "secondstage/monitor/mount_watch.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/map.h"
#include "common/mounts.h"
#include "common/str.h"
#include "secondstage/loop.h"
#include "secondstage/property/rules.h"
#include "secondstage/property/store.h"

#define MAX_DM_DEPTH 16

/* Kernel names, such as dm-4, sda25 and sda. */
struct devices {
	const char *mounted;
	const char *partition;
	const char *disk;
};

struct snapshot {
	struct mounts mounts;
	struct map by_target; /* to the topmost row */
};

static struct snapshot published;

static void snapshot_free(struct snapshot *snapshot)
{
	mounts_free(&snapshot->mounts);
	map_free(&snapshot->by_target);
}

/* False for what is no block device, and for the many mounts of APEXes and shared storage. */
static bool number_of(const struct mount_row *row, dev_t *number)
{
	bool kernel_mounted = str_equal(row->source, "/dev/root");
	struct stat status;

	if (!str_after(row->source, "/dev/") || str_after(row->target, "/apex/") ||
	    strstr(row->target, "/emulated") ||
	    stat(kernel_mounted ? row->target : row->source, &status) < 0)
		return false;
	*number = kernel_mounted ? status.st_dev : status.st_rdev;
	if (!kernel_mounted && !S_ISBLK(status.st_mode))
		return false;
	return stat(row->target, &status) == 0 && S_ISDIR(status.st_mode);
}

/* Follows device-mapper down to the one device beneath; NULL if there are several. */
static struct error *find_partition(struct arena *arena, const char **name)
{
	for (int depth = 0; depth < MAX_DM_DEPTH && *name && str_after(*name, "dm-"); depth++) {
		AUTO(vec_free) struct strvec below = { 0 };

		TRY(tree_list(&tree_system,
			      TRY_ALLOC(arena_printf(arena, "/sys/class/block/%s/slaves", *name)),
			      arena, &below));
		*name = below.count == 1 ? below.items[0] : NULL;
	}
	return NULL;
}

static struct error *resolved_name(struct arena *arena, const char *path, const char **name)
{
	char resolved[PATH_MAX];

	if (!realpath(TRY_ALLOC(path), resolved))
		return error_errno("%s", path);
	*name = TRY_ALLOC(arena_strdup(arena, str_basename(resolved)));
	return NULL;
}

/* Leaves `found` alone if the mount has no disk of its own. */
static struct error *find_devices(struct arena *arena, const struct mount_row *row,
				  bool below_mapper, struct devices *found)
{
	const char *mounted = NULL;
	dev_t number;

	if (!row || !number_of(row, &number))
		return NULL;
	TRY(resolved_name(arena,
			  arena_printf(arena, "/sys/dev/block/%u:%u", major(number), minor(number)),
			  &mounted));

	const char *partition = mounted;

	if (below_mapper)
		TRY(find_partition(arena, &partition));
	if (!partition || str_after(partition, "loop"))
		return NULL;
	*found = (struct devices){ mounted, partition, partition };
	if (tree_has(&tree_system, TRY_ALLOC(arena_printf(arena, "/sys/block/%s", partition))))
		return NULL;
	return resolved_name(arena, arena_printf(arena, "/sys/class/block/%s/..", partition),
			     &found->disk);
}

static struct error *set(struct arena *arena, const char *kind, const char *target,
			 const char *value)
{
	char *name = TRY_ALLOC(arena_printf(arena, "dev.mnt.%s%s", kind,
					    str_equal(target, "/") ? "/root" : target));

	for (char *slash = name; (slash = strchr(slash, '/'));)
		*slash = '.';
	/* Not every mount point makes a legal name, and clearing must not create a property. */
	if (log_failure(LEVEL_DEBUG, property_check_name(name)) ||
	    (!*value && !property_get(name, NULL)))
		return NULL;
	return property_set(name, value);
}

/* Android 12 knows that a SCSI partition shares its disk's queue, and names no other partition. */
static const char *queue_of(const struct devices *devices)
{
	bool whole = str_equal(devices->mounted, devices->disk);

	return whole || str_after(devices->disk, "sd") ? devices->disk : "";
}

/* `row` is NULL if nothing is mounted there any more. */
static struct error *publish(const char *target, const struct mount_row *row)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct devices devices = { "", "", "" };
	bool queue_only = release_has(TRAIT_MOUNT_QUEUE_PROPERTY);

	TRY(find_devices(&arena, row, !queue_only, &devices));
	if (queue_only)
		return set(&arena, "blk", target, queue_of(&devices));
	TRY(set(&arena, "dev", target, devices.mounted));
	TRY(set(&arena, "blk", target, devices.partition));
	return set(&arena, "rootdisk", target, devices.disk);
}

static struct error *refresh(void)
{
	AUTO(snapshot_free) struct snapshot now = { 0 };
	struct snapshot before = published;

	TRY(mounts_read(&now.mounts, &tree_system));
	vec_each(row, &now.mounts)
		TRY(map_put(&now.by_target, row->target, row));
	map_each(entry, &before.by_target)
		if (!map_get(&now.by_target, entry->key))
			log_failure(LEVEL_WARNING, publish(entry->key, NULL));
	map_each(entry, &now.by_target) {
		const struct mount_row *row = entry->value;
		const struct mount_row *old = map_get(&before.by_target, entry->key);

		if (!old || !str_equal(old->source, row->source))
			log_failure(LEVEL_WARNING, publish(entry->key, row));
	}
	published = now;
	now = before;
	return NULL;
}

static void mounts_changed(UNUSED struct loop_watch *watch, UNUSED uint32_t events)
{
	log_failure(LEVEL_ERROR, refresh());
}

struct error *mount_watch_open(void)
{
	static struct loop_watch watch = { .ready = mounts_changed };

	watch.fd = open("/proc/self/mounts", O_RDONLY | O_CLOEXEC);
	TRY_SYS(watch.fd, "watch the mounts");
	TRY(loop_watch_add(&watch, EPOLLPRI));
	return refresh();
}
