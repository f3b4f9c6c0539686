/* Shows part of a file as a block device. */
#include "fsmount/block/loop.h"

#include <fcntl.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "common/str.h"
#include "common/tree.h"
#include "fsmount/block/system_nodes.h"

/* Another process can take a free device before we do. */
#define ATTACH_ATTEMPTS 16

static struct error *open_loop(const char *name, int access_mode, struct disk_node *node, int *fd)
{
	TRY(system_nodes_find(node, name));
	*fd = open(node->path, access_mode | O_CLOEXEC);
	TRY_SYS(*fd, "%s", node->path);
	return NULL;
}

/* Two devices over one filesystem would each cache it, and between them corrupt it. */
static struct error *find_attached(const struct loop_range *range, const struct stat *file,
				   struct disk_node *node, int *found)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(tree_list(&tree_system, "/sys/block", &arena, &names));
	vec_each(name, &names) {
		const char *attached = TRY_ALLOC(arena_printf(&arena, "/sys/block/%s/loop", *name));
		struct loop_info64 info = { 0 };
		AUTO_FD int fd = -1;

		if (access(attached, F_OK) < 0)
			continue;
		TRY(open_loop(*name, O_RDONLY, node, &fd));
		if (ioctl(fd, LOOP_GET_STATUS64, &info) < 0 || info.lo_device != file->st_dev ||
		    info.lo_inode != file->st_ino || info.lo_offset != range->offset ||
		    info.lo_sizelimit != range->size)
			continue;
		if ((info.lo_flags & LO_FLAGS_READ_ONLY) && !range->read_only)
			return error_code(EBUSY,
					  "%s is attached read-only as %s; release that first",
					  range->path, node->path);
		*found = fd_take(&fd);
		break;
	}
	return NULL;
}

static struct error *attach_free(int control, int file, const struct loop_range *range,
				 struct disk_node *node, int *attached)
{
	struct loop_info64 info = { .lo_offset = range->offset,
				    .lo_sizelimit = range->size,
				    .lo_flags = LO_FLAGS_AUTOCLEAR };
	int number = ioctl(control, LOOP_CTL_GET_FREE);
	char name[DM_NAME_SIZE];
	AUTO_FD int fd = -1;

	TRY_SYS(number, "no free loop device");
	TRY(str_format(name, sizeof(name), "loop%d", number));
	TRY(open_loop(name, range->read_only ? O_RDONLY : O_RDWR, node, &fd));
	TRY_SYS(ioctl(fd, LOOP_SET_FD, file), "cannot attach %s to %s", range->path, node->path);
	if (ioctl(fd, LOOP_SET_STATUS64, &info) < 0) {
		struct error *error = error_errno("cannot set up %s", node->path);

		ioctl(fd, LOOP_CLR_FD, 0);
		return error;
	}
	*attached = fd_take(&fd);
	return NULL;
}

struct error *loop_attach(const struct loop_range *range, struct disk_node *node, int *fd)
{
	AUTO_FD int file = open(range->path, (range->read_only ? O_RDONLY : O_RDWR) | O_CLOEXEC);
	struct stat status;

	*fd = -1;
	TRY_SYS(file, "%s", range->path);
	TRY_SYS(fstat(file, &status), "%s", range->path);
	TRY(find_attached(range, &status, node, fd));
	if (*fd >= 0)
		return NULL;

	AUTO_FD int control = open(LOOP_CONTROL, O_RDWR | O_CLOEXEC);

	TRY_SYS(control, "%s needs root and the loop driver: %s", range->path, LOOP_CONTROL);
	for (int attempt = 1;; attempt++) {
		struct error *error = attach_free(control, file, range, node, fd);

		if (!error || attempt == ATTACH_ATTEMPTS ||
		    (error->code != EBUSY && error->code != EAGAIN))
			return error;
		error_free(error);
	}
}
