/* GUID partition tables, on disks with sectors of 512 or 4096 bytes. */
#pragma once

#include "common/image/image.h"

#define GPT_NAME_SIZE (36 * 3 + 1) /* 36 UTF-16 units as UTF-8 */
#define GPT_UUID_SIZE 37

struct gpt_partition {
	char name[GPT_NAME_SIZE];
	char uuid[GPT_UUID_SIZE]; /* in lower case, like the kernel's PARTUUID */
	uint32_t number;          /* from 1, like the kernel's */
	uint64_t offset;          /* in bytes */
	uint64_t size;
};

/* Use as `AUTO(gpt_free) struct gpt gpt = { 0 };`. It owns all that it points to. */
struct gpt {
	uint32_t sector_size;
	VEC(struct gpt_partition) partitions; /* the entries in use */
	struct error *damage;                 /* why the backup table was read, or NULL */
};

/* A disk with no table at either end is the fault "gpt-missing", a bad one "gpt-damaged". */
MUST_CHECK struct error *gpt_read(struct image *disk, struct gpt *gpt);
/* The new image borrows `disk`, and the caller closes it. */
MUST_CHECK struct error *
gpt_open_partition(struct image *disk, const struct gpt_partition *partition, struct image **image);
/* `out` holds GPT_UUID_SIZE characters. */
void gpt_format_guid(char *out, const uint8_t *guid);
void gpt_free(struct gpt *gpt);
