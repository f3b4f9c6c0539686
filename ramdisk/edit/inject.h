/* Replaces the /init that a device really starts. */
#pragma once

#include "ramdisk/bootimg/boot_file.h"

struct inject_request {
	const struct boot_file *file;
	const struct boot_image *const *images; /* all that are loaded together, the file's too */
	size_t image_count;
	bool recovery;             /* as for a boot into recovery */
	const char *init_path;     /* NULL for the installed first stage */
	struct boot_edit settings; /* the key and the partition's size */
	const char *output_path;
};

/*
 * The faults are "inject-no-init", "inject-overridden" (another image supplies /init) and
 * "inject-no-change". `supplier` gets the name of the ramdisk that was changed.
 */
MUST_CHECK struct error *inject_init(const struct inject_request *request, struct buf *supplier);
