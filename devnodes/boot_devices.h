/*
 * Which disks the system boots from. Only their partitions get links in /dev/block/by-name. A zeroed
 * struct is empty; it owns its strings until boot_devices_free.
 */
#pragma once

#include "common/bootargs.h"

struct boot_devices {
	struct arena arena;
	struct strvec names;   /* such as "soc/1d84000.ufshc" or "pci0000:00/0000:00:04.0" */
	const char *part_uuid; /* androidboot.boot_part_uuid, which replaces `names`; or NULL */
	struct bootarg_list partition_map; /* kernel name to partition name */
};

/*
 * `fstab_sources` is the first column of the fstab, or NULL. As in AOSP, when the bootloader names
 * no disk, those in sources like /dev/block/platform/DISK/by-name/system count.
 */
MUST_CHECK struct error *boot_devices_read(struct boot_devices *boot, const struct bootargs *args,
					   const struct strvec *fstab_sources);
void boot_devices_free(struct boot_devices *boot);
