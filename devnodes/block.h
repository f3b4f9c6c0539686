/* Block devices before ueventd runs: waits for partitions, and makes their nodes and links. */
#pragma once

#include <sys/types.h>

#include "devnodes/boot_devices.h"

#define BLOCK_TIMEOUT_MS 10000
#define BLOCK_NODE_SIZE 64
#define BLOCK_MAPPER_CONTROL "/dev/device-mapper"

/* It remembers what it has seen, so keep one for the whole boot. */
struct block_finder;

/* The arguments are those of boot_devices_read, and need not outlive the call. */
MUST_CHECK struct error *block_finder_open(const struct bootargs *args,
					   const struct strvec *fstab_sources,
					   struct block_finder **finder);
/* Sets *finder to NULL, and accepts that; it suits AUTO(block_finder_close). */
void block_finder_close(struct block_finder **finder);

/*
 * Waits until every one of `names` exists, and makes its node and links. A name is one of:
 *   super, /dev/block/by-name/super    on a boot device; on any disk if there is none
 *   /dev/block/platform/DISK/by-name/super, or another of its links, as an fstab gives it
 *   vda2, /dev/block/vda2, /dev/vda2   the kernel's name
 *   PARTLABEL=root, PARTUUID=...       on any disk
 * The fault "partition-not-found" gives wanted against seen. Those that were found are usable
 * even then. A timeout of 0 only looks.
 */
MUST_CHECK struct error *block_wait(struct block_finder *finder, const struct strvec *names,
				    unsigned timeout_ms);
/* Such as "/dev/block/vda2", for a name that block_wait has found; otherwise NULL. */
const char *block_node(const struct block_finder *finder, const char *name);

/* Makes BLOCK_MAPPER_CONTROL. The fault is "dm-driver-missing". */
MUST_CHECK struct error *block_add_mapper_control(void);
/* Makes /dev/block/dm-N, which it writes to `node`, and the mapper links. `uuid` may be "". */
MUST_CHECK struct error *block_add_mapped(dev_t number, const char *name, const char *uuid,
					  char node[BLOCK_NODE_SIZE]);
