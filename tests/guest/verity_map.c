/* Maps DEVICE through dm-verity by its own footer, and prints the new device's path. */
#include <stdio.h>
#include <sys/sysmacros.h>

#include "avb/sign/footer_renew.h"
#include "avb/verity_table.h"
#include "common/log.h"
#include "fsmount/block/dm.h"

static struct error *map_device(const char *path)
{
	static const char cmdline[] = "androidboot.veritymode=eio";
	AUTO(bootargs_free) struct bootargs args = { 0 };
	AUTO(image_close) struct image *image = NULL;
	AUTO(vbmeta_free) struct vbmeta vbmeta = { 0 };
	AUTO(dm_close) struct dm_control control = { 0 };
	AUTO(dm_table_free) struct dm_table table = { .read_only = true };
	struct avb_verity_table verity;
	struct dm_device device;

	TRY(bootargs_add_cmdline(&args, "cmdline", cmdline, strlen(cmdline)));
	TRY(image_open(path, &image));
	TRY(vbmeta_read(&vbmeta, image));

	const struct avb_descriptor *tree = vbmeta_own_descriptor(&vbmeta);

	TRY(avb_verity_table(tree, path, &args, &args.arena, &verity));
	dm_table_add(&table, verity.sectors, AVB_VERITY_TARGET, verity.parameters);
	TRY(dm_open(&control, "/dev/mapper/control"));
	TRY(dm_create(&control, tree->name, &table, &device));
	printf("/dev/dm-%u\n", minor(device.number));
	return NULL;
}

int main(int argc, char **argv)
{
	return argc != 2 || log_failure(LEVEL_ERROR, map_device(argv[1]));
}
