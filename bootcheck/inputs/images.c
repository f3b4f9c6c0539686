/* Chooses among boot, init_boot, vendor_boot, recovery and bare ramdisks, and reads them. */
#include "bootcheck/inputs/images.h"

#include "common/str.h"

/* From this header version on, the device's own files and arguments are in vendor_boot. */
#define SPLIT_VERSION 3

struct choice {
	struct check *check;
	struct input *boot, *init_boot, *vendor_boot, *vendor_kernel_boot, *recovery;
	bool broken; /* an image could not be read */
};

static struct input *find(struct check *check, const char *name)
{
	struct input *input = storage_find_in_slot(&check->storage, name);

	if (!input || input->kind == INPUT_BOOT || input->kind == INPUT_VENDOR_BOOT)
		return input;
	/* A disk's partition may be unused, or hold another bootloader's files. */
	if (input->origin != INPUT_ON_DISK)
		findings_warn(&check->findings, input->image->name,
			      error_fault("boot-unknown-format",
					  "it is given as %s, but has no Android boot header",
					  name));
	return NULL;
}

static void review_kernel(struct check *check, struct loaded *loaded)
{
	const struct input *input = loaded->input;
	struct span kernel = loaded->boot.sections[BOOT_KERNEL];

	findings_warn(&check->findings, input->image->name, wrapper_check(kernel));
	loaded->kernel_used = !str_after(input->partition ?: "", "init_boot");
	if (!kernel.size || (loaded->kernel_used && !strstr(input->stem, "init_boot")))
		return;

	struct error *error =
		error_fault("init-boot-has-kernel",
			    "it has a kernel, which no bootloader loads from init_boot");

	error_fix(error, "patch the device's init_boot.img, not its boot.img");
	findings_warn(&check->findings, input->image->name, error);
}

/* Sets *result to NULL if there is no input, or it cannot be read. */
static struct error *load(struct choice *choice, struct input *input, struct loaded **result)
{
	struct check *check = choice->check;

	*result = NULL;
	if (!input)
		return NULL;

	struct loaded *loaded = TRY_ALLOC(arena_alloc(&check->arena, sizeof(*loaded)));

	input->used = true;
	loaded->input = input;
	loaded->ramdisk_used = true;
	TRY(vec_push(&check->loaded, loaded));
	if (!findings_stop(&check->findings, input->image->name,
			   boot_image_read(&loaded->boot, input->body))) {
		review_kernel(check, loaded);
		*result = loaded;
		return NULL;
	}
	boot_image_free(&loaded->boot);
	check->loaded.count--;
	choice->broken = true;
	return NULL;
}

static bool has_ramdisk(const struct loaded *loaded)
{
	return loaded && loaded->ramdisk_used && loaded->boot.ramdisks.count;
}

/* A build's directory also has the ramdisks that went into its images, and variants of them. */
static struct input *best_in_dir(const struct inputs *inputs)
{
	struct input *best = NULL;

	vec_each(input, inputs)
		if ((*input)->kind == INPUT_RAMDISK &&
		    (!best || str_equal((*input)->stem, "ramdisk")))
			best = *input;
	return best;
}

static struct error *load_bare(struct choice *choice, bool *any)
{
	struct check *check = choice->check;
	struct loaded *loaded = NULL;
	bool supplied = false;

	vec_each(input, &check->inputs)
		if ((*input)->kind == INPUT_RAMDISK && (*input)->origin == INPUT_NAMED)
			TRY(load(choice, *input, &loaded));
	vec_each(other, &check->loaded)
		supplied |= has_ramdisk(*other);
	if (!supplied && !choice->broken)
		TRY(load(choice, best_in_dir(&check->inputs), &loaded));
	*any = loaded;
	return NULL;
}

static bool has_kind(const struct inputs *inputs, enum input_kind kind)
{
	vec_each(input, inputs)
		if ((*input)->kind == kind)
			return true;
	return false;
}

static void choose(struct choice *choice)
{
	struct check *check = choice->check;

	choice->vendor_boot = find(check, "vendor_boot");
	choice->vendor_kernel_boot = find(check, "vendor_kernel_boot");
	choice->boot = find(check, "boot");
	choice->init_boot = find(check, "init_boot");
	check->recovery = check->options.recovery ||
			  str_equal(bootargs_get(&check->args, "androidboot.mode"), "recovery");
	if (check->recovery ||
	    !(choice->boot || choice->init_boot || has_kind(&check->inputs, INPUT_RAMDISK)))
		choice->recovery = find(check, "recovery");
	check->recovery |= choice->recovery != NULL;
}

/* A recovery image with a kernel takes the place of boot. One without adds to the ramdisks. */
static struct error *load_generic(struct choice *choice, struct loaded **main, bool *supplied)
{
	struct loaded *recovery = NULL, *init_boot = NULL;

	if (choice->recovery && input_has_section(choice->recovery, BOOT_KERNEL)) {
		TRY(load(choice, choice->recovery, main));
	} else {
		TRY(load(choice, choice->boot, main));
		TRY(load(choice, choice->init_boot, &init_boot));
		TRY(load(choice, choice->recovery, &recovery));
	}
	if (*main && init_boot)
		(*main)->ramdisk_used = false;
	*supplied = has_ramdisk(*main) || has_ramdisk(init_boot) || has_ramdisk(recovery);
	*main = *main ?: init_boot ?: recovery;
	return NULL;
}

static void compare_versions(struct check *check, const struct loaded *main,
			     const struct loaded *vendor)
{
	if (!main || !vendor || main->boot.header.version >= SPLIT_VERSION)
		return;

	struct error *error = error_fault("boot-version-mismatch",
					  "a bootloader loads no vendor_boot with this header");

	error_wanted(error, "header version %d or later", SPLIT_VERSION);
	error_found(error, "version %u", (unsigned)main->boot.header.version);
	findings_warn(&check->findings, main->boot.name, error);
}

struct error *images_load(struct check *check)
{
	struct choice choice = { .check = check };
	struct loaded *main, *vendor, *modules;
	bool generic, bare;

	choose(&choice);
	TRY(load(&choice, choice.vendor_boot, &vendor));
	TRY(load(&choice, choice.vendor_kernel_boot, &modules));
	TRY(load_generic(&choice, &main, &generic));
	TRY(load_bare(&choice, &bare));
	compare_versions(check, main, vendor);

	/* On its own, a bare ramdisk may be a mere part. */
	bool whole = bare && (check->args_known || main || has_kind(&check->inputs, INPUT_KERNEL));
	bool split = main && main->boot.header.version >= SPLIT_VERSION && !bare &&
		     !inputs_have_disk(&check->inputs);

	check->lacks_init = choice.broken || !(generic || whole) ? "init_boot or boot" : NULL;
	check->lacks_fstab =
		choice.broken || (!vendor && (split || !(generic || whole))) ? "vendor_boot" : NULL;
	return NULL;
}
