/* Finds the nodes that another process makes. */
#include "fsmount/block/system_nodes.h"

#include <poll.h>
#include <sys/sysmacros.h>

#include "common/clock.h"
#include "common/str.h"
#include "devnodes/block.h"
#include "fsmount/mounting.h"

/* The directories on the way appear late too, so no one directory can be watched. */
#define LOOK_EVERY_MS 5
#define LINUX_MAPPER_CONTROL "/dev/mapper/control"

struct error *system_nodes_await(struct disk_node *node, const char *path, unsigned timeout_ms)
{
	uint64_t deadline = clock_ns() + timeout_ms * NS_PER_MS;

	while (access(path, F_OK) < 0 && errno == ENOENT && clock_ms_until(deadline))
		poll(NULL, 0, LOOK_EVERY_MS);
	return disk_node_from_path(node, path);
}

struct error *system_nodes_find(struct disk_node *node, const char *kernel_name)
{
	char path[DISKS_PATH_SIZE];

	/* devtmpfs has made its node by the time the kernel names the device. */
	TRY(str_format(path, sizeof(path), "/dev/%s", kernel_name));
	if (access(path, F_OK) == 0 || access("/dev/block", F_OK) < 0)
		return disk_node_from_path(node, path);
	TRY(str_format(path, sizeof(path), "/dev/block/%s", kernel_name));
	return system_nodes_await(node, path, SYSTEM_NODES_WAIT_MS);
}

struct error *system_nodes_find_mapped(struct disk_node *node, const struct dm_device *device)
{
	char name[DM_NAME_SIZE];

	TRY(str_format(name, sizeof(name), "dm-%u", minor(device->number)));
	TRY(system_nodes_find(node, name));
	node->read_only = device->read_only;
	return NULL;
}

struct error *system_nodes_open_mapper(struct dm_control *control)
{
	if (control->open)
		return NULL;

	bool android = access(BLOCK_MAPPER_CONTROL, F_OK) == 0;
	struct error *error =
		dm_open(control, android ? BLOCK_MAPPER_CONTROL : LINUX_MAPPER_CONTROL);

	if (error)
		error_fix(error, "%s",
			  error->code == EACCES ? "run as root" : "load the module dm-mod");
	return error;
}
