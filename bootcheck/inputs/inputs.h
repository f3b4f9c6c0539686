/*
 * The user's images, each with its kind and the partition that it stands for. A zeroed set is
 * empty; it owns everything that it hands out until inputs_close.
 */
#pragma once

#include "avb/vbmeta.h"
#include "bootcheck/findings.h"
#include "fsmount/offline/disks_files.h"
#include "ramdisk/bootimg/boot_image.h"

#define INPUTS_MAX 1024

enum input_kind {
	INPUT_UNKNOWN,
	INPUT_BLANK,
	INPUT_BOOT, /* also init_boot and recovery */
	INPUT_VENDOR_BOOT,
	INPUT_VBMETA,
	INPUT_SUPER,
	INPUT_PARTITION, /* a filesystem, or anything with an AVB footer */
	/* These stand for no partition. */
	INPUT_SUPER_EMPTY,
	INPUT_DISK,
	INPUT_RAMDISK,
	INPUT_KERNEL,
	INPUT_DEVICE_TREE,
	INPUT_KIND_COUNT
};

/* A later one takes the place of an earlier, as if it had been flashed over it. */
enum input_origin {
	INPUT_IN_DIR,
	INPUT_ON_DISK,
	INPUT_NAMED
};

struct input {
	struct image *image;
	struct image *body;          /* the same, less a DHTB block in front */
	const struct member *member; /* NULL for a disk's partition */
	enum input_kind kind;
	enum input_origin origin;
	const char *stem;      /* the file's name less ".img", or the name in the GPT */
	const char *partition; /* with a slot's suffix if the stem has one; or NULL */
	bool super_device;     /* named as lpmake names the devices of a retrofit super */
	struct vbmeta vbmeta;  /* its own, if `has_vbmeta` */
	bool has_vbmeta;
	bool overlays; /* it is a table of device tree overlays, or one of them */
	bool used;
};

struct inputs {
	struct arena arena;
	VEC_FIELDS(struct input *);
	struct disks_files disks;  /* of the GPT disks alone, but it holds all the files */
	struct strvec passed_over; /* the files of directories and archives that are no images */
};

/*
 * A path that cannot be opened is an error. Damage within an image is a finding. `deep` verifies
 * the checksums that archives have for large files too.
 */
MUST_CHECK struct error *inputs_open(struct inputs *inputs, const struct strvec *paths, bool deep,
				     struct findings *findings);
void inputs_close(struct inputs *inputs);
bool inputs_have_disk(const struct inputs *inputs);

/* Sets the kind, and reads the vbmeta. After an error the input has the kind that it seemed. */
MUST_CHECK struct error *input_identify(struct input *input);
/* Whether the start alone shows a boot image, a vbmeta or a filesystem. */
bool input_starts_as_image(struct image *image);
const char *input_kind_name(enum input_kind kind);
/* For an input of INPUT_BOOT. */
bool input_has_section(const struct input *input, enum boot_section section);
/* "_a" or "_b" if the name ends so, or else "". */
const char *input_slot_in(const char *name);
/* Gives each file its partition, once all are identified. */
MUST_CHECK struct error *inputs_name(struct inputs *inputs);
