/* Each step calls into a library, and decides which of its failures end the boot. */
#include "firststage/steps.h"

#include <sys/stat.h>

#include "common/android/release.h"
#include "common/clock.h"
#include "common/fatal.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "firststage/console.h"
#include "firststage/early.h"
#include "firststage/initrd.h"
#include "firststage/passed_files.h"
#include "firststage/rcu.h"
#include "ramdisk/free.h"

struct error *step_read_arguments(struct boot *boot)
{
	umask(0);
	TRY(early_mount_kernel_views());
	TRY(bootargs_load(&boot->args, &tree_system));
	fatal_configure(&boot->args);
	boot->mode = mode_choose(&boot->args, &tree_system);
	return NULL;
}

struct error *step_set_up(struct boot *boot)
{
	const struct mode *mode = &boot->mode;

	TRY(mounts_read(&boot->inherited, &tree_system));
	TRY(early_set_up(&boot->inherited, mode->android));
	if (mode->android)
		TRY(handoff_reset_environment());
	boot->ramdisk = ramdisk_hold(&boot->inherited);
	/* Only the machine's own init holds the ramdisk; a container leaves the kernel alone. */
	boot->rcu_setting = boot->ramdisk >= 0 ? rcu_expedite() : -1;
	boot->partitions = (struct partitions){ .args = &boot->args,
						.mode = mode,
						.inherited = &boot->inherited };
	log_info("Kindling " KINDLING_VERSION " first stage: %s boot (%s), %s", mode->name,
		 mode->reason, bootargs_unlocked(&boot->args) ? "unlocked" : "locked");
	if (mode->console_refused)
		log_failure(LEVEL_WARNING, mode_console_refusal());
	timeline_mark(&boot->timeline, "setup");
	if (!str_equal(boot->argv[1], HANDOFF_ROLE))
		return NULL;

	struct error *error = error_fault("init-loop", "the first stage was started as the second");

	error_fix(error, "install second-stage-init, not first-stage-init, as " MODE_ANDROID_INIT);
	return error;
}

static void log_modules(const struct module_boot_result *result)
{
	AUTO(buf_free) struct buf slowest = { 0 };
	const struct module_time *times = result->totals.slowest;

	for (size_t i = 0; i < MODULE_SLOWEST && times[i].name[0]; i++)
		buf_printf(&slowest, " %s=%u", times[i].name, (unsigned)(times[i].ns / NS_PER_MS));
	log_info("loaded %zu modules from %s; slowest in ms:%s", result->totals.loaded, result->dir,
		 buf_text(&slowest));
}

struct error *step_load_modules(struct boot *boot)
{
	bool keep_going = boot->mode.console != MODE_CONSOLE_OFF;
	struct module_boot_result result = { 0 };
	struct error *error = module_boot_load(&boot->args, boot->mode.kind, keep_going, &result);
	uint64_t length = timeline_mark(&boot->timeline, "modules");

	fatal_remember(result.tolerated);
	if (result.totals.loaded) {
		boot->handoff.module_ns = length;
		log_modules(&result);
	}
	if (!keep_going)
		return error;
	if (error)
		fatal_remember(error_copy(error));
	log_failure(LEVEL_ERROR, error);
	return NULL;
}

/* If there is an image to resume, the write never returns. */
void step_resume_from_hibernation(const struct boot *boot)
{
	const char *device = bootargs_get(&boot->args, MODE_ARG_RESUME);
	struct error *error = device && *device ? file_set("/sys/power/resume", device) : NULL;

	if (error)
		log_failure(LEVEL_WARNING, error_context(error, "not resuming from %s", device));
}

void step_offer_console(struct boot *boot)
{
	if (boot->mode.console != MODE_CONSOLE_SHELL)
		return;
	/* The shell is more use with the disks' nodes, unless the fstab is in another root. */
	if (boot->mode.mounts_fstab && !boot->mode.inner_root)
		log_failure(LEVEL_ERROR,
			    early_mount_create_devices(&boot->partitions.early, &boot->args));
	console_run(&boot->args);
	timeline_mark(&boot->timeline, "console");
}

struct error *step_save_ramdisk_files(struct boot *boot)
{
	if (!boot->mode.android)
		return NULL;
	return passed_files_save(boot->mode.inner_root, &boot->handoff.debuggable);
}

struct error *step_mount(struct boot *boot)
{
	struct early_mount *early = &boot->partitions.early;

	TRY(partitions_enter_inner_root(&boot->partitions));
	if (boot->mode.mounts_fstab)
		TRY(partitions_mount(&boot->partitions));
	else /* Recovery is where a broken vbmeta gets repaired, so it must still start. */
		log_failure(LEVEL_WARNING, early_mount_verify_only(early, &boot->args));
	boot->handoff.avb_version = early_mount_avb_version(early);
	timeline_mark(&boot->timeline, "mount");
	return NULL;
}

/* The release is known only now, since the ramdisk may be older or newer than the system. */
struct error *step_suit_system(const struct boot *boot)
{
	if (!boot->mode.android) {
		log_failure(LEVEL_WARNING, initrd_mount_run() ?: initrd_publish_mapped());
		return NULL;
	}
	if (!release_stated())
		log_failure(LEVEL_WARNING, release_learn(&tree_system));
	log_failure(LEVEL_WARNING, release_check_supported(RELEASE_OLDEST_FIRST_STAGE));
	return early_suit_release();
}

void step_free_ramdisk(struct boot *boot)
{
	ramdisk_free(&boot->ramdisk, boot->partitions.early.apply.daemon.program_inode);
	timeline_mark(&boot->timeline, "free");
}

struct error *step_hand_over(struct boot *boot)
{
	rcu_restore(&boot->rcu_setting);
	timeline_log(&boot->timeline);
	boot->handoff.started_ns = boot->timeline.started_ns;
	if (boot->mode.android)
		return handoff_to_android(&boot->handoff);
	return handoff_to_linux(boot->mode.init, boot->argv);
}

/* A new kernel's modules are the likeliest part of an update to fail, and they come first. */
void step_allow_rollback(struct boot *boot)
{
	struct partitions *partitions = &boot->partitions;

	if (!partitions->mode || !boot->mode.mounts_fstab)
		return;
	error_free(partitions_enter_inner_root(partitions));
	early_mount_peek_at_update(&partitions->early, &boot->args);
}
