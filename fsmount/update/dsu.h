/* A Dynamic System Update: another system, installed by gsid in files below /data's filesystem. */
#pragma once

#include "fsmount/block/backing.h"
#include "fsmount/fstab/fstab_dsu.h"
#include "fsmount/update/metadata.h"

/* Whether the next boot is to enter one. */
MUST_CHECK struct error *dsu_is_enabled(const struct tree *metadata, bool *enabled);
/* Uses up its one try, unless it has booted before. */
MUST_CHECK struct error *dsu_count_try(void);
/* Reads the table of the active one, and appends the names of its images, with commas. */
MUST_CHECK struct error *dsu_read_images(struct backing *images, struct disks *disks,
					 const struct tree *metadata, struct buf *names);
/* Copies the ramdisk's keys to where the installer checks a DSU against them. */
MUST_CHECK struct error *dsu_publish_keys(void);
