/* Small operations on a block device of the running system. */
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/mounting.h"

#define MAX_STACKED_DEVICES 8

struct error *disk_node_from_path(struct disk_node *node, const char *path)
{
	struct stat status;

	TRY_SYS(stat(path, &status), "%s", path);
	if (!S_ISBLK(status.st_mode))
		return error_code(ENOTBLK, "%s", path);
	node->number = status.st_rdev;
	node->read_only = false;
	return str_format(node->path, sizeof(node->path), "%s", path);
}

static struct error *find_parent(dev_t number, dev_t *parent)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };
	char *path = TRY_ALLOC(
		arena_printf(&arena, "/sys/dev/block/%u:%u/slaves", major(number), minor(number)));
	char *text;
	uint64_t high, low;

	TRY(tree_list(&tree_system, path, &arena, &names));
	if (names.count != 1)
		return NULL;
	path = TRY_ALLOC(arena_printf(&arena, "%s/%s/dev", path, names.items[0]));
	TRY(tree_read_value(&tree_system, path, &arena, &text));
	if (text && str_to_u64(strsep(&text, ":"), 10, &high) && text && str_to_u64(text, 10, &low))
		*parent = makedev((unsigned)high, (unsigned)low);
	return NULL;
}

dev_t disk_parent(dev_t number)
{
	dev_t parent = 0;

	/* A partition has no list of devices below it. */
	error_free(find_parent(number, &parent));
	return parent;
}

void disk_protect(struct disk_node *node)
{
	if (node->read_only || !node->number)
		return;

	AUTO_FD int fd = open(node->path, O_RDONLY | O_CLOEXEC);
	int on = 1;

	if (fd < 0 || ioctl(fd, BLKROSET, &on) < 0)
		log_failure(LEVEL_WARNING, error_errno("cannot mark %s read-only", node->path));
	else
		node->read_only = true;
}

static struct error *write_readahead(dev_t number, const char *value)
{
	char path[DISKS_PATH_SIZE];

	TRY(str_format(path, sizeof(path), "/sys/dev/block/%u:%u/partition", major(number),
		       minor(number)));

	/* A partition shares its disk's queue. */
	const char *up = access(path, F_OK) == 0 ? "/.." : "";

	TRY(str_format(path, sizeof(path), "/sys/dev/block/%u:%u%s/queue/read_ahead_kb",
		       major(number), minor(number), up));
	return file_set(path, value);
}

void disk_set_readahead(const struct disk_node *node, const struct fstab_entry *entry)
{
	char value[NUMBER_TEXT_SIZE];
	dev_t number = node->number;

	if (entry->readahead_kb == FSTAB_UNSET)
		return;
	(void)snprintf(value, sizeof(value), "%" PRId64, entry->readahead_kb);
	for (int depth = 0; number && depth < MAX_STACKED_DEVICES; depth++) {
		log_failure(LEVEL_WARNING, write_readahead(number, value));
		number = disk_parent(number);
	}
}

void disk_prefer_devtmpfs(struct disk_node *node)
{
	struct disk_node own = { 0 };
	char link[PATH_MAX] = "", path[PATH_MAX];

	(void)snprintf(path, sizeof(path), "/sys/dev/block/%u:%u", major(node->number),
		       minor(node->number));
	if (readlink(path, link, sizeof(link) - 1) < 0)
		return;
	error_free(str_format(path, sizeof(path), "/dev/%s", str_basename(link))
			   ?: disk_node_from_path(&own, path));
	if (own.number == node->number)
		memcpy(node->path, own.path, sizeof(node->path));
}
