/*
 * Finds a super partition and its block devices among a user's files: images of single
 * partitions and whole GPT disks, in any wrapping. The set owns every image and volume that it
 * hands out.
 */
#pragma once

#include "common/image/container/firmware.h"
#include "fsmount/super/super.h"

/* A physical partition: a whole file, or an entry of a GPT disk. */
struct super_volume {
	const char
		*name; /* the GPT name, or the file's without its directory, "super_" and ".img" */
	const char *path; /* of the file */
	uint64_t offset;  /* in the file, after it is expanded */
	uint64_t size;    /* more than the image has, if the disk is cut short */
	const char *uuid; /* of its GPT entry, or "" */
	uint32_t number;  /* of that entry, from 1 */
	bool sparse;      /* the file is sparse, so the kernel cannot map it */
	bool on_disk;     /* an entry of a GPT disk */
	bool has_metadata;
	bool used;
	const struct member *member; /* the file, unless it was added as an image */
	struct image *image;
};

/* Use as `AUTO(super_files_close) struct super_files files = { 0 };` */
struct super_files {
	VEC(struct super_volume *) volumes;
	VEC(struct image *) opened;
	struct firmware firmware;
	struct map by_name;
	struct arena arena;
};

/* Lists what the files hold in `firmware`, and opens none of it. Call it once. */
MUST_CHECK struct error *super_files_list(struct super_files *files, const char *const *paths,
					  size_t count);
/*
 * Adds the volumes of what was listed; of an archive's files, only supers and
 * disks unless `all`.
 */
MUST_CHECK struct error *super_files_open_listed(struct super_files *files, bool all);
/* Verifies the files of the volumes that were used, where they have checksums. */
MUST_CHECK struct error *super_files_check(const struct super_files *files);
/* Warns of each file that was given, but of which neither a volume nor `also` was used. */
void super_files_warn_unused(const struct super_files *files, const struct member *also);

/* Opens a raw or sparse file and adds its volumes. A damaged primary GPT is logged as a warning. */
MUST_CHECK struct error *super_files_open(struct super_files *files, const char *path);
/* The same for an image that is open and expanded already, which the set only borrows. */
MUST_CHECK struct error *super_files_add(struct super_files *files, struct image *image);
void super_files_close(struct super_files *files);

/* NULL if no volume has that name. */
const struct super_volume *super_files_find(const struct super_files *files, const char *name);
/* Marks a volume, or NULL, as used, and returns it. The functions below do so themselves. */
const struct super_volume *super_files_use(const struct super_volume *volume);
/* The volume to give to super_read for a slot. A retrofit disk has one for each slot. */
MUST_CHECK struct error *super_files_holder(const struct super_files *files, uint32_t slot,
					    const struct super_volume **holder);
/*
 * The volume for one of the super's devices. If none was added, the file that lpmake would have
 * written beside the holder is opened. The fault is "super-device-missing".
 */
MUST_CHECK struct error *super_files_device(struct super_files *files, const struct super *super,
					    uint32_t device, const struct super_volume **volume);
/* Marks those of the super's devices that were given as used. */
void super_files_use_devices(struct super_files *files, const struct super *super);
/* super_open_partition over those volumes. The caller closes this image, before the set. */
MUST_CHECK struct error *super_files_open_partition(struct super_files *files,
						    const struct super *super,
						    const struct super_partition *partition,
						    struct image **image);
