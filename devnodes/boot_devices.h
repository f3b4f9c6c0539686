/*
 * Which disks the system boots from. Only their partitions get links in /dev/block/by-name. A
 * zeroed struct is empty; it owns its strings until boot_devices_free.
 */
#pragma once

#include "common/android/bootargs.h"

struct boot_devices {
	struct arena arena;
	/* Such as "soc/1d84000.ufshc"; each may be a list, with commas or spaces between. */
	struct strvec names;
	const char *part_uuid; /* androidboot.boot_part_uuid, which replaces `names`; or NULL */
	struct bootarg_list partition_map; /* kernel name to partition name */
};

/*
 * `fstab_sources` is the first column of the fstab, or NULL. As in AOSP, when the bootloader names
 * no disk, those in sources like /dev/block/platform/DISK/by-name/system count.
 */
MUST_CHECK struct error *boot_devices_read(struct boot_devices *boot, const struct bootargs *args,
					   const struct strvec *fstab_sources);
bool boot_devices_has(const struct boot_devices *boot, const char *name);
/* The disk that such a source names, as "platform/DISK", or NULL; sets its length. */
const char *boot_devices_in_source(const char *source, size_t *length);
void boot_devices_free(struct boot_devices *boot);
