/* fsmount mount-all: an Android device's partitions under a directory of this machine. */
#include <stdio.h>

#include "avb/chain.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "common/text.h"
#include "fsmount/cmd/verbs.h"
#include "fsmount/early/apply.h"
#include "fsmount/offline/disks_files.h"

enum operand {
	FSTAB,
	ROOT_DIR,
	FIRST_IMAGE
};

static const char *cmdline_path, *ramdisk_path;
static struct cli_number slot_option;
static bool first_stage_only, read_only, dry_run;

static const struct cli_option options[] = {
	{ "cmdline", "FILE", "the device's /proc/cmdline, with its slot and vbmeta digest",
	  .text = &cmdline_path },
	{ "slot", "N", "0 for a, the default if the fstab has slots, or 1 for b",
	  .number = &slot_option },
	{ "ramdisk", "DIR", "the unpacked ramdisk, for the files that avb_keys= names",
	  .text = &ramdisk_path },
	{ "first-stage", NULL, "only the entries marked first_stage_mount",
	  .flag = &first_stage_only },
	{ "read-only", NULL, "write nothing, whatever the entries say", 'r', .flag = &read_only },
	{ "dry-run", NULL, "print what would be mounted; needs no root", 'n', .flag = &dry_run },
	{ 0 },
};

static struct error *add_argument(struct bootargs *args, const char *key, const char *value)
{
	const char *text = TRY_ALLOC(arena_printf(&args->arena, "%s=%s", key, value));

	return bootargs_add_cmdline(args, "fsmount", text, strlen(text));
}

static bool has_slots(const struct fstab *fstab)
{
	vec_each(entry, fstab)
		if (entry->flags & (FSTAB_SLOT_SELECT | FSTAB_SLOT_SELECT_OTHER))
			return true;
	return false;
}

/* The first use of a key counts, so the order here is that of precedence. */
static struct error *gather_arguments(struct bootargs *args, const struct fstab *fstab)
{
	static const char slot_key[] = "androidboot.slot_suffix";
	AUTO(buf_free) struct buf cmdline = { 0 };

	if (slot_option.value > 1)
		return error_usage("--slot is 0 or 1");
	/* A bad block must not restart this machine, nor pass unnoticed. */
	TRY(add_argument(args, "androidboot.veritymode", "eio"));
	if (slot_option.given)
		TRY(add_argument(args, slot_key, super_slot_suffix((uint32_t)slot_option.value)));
	if (cmdline_path) {
		TRY(file_read(cmdline_path, TEXT_MAX_SIZE, &cmdline));
		TRY(bootargs_add_cmdline(args, cmdline_path, buf_text(&cmdline), cmdline.size));
	}
	return has_slots(fstab) ? add_argument(args, slot_key, "_a") : NULL;
}

static void drop_unwanted_entries(struct fstab *fstab)
{
	size_t kept = 0;

	vec_each(entry, fstab)
		if (!(entry->flags & (FSTAB_VOLD_MANAGED | FSTAB_RECOVERY_ONLY)) &&
		    (!first_stage_only || (entry->flags & FSTAB_FIRST_STAGE)) &&
		    fstab_is_filesystem(entry))
			fstab->items[kept++] = *entry;
	fstab->count = kept;
}

static void print_mount(const struct plan_mount *mount)
{
	static const char *const bases[] = {
		[AVB_BASIS_NONE] = "unverified",
		[AVB_BASIS_DISABLED] = "verity-disabled",
		[AVB_BASIS_CHAIN] = "verity",
		[AVB_BASIS_KEY] = "verity-by-key",
		[AVB_BASIS_DIGEST] = "verity-by-digest",
		[AVB_BASIS_UNLOCKED] = "verity-untrusted",
	};
	const struct fstab_entry *entry = mount->chosen ?: mount->entries;

	printf("%s %s %s %s\n", entry->target, entry->source, entry->type,
	       bases[mount->verdict.basis]);
}

/* Leaving out a partition's image is the user's choice, and what is encrypted cannot be helped. */
static struct error *judge(const struct plan *plan)
{
	vec_each(mount, &plan->mounts)
		if (mount->fault &&
		    !(mount->entries->flags & (FSTAB_NO_FAIL | FSTAB_FORMATTABLE)) &&
		    !error_is(mount->fault, "partition-not-found") &&
		    !error_is(mount->fault, "mount-encryption-unavailable"))
			return cli_failed();
	return NULL;
}

static struct error *show_plan(struct plan *plan, const struct tree *ramdisk)
{
	AUTO(error_release) struct error *stop = plan_make(plan, ramdisk, NULL);
	bool told = false;

	vec_each(mount, &plan->mounts) {
		if (!mount->fault) {
			print_mount(mount);
			continue;
		}
		told |= stop && str_equal(stop->message, mount->fault->message);
		log_failure(mount->optional ? LEVEL_WARNING : LEVEL_ERROR,
			    error_copy(mount->fault));
	}
	if (!stop)
		return judge(plan);
	return told ? cli_failed() : TAKE(stop);
}

static struct error *mount_plan(struct plan *plan, const struct tree *ramdisk, const char *dir)
{
	AUTO_FREE char *root = realpath(dir, NULL);

	if (!root)
		return error_errno("%s", dir);
	if (str_equal(root, "/"))
		return error_usage("give a directory other than this machine's own root");

	AUTO(apply_close) struct apply apply = { .plan = plan, .ramdisk = ramdisk, .root = root };
	struct error *error = apply_mounts(&apply);

	vec_each(mount, &plan->mounts)
		if (mount->present)
			print_mount(mount);
	if (error && (apply.summary.size || apply.control.open))
		log_info("to undo what was done: umount -R %s; fsmount unmap", root);
	return error ?: judge(plan);
}

static struct error *run(const struct strvec *operands)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };
	AUTO(bootargs_free) struct bootargs args = { 0 };

	TRY(fstab_read(&fstab, &tree_system, operands->items[FSTAB]));
	TRY(gather_arguments(&args, &fstab));
	drop_unwanted_entries(&fstab);
	TRY(fstab_select_slot(&fstab, bootargs_slot_suffix(&args)));

	AUTO(disks_files_close)
	struct disks_files files = disks_files(bootargs_slot_suffix(&args), read_only);
	AUTO(plan_free)
	struct plan plan = { .fstab = &fstab,
			     .args = &args,
			     .disks = &files.disks,
			     .skip_digest = !bootargs_get(&args, AVB_ARG_DIGEST),
			     .read_only = read_only };
	struct tree ramdisk = ramdisk_path ? tree_under(ramdisk_path) : tree_system;

	files.partial = true;
	TRY(super_files_list(&files.files, operands->items + FIRST_IMAGE,
			     operands->count - FIRST_IMAGE));
	TRY(super_files_open_listed(&files.files, true));
	TRY(dry_run ? show_plan(&plan, &ramdisk)
		    : mount_plan(&plan, &ramdisk, operands->items[ROOT_DIR]));
	super_files_warn_unused(&files.files, NULL);
	return NULL;
}

const struct cli_verb mount_all_verb = {
	.name = "mount-all",
	.operands = "FSTAB DIR IMAGE...",
	.summary = "Mount a device's disk or images under DIR as its init would, with verity",
	.example = "fsmount mount-all --read-only fstab.qcom /mnt/phone super.img vbmeta*.img",
	.options = options,
	.min_operands = 3,
	.max_operands = CLI_ANY,
	.run = run,
};
