/* init.rc's swapon_all, with the set-up of zram. */
#include <fcntl.h>
#include <inttypes.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/statvfs.h>
#include <sys/swap.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/block/loop.h"
#include "fsmount/block/system_nodes.h"
#include "fsmount/late/late.h"

#define ZRAM_BACKING_FILE "/data/per_boot/zram_swap"
#define BACKING_BLOCK_SIZE 4096UL
#define SWAP_MAGIC "SWAPSPACE2"
#define SWAP_INFO_OFFSET 1024

static struct error *set_zram(const struct disk_node *zram, const char *setting, const char *value)
{
	char path[DISKS_PATH_SIZE];

	TRY(str_format(path, sizeof(path), "/sys/block/%s/%s", str_basename(zram->path), setting));
	return file_set(path, value);
}

static struct error *set_zram_number(const struct disk_node *zram, const char *setting,
				     uint64_t number)
{
	char value[NUMBER_TEXT_SIZE];

	TRY(str_format(value, sizeof(value), "%" PRIu64, number));
	return set_zram(zram, setting, value);
}

static struct error *make_backing_file(const struct mount_env *env, uint64_t size)
{
	uint64_t spare_mib = late_number(env, "ro.zram_backing_device_min_free_mb", 0);
	struct statvfs data;

	TRY_SYS(statvfs("/data", &data), "/data");
	if (spare_mib && (uint64_t)data.f_bfree * data.f_frsize / MIB < size / MIB + spare_mib)
		return error_code(ENOSPC, "%s", ZRAM_BACKING_FILE);

	AUTO_FD int fd = open(ZRAM_BACKING_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);

	TRY_SYS(fd, "%s", ZRAM_BACKING_FILE);
	if (fallocate(fd, 0, 0, (off_t)size) == 0)
		return NULL;

	struct error *error = error_errno("%s", ZRAM_BACKING_FILE);

	(void)unlink(ZRAM_BACKING_FILE);
	return error;
}

static struct error *add_backing(const struct mount_env *env, const struct disk_node *zram,
				 uint64_t size)
{
	struct loop_range range = { .path = ZRAM_BACKING_FILE, .size = size };
	struct disk_node node;
	AUTO_FD int loop = -1;

	TRY(make_backing_file(env, size));
	TRY(loop_attach(&range, &node, &loop));
	/* Pages that were written out to save memory must not stay in the page cache. */
	TRY_SYS(ioctl(loop, LOOP_SET_BLOCK_SIZE, BACKING_BLOCK_SIZE), "%s", node.path);
	TRY_SYS(ioctl(loop, LOOP_SET_DIRECT_IO, 1UL), "direct I/O on %s", node.path);
	return set_zram(zram, "backing_dev", node.path);
}

static uint64_t zram_size(const struct fstab_entry *entry)
{
	if (entry->zram_percent == FSTAB_UNSET)
		return (uint64_t)MAX(entry->zram_size, 0);

	uint64_t pages = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)entry->zram_percent / 100;

	return pages * (uint64_t)getpagesize();
}

static struct error *set_up_zram(const struct mount_env *env, const struct fstab_entry *entry,
				 const struct disk_node *zram)
{
	if (entry->zram_backing_size > 0)
		late_collect(NULL, entry,
			     add_backing(env, zram, (uint64_t)entry->zram_backing_size));
	/* Since Linux 4.7 the setting has no effect, and newer kernels lack it. */
	if (entry->zram_streams >= 0)
		log_failure(LEVEL_DEBUG, set_zram_number(zram, "max_comp_streams",
							 (uint64_t)entry->zram_streams));
	return set_zram_number(zram, "disksize", zram_size(entry));
}

/* What mkswap does: the first page holds a version and a size, and ends in the magic. */
static struct error *write_swap_header(const char *path)
{
	size_t page_size = (size_t)getpagesize();
	AUTO_FREE uint8_t *page = TRY_ALLOC(calloc(1, page_size));
	AUTO_FD int fd = open(path, O_WRONLY | O_EXCL | O_CLOEXEC);

	TRY_SYS(fd, "%s", path);

	off_t size = lseek(fd, 0, SEEK_END);

	TRY_SYS(size, "%s", path);
	if ((uint64_t)size < 2 * page_size)
		return error_fault("swap-too-small", "%s has no room; zram needs zramsize=", path);

	uint32_t info[] = { 1, (uint32_t)MIN((uint64_t)size / page_size - 1, UINT32_MAX) };

	memcpy(page + SWAP_INFO_OFFSET, info, sizeof(info));
	memcpy(page + page_size - strlen(SWAP_MAGIC), SWAP_MAGIC, sizeof(SWAP_MAGIC) - 1);
	TRY(fd_write_at(fd, path, 0, page, page_size));
	TRY_SYS(fsync(fd), "%s", path);
	return NULL;
}

/* From Android 16 the daemon mmd may set zram up instead. Recovery has no such daemon. */
static bool zram_is_left_to_mmd(const struct mount_env *env)
{
	return str_equal(late_property(env, "mmd.enabled_aconfig"), "true") &&
	       late_enabled(env, "mmd.zram.enabled") && !fstab_in_recovery(&tree_system);
}

static struct error *swap_on(const struct mount_env *env, const struct fstab_entry *entry)
{
	struct disk_node node;
	int flags = 0;

	if (zram_size(entry) && zram_is_left_to_mmd(env)) {
		log_at(LEVEL_WARNING, entry->file, entry->line, "%s is left to mmd", entry->source);
		return NULL;
	}
	TRY(system_nodes_await(&node, entry->source,
			       entry->flags & FSTAB_WAIT ? SYSTEM_NODES_WAIT_MS : 0));
	TRY(zram_size(entry) ? set_up_zram(env, entry, &node)
			     : mount_may_destroy("write a swap header"));
	TRY(write_swap_header(node.path));
	if (entry->swap_priority >= 0)
		flags = SWAP_FLAG_PREFER | (int)MIN(entry->swap_priority, SWAP_FLAG_PRIO_MASK);
	TRY_SYS(swapon(node.path, flags), "cannot swap to %s", node.path);
	return NULL;
}

struct error *swapon_all(const struct mount_env *env, const struct fstab *fstab)
{
	struct error *first = NULL;

	vec_each(entry, fstab)
		if (str_equal(entry->type, "swap"))
			late_collect(&first, entry, swap_on(env, entry));
	return first;
}
