/*
 * What the bootloader tells init, from the kernel command line, bootconfig and the device tree.
 * A zeroed struct is empty; it owns every string that it returns until bootargs_free.
 */
#pragma once

#include "common/tree.h"

/* Bootconfig's androidboot.boot_devices and boot_device read "a b", since names hold commas. */
struct bootarg {
	const char *key;
	const char *value; /* without quotes; "" for a bare word; a bootconfig list as "a,b" */
};

struct bootarg_list {
	VEC_FIELDS(struct bootarg);
};

struct bootargs {
	struct arena arena;
	struct bootarg_list cmdline; /* each in the order given, repeats included */
	struct bootarg_list bootconfig;
	struct bootarg_list device_tree; /* the android node, as "androidboot.NAME" keys */
	const char *device_tree_dir;
};

/* Reads /proc/cmdline, /proc/bootconfig and the device tree. Only the first must exist. */
MUST_CHECK struct error *bootargs_load(struct bootargs *args, const struct tree *tree);
/* `name` is for messages. */
MUST_CHECK struct error *bootargs_add_cmdline(struct bootargs *args, const char *name,
					      const void *data, size_t size);
MUST_CHECK struct error *bootargs_add_bootconfig(struct bootargs *args, const char *name,
						 const void *data, size_t size);
MUST_CHECK struct error *bootargs_add_device_tree(struct bootargs *args, const struct tree *tree);
void bootargs_free(struct bootargs *args);

/*
 * The value of a whole key, such as "androidboot.slot_suffix", or NULL. As in AOSP, the device tree
 * beats bootconfig, which beats the command line, and within each the first use of a key counts.
 */
const char *bootargs_get(const struct bootargs *args, const char *key);
const char *bootarg_find(const struct bootarg_list *list, const char *key);

/* The program that kindling.init= names, or NULL on Android. */
const char *bootargs_linux_init(const struct bootargs *args);
/* "_a", "_b", or "" on a device without slots. Off Android, root= and rauc.slot can tell it too. */
const char *bootargs_slot_suffix(const struct bootargs *args);
/* True only for androidboot.verifiedbootstate=orange. */
bool bootargs_unlocked(const struct bootargs *args);
/* The device tree's android node, with no slash at the end. It need not exist. */
const char *bootargs_device_tree_dir(const struct bootargs *args);
