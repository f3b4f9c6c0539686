/* init.rc's mount_all: each mount point's lines in turn, then formatting or vold if they fail. */
#include "fsmount/mount_all.h"

#include <sys/stat.h>

#include "common/log.h"
#include "common/mounts.h"
#include "common/release.h"
#include "common/str.h"
#include "fsmount/late/late.h"
#include "fsmount/late/vdc.h"

#define PAGE_SIZE_4K 4096
#define ANY_ENCRYPTION (FSTAB_FILE_ENCRYPTION | FSTAB_FORCE_ENCRYPT | FSTAB_ENCRYPTABLE)

/* The lines of one mount point. */
struct group {
	const struct fstab_entry *lines;
	size_t count;
	struct late_volume first;
	bool format_failed;
};

struct error *mount_may_destroy(const char *action)
{
	if (!release_older_than(RELEASE_OLDEST_SECOND_STAGE))
		return NULL;

	struct error *error = error_fault("release-too-old", "refusing to %s on %s", action,
					  release_name());

	error_fix(error, "boot this release with its own second stage");
	return error;
}

static bool is_data(const struct fstab_entry *entry)
{
	return str_equal(entry->target, "/data");
}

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

/* On success, group->first is the line that is mounted. */
static struct error *try_lines(struct late_run *run, struct group *group)
{
	AUTO(error_release) struct error *first = NULL;

	for (const struct fstab_entry *line = group->lines; line < group->lines + group->count;
	     line++) {
		struct late_volume volume = group->first;
		struct error *error = vold_check_encryption(line);

		if (str_equal(line->source, group->lines->source)) {
			volume.entry = line;
		} else {
			volume = (struct late_volume){ .entry = line };
			error = error ?: late_find_device(run, &volume);
		}
		error = error ?: late_mount(run, &volume);
		if (!error) {
			group->first = volume;
			return NULL;
		}
		/* The refusal of a line of the right type says more. */
		if (!first || error_is(first, "filesystem-wrong-type")) {
			error_free(first);
			first = TAKE(error);
		}
		error_free(error);
	}
	return TAKE(first);
}

/* In AOSP, too, an encrypted volume outranks an earlier format that failed. */
static void note_encrypted(struct late_run *run)
{
	run->outcome = MOUNT_ENCRYPTED;
	log_failure(LEVEL_ERROR, TAKE(run->format_error));
	if (!*late_property(run->env, "ro.crypto.type"))
		run->env->set_property(run->env->context, "ro.crypto.type", "file");
}

/* vold reports success once it has set up the cipher, whatever becomes of the mount. */
static struct error *confirm_mounted(struct late_run *run, const char *target)
{
	const char *parent = TRY_ALLOC(arena_printf(&run->arena, "%s/..", target));
	struct stat inside, outside;

	TRY_SYS(stat(target, &inside), "%s", target);
	TRY_SYS(stat(parent, &outside), "%s", parent);
	if (inside.st_dev != outside.st_dev)
		return NULL;
	return error_fault(VDC_VOLD_FAILED, "vold has unlocked it, but could not mount it");
}

static struct error *encrypt_if_asked(struct late_run *run, const struct late_volume *volume)
{
	const struct fstab_entry *entry = volume->entry;

	if (vold_encryption_optional(entry))
		run->outcome = MOUNT_ENCRYPTABLE;
	if (entry->flags & FSTAB_FILE_ENCRYPTION)
		note_encrypted(run);
	if (!vold_encrypts_metadata(entry))
		return NULL;
	TRY_IN(late_unmount(entry->target), "it is to be encrypted");
	TRY(vold_encrypt(run, volume, volume->formatted));
	return confirm_mounted(run, entry->target);
}

/* An f2fs is tied to its page size, so a device that can switch between sizes avoids it. */
static const struct fstab_entry *choose_format(const struct late_run *run,
					       const struct group *group)
{
	if (getpagesize() == PAGE_SIZE_4K ||
	    !late_enabled(run->env, "ro.product.build.16k_page.enabled"))
		return group->lines;
	for (const struct fstab_entry *line = group->lines; line < group->lines + group->count;
	     line++)
		if ((line->flags & FSTAB_FORMATTABLE) && !str_equal(line->type, "f2fs") &&
		    str_equal(line->source, group->lines->source))
			return line;
	return group->lines;
}

static struct error *format_and_mount(struct late_run *run, struct group *group)
{
	struct late_volume *volume = &group->first;
	struct error *error;

