/* init.rc's mount_all: which entries are due, and what their failures mean for the boot. */
#include "fsmount/late/mount_all.h"

#include "common/android/release.h"
#include "common/log.h"
#include "common/mounts.h"
#include "common/str.h"
#include "fsmount/late/late.h"
#include "fsmount/late/vdc.h"
#include "fsmount/update/remount.h"

#define ANY_ENCRYPTION (FSTAB_FILE_ENCRYPTION | FSTAB_FORCE_ENCRYPT | FSTAB_ENCRYPTABLE)

static bool is_due(const struct fstab_entry *entry, enum mount_phase phase,
		   const struct mounts *mounted)
{
	bool late = entry->flags & FSTAB_LATE_MOUNT;

	/* The first stage cannot format, so it leaves a blank partition for us. */
	if ((entry->flags & FSTAB_FIRST_STAGE) &&
	    (!(entry->flags & FSTAB_FORMATTABLE) || mounts_find(mounted, entry->target)))
		return false;
	return !(entry->flags & (FSTAB_VOLD_MANAGED | FSTAB_RECOVERY_ONLY)) &&
	       fstab_is_filesystem(entry) && phase != (late ? MOUNT_EARLY : MOUNT_LATE) &&
	       !str_equal(entry->target, "/") && !str_equal(entry->target, "/system");
}

static bool is_encrypted_data(const struct late_group *group)
{
	for (size_t i = 0; i < group->count; i++)
		if (late_is_data(&group->entries[i]) && (group->entries[i].flags & ANY_ENCRYPTION))
			return true;
	return false;
}

/* `counts` is false for a device that is missing or fails AVB. */
static void file_failure(struct late_run *run, const struct late_group *group, bool counts,
			 struct error *error)
{
	const struct fstab_entry *entry = group->entries;

	if (group->format_failed && late_is_data(entry))
		run->data_format_failed = error_is(error, "program-failed");
	if (is_encrypted_data(group))
		late_collect(&run->data_error, entry, error);
	else if (entry->flags & FSTAB_NO_FAIL)
		log_failure_at(LEVEL_INFO, entry->file, entry->line,
			       error_context(error, "going on without %s", entry->target));
	else if (group->format_failed)
		late_collect(&run->format_error, entry, error);
	else
		late_collect(counts ? &run->first_error : NULL, entry, error);
}

/* Entries that name another device get a turn of their own if the first device is not there. */
static size_t count_same_source(const struct late_group *group)
{
	size_t count = 1;

	while (count < group->count &&
	       str_equal(group->entries[count].source, group->entries->source))
		count++;
	return count;
}

static void handle_group(struct late_run *run, struct late_group *group)
{
	struct error *error = vold_check_encryption(group->entries);

	if (error) {
		file_failure(run, group, true, error);
		return;
	}
	error = late_find_device(run, &group->first);
	/* A device that fails AVB must not give way to one that is not verified. */
	if (error && !fstab_wants_verity(group->entries))
		group->count = count_same_source(group);
	error = error ?: vold_start_checkpoint(run, &group->first);

	bool counts = !error;

	error = error ?: late_mount_group(run, group);
	if (error)
		file_failure(run, group, counts, error);
	else if (late_is_data(group->entries) &&
		 (group->first.entry->flags & FSTAB_FILE_ENCRYPTION))
		log_failure(LEVEL_INFO, TAKE(run->data_error));
}

/* The first stage has no vold, so whatever it has mounted is in the clear. */
static void refuse_early_encryption(struct late_run *run, const struct fstab_entry *entry)
{
	unsigned both = FSTAB_FIRST_STAGE | FSTAB_FILE_ENCRYPTION;

	if (!late_is_data(entry) || (entry->flags & both) != both || late_data_is_ready(run->env))
		return;

	struct error *error = error_fault("mount-encryption-unavailable",
					  "the first stage cannot mount it with encryption");

	error_fix(error, "remove first_stage_mount from the entry");
	late_collect(&run->data_error, entry, error);
}

static struct error *report_data_type(const struct mount_env *env)
{
	AUTO(mounts_free) struct mounts mounted = { 0 };

	TRY(mounts_read(&mounted, &tree_system));

	const struct mount_row *data = mounts_find(&mounted, "/data");

	if (data && !*late_property(env, "ro.fstype.data"))
		env->set_property(env->context, "ro.fstype.data", data->type);
	return NULL;
}

/* Returns the gravest error, and logs the others. */
static struct error *conclude(struct late_run *run, enum mount_phase phase)
{
	/* AOSP heeds a failed format only if all else went well, and never in the early phase. */
	bool format_decides = !run->first_error && phase != MOUNT_EARLY;
	struct error *error = TAKE(run->data_error);

	if (error)
		run->outcome =
			error_is(error, VDC_VOLD_FAILED) ? MOUNT_DATA_LOCKED : MOUNT_DATA_UNUSABLE;
	else if (run->format_error && format_decides)
		run->outcome = MOUNT_FORMAT_FAILED;
	error = error ?: TAKE(run->first_error) ?: TAKE(run->format_error);
	if (error && run->data_format_failed && format_decides)
		run->outcome = MOUNT_NEEDS_WIPE;
	log_failure(LEVEL_ERROR, TAKE(run->first_error));
	log_failure(LEVEL_ERROR, TAKE(run->format_error));
	return error;
}

struct error *mount_all(const struct mount_env *env, const struct fstab *fstab,
			enum mount_phase phase, enum mount_outcome *outcome)
{
	AUTO(late_run_free) struct late_run run = { .env = env };
	AUTO(mounts_free) struct mounts mounted = { 0 };

	*outcome = MOUNT_DATA_UNUSABLE;
	TRY(mounts_read(&mounted, &tree_system));
	late_init_trust(&run);
	for (size_t i = 0; i < fstab->count;) {
		const struct fstab_entry *entry = &fstab->items[i];
		struct late_group group = { entry, 1, { .entry = entry }, false };

		if (is_due(entry, phase, &mounted)) {
			group.count = fstab_alternatives(fstab, entry);
			/* vold would refuse to open it a second time. */
			if (is_encrypted_data(&group) && late_data_is_ready(env))
				run.outcome = MOUNT_ENCRYPTED;
			else
				handle_group(&run, &group);
		} else if (phase != MOUNT_EARLY) {
			refuse_early_encryption(&run, entry);
		}
		i += group.count;
	}
	if (release_is_debug_build() && !fstab_in_recovery(&tree_system))
		log_failure(LEVEL_WARNING, remount_cover_all(fstab));
	if (release_has(TRAIT_DATA_TYPE_PROPERTY))
		log_failure(LEVEL_ERROR, report_data_type(env));

	struct error *error = conclude(&run, phase);

	*outcome = run.outcome;
	return error;
}
