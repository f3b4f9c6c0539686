/* Nodes and links for device-mapper, made from what the caller's ioctls returned. */
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/file.h"
#include "common/str.h"
#include "devnodes/block.h"
#include "devnodes/links.h"
#include "devnodes/node.h"

struct error *block_add_mapper_control(void)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct uevent event;
	bool kept;

	/* The driver registers this before its module has finished loading: no need to wait. */
	TRY(sysfs_read_event("/class/misc/device-mapper", &arena, &event));
	if (event.has_number)
		return node_make(BLOCK_MAPPER_CONTROL, S_IFCHR | NODE_DEFAULT_MODE, event.number,
				 file_make_parents, &kept);
	struct error *error = error_fault("dm-driver-missing", "the kernel has no device-mapper");

	error_fix(error, "add dm-mod.ko to modules.load, or build with CONFIG_BLK_DEV_DM=y");
	return error;
}

struct error *block_add_mapped(dev_t number, const char *name, const char *uuid,
			       char node[BLOCK_NODE_SIZE])
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec links = { 0 };
	bool kept;

	TRY(str_format(node, BLOCK_NODE_SIZE, LINKS_ROOT "/dm-%u", minor(number)));
	TRY(node_make(node, S_IFBLK | NODE_DEFAULT_MODE, number, file_make_parents, &kept));
	TRY(links_for_mapped(name, uuid, &arena, &links));
	vec_each(link, &links)
		TRY(node_link(node, *link, true, file_make_parents));
	return NULL;
}
