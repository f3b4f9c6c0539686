/* One mount point of mount_all: its entries in turn, then formatting or vold if they fail. */
#include <limits.h>
#include <sys/stat.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/late/late.h"
#include "fsmount/late/vdc.h"

/* On success, group->first is the entry that is mounted. */
static struct error *try_lines(struct late_run *run, struct late_group *group)
{
	AUTO(error_release) struct error *first = NULL;
	unsigned needed = 0;

	for (const struct fstab_entry *entry = group->entries;
	     entry < group->entries + group->count; entry++) {
		if (needed & ~entry->flags)
			continue;

		struct late_volume volume = group->first;
		struct error *error = vold_check_encryption(entry);

		if (str_equal(entry->source, group->entries->source)) {
			volume.entry = entry;
		} else {
			volume = (struct late_volume){ .entry = entry };
			error = error ?: late_find_device(run, &volume);
		}
		error = error ?: late_mount(run, &volume);
		if (!error) {
			group->first = volume;
			return NULL;
		}
		/* An entry in the clear is no way round one that describes this filesystem. */
		if (!error_is(error, "filesystem-wrong-type"))
			needed |= entry->flags & FSTAB_FILE_ENCRYPTION;
		/* The refusal of an entry of the right type says more. */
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

static bool is_mounted(const char *target)
{
	char parent[PATH_MAX];
	struct stat inside, outside;

	return !log_failure(LEVEL_ERROR, str_format(parent, sizeof(parent), "%s/..", target)) &&
	       stat(target, &inside) == 0 && stat(parent, &outside) == 0 &&
	       inside.st_dev != outside.st_dev;
}

bool late_data_is_ready(const struct mount_env *env)
{
	return str_equal(late_property(env, "ro.crypto.type"), "file") && is_mounted("/data");
}

/* vold reports success once it has set up the cipher, whatever becomes of the mount. */
static struct error *confirm_mounted(const char *target)
{
	if (is_mounted(target))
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
	return confirm_mounted(entry->target);
}

/* An f2fs is tied to its page size, so a device that can switch between sizes avoids it. */
static const struct fstab_entry *choose_format(const struct late_run *run,
					       const struct late_group *group)
{
	if (getpagesize() == BLOCK_SIZE_4K ||
	    !late_enabled(run->env, "ro.product.build.16k_page.enabled"))
		return group->entries;
	for (const struct fstab_entry *entry = group->entries;
	     entry < group->entries + group->count; entry++)
		if ((entry->flags & FSTAB_FORMATTABLE) && !str_equal(entry->type, "f2fs") &&
		    str_equal(entry->source, group->entries->source))
			return entry;
	return group->entries;
}

static struct error *format_and_mount(struct late_run *run, struct late_group *group)
{
	struct late_volume *volume = &group->first;
	struct error *error;

	TRY(mount_may_destroy("format it"));
	vold_drop_checkpoint(run, volume);
	volume->entry = choose_format(run, group);
	if (vold_encrypts_metadata(volume->entry) && late_is_data(volume->entry)) {
		note_encrypted(run);
		error = vold_encrypt(run, volume, true);
		/* Only what vold has tried itself is worth trying another way. */
		if (!error_is(error, VDC_VOLD_FAILED))
			return error ?: confirm_mounted(volume->entry->target);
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
	AUTO(image_close) struct image *image = NULL;
	struct fs_probe fs = { 0 };

	error_free(image_open(volume->node.path, &image) ?: fs_probe(image, &fs));
	return fs.wiped && image && image->size >= BLOCK_SIZE_4K;
}

struct error *late_mount_group(struct late_run *run, struct late_group *group)
{
	const struct fstab_entry *entry = group->entries;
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
		return error_context(
			TAKE(error),
			"it may be under full-disk encryption, which is not supported");
	/* What starts blank is not ciphertext, so vold has no key to it. */
	if (interrupted || !vold_encrypts_metadata(entry) || error_is(error, "filesystem-remains"))
		return TAKE(error);
	note_encrypted(run);
	TRY(vold_mount(run, &group->first));
	return confirm_mounted(entry->target);
}
