/* Checks everything, then deletes. A file that stays only costs memory, so nothing here fails. */
#include "ramdisk/free.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "common/file.h"
#include "common/namespace.h"
#include "common/str.h"

/* Bounds the stack and the descriptors in use. */
#define MAX_DEPTH 64

static bool in_container(void)
{
	uint64_t number = namespace_number(NAMESPACE_OWN_PIDS);

	return number ? number != NAMESPACE_FIRST_PIDS : errno != ENOENT;
}

int ramdisk_hold(const struct mounts *mounts)
{
	const struct mount_row *root = mounts_find(mounts, "/");
	struct statfs filesystem;

	if (!root || !str_equal(root->type, "rootfs") || !str_equal(root->subtree, "/"))
		return -1;
	if (in_container() || statfs("/", &filesystem) < 0)
		return -1;
	if (filesystem.f_type != TMPFS_MAGIC && (uint32_t)filesystem.f_type != RAMFS_MAGIC)
		return -1;
	return open("/", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* Takes `fd`. */
static void empty_dir(int fd, dev_t device, ino_t spared, unsigned depth)
{
	struct stat status;
	bool ours = fd >= 0 && depth < MAX_DEPTH && !fstat(fd, &status) && status.st_dev == device;
	AUTO(dir_release) DIR *dir = ours ? fdopendir(fd) : NULL;

	if (!dir) {
		fd_release(&fd);
		return;
	}
	for (const struct dirent *entry; (entry = dir_next(dir));) {
		/* The kernel unlinks no mount point, so only directories need the check. */
		if (entry->d_type == DT_DIR)
			empty_dir(openat(fd, entry->d_name, O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC),
				  device, spared, depth + 1);
		if (!spared || entry->d_ino != spared)
			unlinkat(fd, entry->d_name, entry->d_type == DT_DIR ? AT_REMOVEDIR : 0);
	}
}

void ramdisk_free(int *ramdisk, ino_t spared)
{
	struct stat old_root, root;

	if (*ramdisk >= 0 && !fstat(*ramdisk, &old_root) && !stat("/", &root) &&
	    root.st_dev != old_root.st_dev)
		empty_dir(fd_take(ramdisk), old_root.st_dev, spared, 0);
	fd_release(ramdisk);
}
