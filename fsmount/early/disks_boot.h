/* The booting machine's disks, before ueventd runs. */
#pragma once

#include "devnodes/block.h"
#include "fsmount/early/disks.h"

struct disks_boot {
	struct disks disks;
	const struct bootargs *args;
	const struct strvec *fstab_sources;
	struct block_finder *finder; /* opened on first use */
	bool waited_in_vain;
};

/* It borrows its arguments. */
struct disks_boot disks_boot(const struct bootargs *args, const struct strvec *fstab_sources);
void disks_boot_close(struct disks_boot *boot);
