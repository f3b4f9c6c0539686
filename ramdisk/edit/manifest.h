/*
 * The manifest of an unpacked image, as JSON; docs/ramdisk.md describes it. The writing half also
 * serves `info --json`. Functions that return json_t give a new reference, or NULL for no memory.
 */
#pragma once

#include "common/cli/json.h"
#include "ramdisk/archive/initramfs.h"
#include "ramdisk/bootimg/boot_image.h"

#define MANIFEST_FORMAT "kindling-unpacked"
#define MANIFEST_VERSION 1
#define MANIFEST_NAME "manifest.json"
#define MANIFEST_ORIGINAL "original.img"

enum manifest_place {
	MANIFEST_IN_DIR, /* under its own path, unless it is a device node, pipe or socket */
	MANIFEST_IN_SOURCE,
	MANIFEST_NOWHERE
};

struct manifest_entry {
	struct cpio_entry entry; /* without its data */
	enum manifest_place place;
	const char *source;
};

struct manifest_archive {
	const char *dir;
	enum compression compression;
	bool end_mark;
	int64_t crc; /* cpio_crc of the entries as they were unpacked, or -1 */
	struct manifest_entry *entries;
	size_t entry_count;
};

struct manifest_ramdisk {
	struct manifest_archive *archives;
	size_t archive_count;
	const char *file;    /* bytes to follow the archives, or NULL */
	const char *wrapper; /* a file for wrapper_from_file, or NULL */
};

/* It names files, relative to its directory, and holds none. All is in the arena of `boot`. */
struct manifest {
	struct boot_image boot;
	const char *sections[BOOT_RAMDISKS]; /* NULL for one that is absent */
	struct manifest_ramdisk *ramdisks;   /* one for each of boot.ramdisks */
	const char *trailer;
};

/* `manifest` starts zeroed. Call manifest_free whether or not this succeeds. */
MUST_CHECK struct error *manifest_parse(struct manifest *manifest, const char *name,
					struct span text);
void manifest_free(struct manifest *manifest);

json_t *manifest_header_json(const struct boot_image *boot);
/* An object with the name, type and board id; an empty one unless the image has fragments. */
json_t *manifest_ramdisk_json(const struct boot_image *boot, size_t index);
json_t *manifest_entry_json(const struct manifest_entry *listed);
/* Lays out the JSON with each entry on one line, which suits an editor and diff. */
MUST_CHECK struct error *manifest_format(json_t *manifest, struct buf *out);

/* "file", "folder", "symlink" and so on for the S_IFMT bits; NULL for a kind that has no name. */
const char *manifest_type_name(uint32_t mode);
/* Device nodes, pipes and sockets exist only in the manifest. */
bool manifest_is_node(uint32_t mode);
