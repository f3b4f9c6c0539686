/* /run, /dev/mapper and udev's database. */
#include "firststage/initrd.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/str.h"
#include "common/tree.h"

#define UDEV_DATABASE "/run/udev/data"
/*
 * Without it, device-mapper's rules take a device that udev did not see made for
 * an unfinished one.
 */
#define UDEV_RECORD "E:DM_UDEV_PRIMARY_SOURCE_FLAG=1\n"

static bool run_is_mounted(void)
{
	struct stat root, run;

	return !stat("/", &root) && !stat("/run", &run) && root.st_dev != run.st_dev;
}

struct error *initrd_mount_run(void)
{
	struct stat run;

	if (lstat("/run", &run) < 0 || !S_ISDIR(run.st_mode) || run_is_mounted())
		return NULL;
	TRY_SYS(mount("tmpfs", "/run", "tmpfs", MS_NOSUID | MS_NODEV | MS_STRICTATIME,
		      "mode=0755,size=20%,nr_inodes=800k"),
		"mounting a tmpfs on /run");
	return NULL;
}

/* The sticky bit keeps the record when udev clears out an initrd's. */
static struct error *write_record(const char *path)
{
	TRY(file_make_dirs(UDEV_DATABASE, 0755));

	AUTO_FD int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_ISVTX | 0644);

	if (fd < 0)
		return errno == EEXIST ? NULL : error_errno("creating %s", path);
	return fd_write_all(fd, path, UDEV_RECORD, sizeof(UDEV_RECORD) - 1);
}

static struct error *publish(struct arena *arena, const char *device)
{
	char *name, *number;

	TRY(tree_read_value(&tree_system,
			    TRY_ALLOC(arena_printf(arena, "/sys/block/%s/dm/name", device)), arena,
			    &name));
	TRY(tree_read_value(&tree_system,
			    TRY_ALLOC(arena_printf(arena, "/sys/block/%s/dev", device)), arena,
			    &number));
	if (!name || !number)
		return NULL;

	const char *link = TRY_ALLOC(arena_printf(arena, "/dev/mapper/%s", name));

	TRY(file_make_parents(link, 0755));
	if (symlink(TRY_ALLOC(arena_printf(arena, "../%s", device)), link) < 0 && errno != EEXIST)
		return error_errno("making %s", link);
	if (!run_is_mounted())
		return NULL;
	return write_record(TRY_ALLOC(arena_printf(arena, UDEV_DATABASE "/b%s", number)));
}

struct error *initrd_publish_mapped(void)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec devices = { 0 };

	if (!tree_has(&tree_system, "/sys/block"))
		return NULL;
	TRY(tree_list(&tree_system, "/sys/block", &arena, &devices));
	vec_each(device, &devices)
		if (str_after(*device, "dm-"))
			TRY(publish(&arena, *device));
	return NULL;
}
