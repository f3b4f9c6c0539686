/*
 * What a kernel image says about itself: bzImage, zImage, arm64 Image (plain or compressed) or
 * vmlinux. A zeroed one knows nothing. It may borrow the image's bytes, and owns all else.
 */
#pragma once

#include "common/arena.h"
#include "common/map.h"
#include "modload/elf.h"
#include "ramdisk/bootimg/arch.h"

/* The constants, which hold all that is read, lie far below this in any kernel. */
#define KERNEL_MAX_UNPACKED ((size_t)(96 * MIB))

struct kernel {
	struct arena arena;
	enum arch arch;
	size_t page_size; /* the smallest there is, unless it is known */
	bool page_size_known;
	struct span plain;   /* unpacked; empty unless `release` was found in it */
	bool constants_only; /* the variables were not unpacked */
	const char *release; /* these three are NULL if they were not found */
	const char *vermagic;
	const char *config; /* the text of CONFIG_IKCONFIG */
	struct map exports; /* of struct module_symbol; empty unless the whole table was found */
};

enum kernel_answer {
	KERNEL_UNKNOWN,
	KERNEL_NO,
	KERNEL_YES
};

/* An image that cannot be understood is no error. */
MUST_CHECK struct error *kernel_read(struct kernel *kernel, struct span image);
void kernel_free(struct kernel *kernel);

/*
 * Whether something is built in: by its `option`, without CONFIG_, if the kernel has its
 * configuration, or else by a `mark`, a string that only its code holds. Either may be NULL.
 */
enum kernel_answer kernel_has(const struct kernel *kernel, const char *option, const char *mark);
/* Whether the module is built in and has a parameter, which is when init sees it in /sys/module. */
bool kernel_shows_module(const struct kernel *kernel, const char *name);