	TRY(mount_may_destroy("format it"));
	vold_drop_checkpoint(run, volume);
	volume->entry = choose_format(run, group);
	if (vold_encrypts_metadata(volume->entry) && is_data(volume->entry)) {
		note_encrypted(run);
		error = vold_encrypt(run, volume, true);
		/* Only what vold has tried itself is worth trying another way. */
		if (!error_is(error, VDC_VOLD_FAILED))
			return error ?: confirm_mounted(run, volume->entry->target);
		log_failure(LEVEL_ERROR, error);
	}
	error = late_format(run, volume);
	if (error) {
		/* An ordinary Linux system may well have no formatter. */
		group->format_failed = release_stated() || !error_is(error, "program-missing");
		return error_context(error, "cannot format it");
	}
	volume->formatted = true;
	TRY(vold_start_checkpoint(run, volume));
	TRY(try_lines(run, group));
	return encrypt_if_asked(run, volume);
}

/* Whatever cannot be read is not known to be blank. */
static bool is_wiped(const struct late_volume *volume)
{
	struct fs_probe fs = { 0 };

	error_free(fs_probe_path(volume->node.path, &fs));
	return fs.wiped;
}

static struct error *mount_group(struct late_run *run, struct group *group)
{
	const struct fstab_entry *entry = group->lines;
	bool interrupted = vold_was_interrupted(entry);
	AUTO(error_release)
	struct error *error = interrupted ? error_fault("mount-encryption-interrupted",
							"its encryption was interrupted")
					  : try_lines(run, group);

	if (!error)
		return encrypt_if_asked(run, &group->first);
	if (error->code == EBUSY || error->code == EACCES || error->code == ENOMEM)
		return TAKE(error);
	if ((entry->flags & FSTAB_FORMATTABLE) && (interrupted || is_wiped(&group->first)))
		return format_and_mount(run, group);
	if (vold_encryption_optional(entry))
		return error_context(TAKE(error), "it may be under full-disk encryption, which is not supported");
	/* A filesystem that can be recognised is not ciphertext, so vold has no key to it. */
	if (interrupted || !vold_encrypts_metadata(entry) || error_is(error, "filesystem-remains"))
		return TAKE(error);
	note_encrypted(run);
	TRY(vold_mount(run, &group->first));
	return confirm_mounted(run, entry->target);
}

static bool is_encrypted_data(const struct group *group)
{
	for (size_t i = 0; i < group->count; i++)
		if (is_data(&group->lines[i]) && (group->lines[i].flags & ANY_ENCRYPTION))
			return true;
	return false;
}

/* `counts` is false for a device that is missing or fails AVB. */
static void file_failure(struct late_run *run, const struct group *group, bool counts,
			 struct error *error)
{
	const struct fstab_entry *entry = group->lines;

	if (group->format_failed && is_data(entry))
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

static void handle_group(struct late_run *run, struct group *group)
{
	struct error *error = vold_check_encryption(group->lines);
	bool counts = true;

	if (!error) {
		error = late_find_device(run, &group->first)
				?: vold_start_checkpoint(run, &group->first);
		counts = !error;
	}
	error = error ?: mount_group(run, group);
	if (error)
		file_failure(run, group, counts, error);
}

/* The first stage has no vold, so whatever it has mounted is in the clear. */
static void refuse_early_encryption(struct late_run *run, const struct fstab_entry *entry)
{
	unsigned both = FSTAB_FIRST_STAGE | FSTAB_FILE_ENCRYPTION;

	/* One that the first stage found blank may have been set up by an earlier mount_all. */
	if (!is_data(entry) || (entry->flags & both) != both ||
	    *late_property(run->env, "ro.crypto.type"))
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
		run->outcome = error_is(error, VDC_VOLD_FAILED) ? MOUNT_DATA_LOCKED
								: MOUNT_DATA_UNUSABLE;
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
		struct group group = { entry, 1, { .entry = entry }, false };

		if (is_due(entry, phase, &mounted)) {
			group.count = fstab_alternatives(fstab, entry);
			handle_group(&run, &group);
		} else if (phase != MOUNT_EARLY) {
			refuse_early_encryption(&run, entry);
		}
		i += group.count;
	}
	if (release_has(TRAIT_DATA_TYPE_PROPERTY))
		log_failure(LEVEL_ERROR, report_data_type(env));

	struct error *error = conclude(&run, phase);

	*outcome = run.outcome;
	return error;
}
