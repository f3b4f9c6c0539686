/* How a Dynamic System Update changes the fstab, and the files of gsid that say so. */
#pragma once

#include "fsmount/fstab/fstab.h"

/* Within the metadata partition. */
#define DSU_DIR "/gsi/dsu"
#define DSU_STATUS DSU_DIR "/install_status"
#define DSU_ACTIVE DSU_DIR "/active"
#define DSU_BOOTED DSU_DIR "/booted"
#define DSU_NAMES DSU_DIR "/lp_names"
#define DSU_ENFORCE_AVB DSU_DIR "/avb_enforce"

/* In the ramdisk: the keys that may sign a DSU. */
#define DSU_KEYS "/avb"
#define DSU_SUFFIX "_gsi"
#define DSU_SCRATCH "scratch" DSU_SUFFIX
#define DSU_USERDATA "userdata" DSU_SUFFIX

/* Whether it can name a DSU or one of its images: letters, digits, '_', '-' and inner dots. */
bool fstab_dsu_is_name(const char *name);
/*
 * The partition that an image replaces, such as "system", in `arena`; or NULL if
 * it is none such.
 */
MUST_CHECK struct error *fstab_dsu_partition(const char *image, struct arena *arena,
					     const char **partition);
/* Points entries at the images, which `names` separates with commas. `key_dir` is for /data. */
MUST_CHECK struct error *fstab_dsu_apply(struct fstab *fstab, const char *names,
					 const char *key_dir);
/* Whether the first stage has entered a DSU. */
bool fstab_dsu_is_running(void);
/* Repeats what the first stage did, if it has. */
MUST_CHECK struct error *fstab_dsu_repeat(struct fstab *fstab);
