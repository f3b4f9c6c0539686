/* Hands encryption and checkpoints to Android's vold, through its client vdc. */
#include <inttypes.h>
#include <limits.h>
#include <sys/sysmacros.h>

#include "common/log.h"
#include "common/str.h"
#include "fsmount/late/late.h"
#include "fsmount/program.h"
#include "fsmount/running.h"

#define VDC "/system/bin/vdc"
#define BOW_NAME "bow"
#define BOW_BLOCK_SIZE 4096
/* Devices launched with Android 10 or earlier keep the disk's own block size under dm-bow. */
#define LAST_OLD_BOW_API_LEVEL 29

/* The device= flags of a line, as vdc takes them. */
struct device_lists {
	struct buf paths;
	struct buf aliased;
	const char *zoned;
};

static void device_lists_free(struct device_lists *lists)
{
	buf_free(&lists->paths);
	buf_free(&lists->aliased);
}

static struct error *list_devices(const struct fstab_entry *entry, struct device_lists *lists)
{
	lists->zoned = "false";
	for (const struct fstab_device *device = entry->devices; device; device = device->next) {
		const char *space = lists->paths.size ? " " : "";

		if (access(device->path, F_OK) < 0)
			continue;
		if (str_equal(device->kind, "zoned"))
			lists->zoned = "true";
		buf_printf(&lists->paths, "%s%s", space, device->path);
		buf_printf(&lists->aliased, "%s%d", space, str_equal(device->kind, "exp_alias"));
	}
	return buf_check(&lists->paths) ?: buf_check(&lists->aliased);
}

bool vold_encrypts_metadata(const struct fstab_entry *entry)
{
	return entry->key_directory && (entry->flags & FSTAB_FILE_ENCRYPTION);
}

struct error *vold_check_encryption(const struct fstab_entry *entry)
{
	TRY(fstab_check_encryption(entry));
	if (!(entry->flags & FSTAB_FILE_ENCRYPTION) || program_exists(VDC))
		return NULL;

	struct error *error =
		error_fault("mount-encryption-unavailable",
			    "it is to be encrypted, which takes Android's vold; left unmounted");

	error_wanted(error, "%s", VDC);
	error_found(error, "no such program");
	error_fix(error, "install vold, or remove fileencryption= to store the data in the clear");
	return error;
}

bool vold_was_interrupted(const struct fstab_entry *entry)
{
	char path[PATH_MAX];

	return vold_encrypts_metadata(entry) &&
	       !log_failure(LEVEL_ERROR, str_format(path, sizeof(path), "%s/in_progress",
						    entry->key_directory)) &&
	       access(path, F_OK) == 0;
}

struct error *vold_encrypt(struct late_run *run, const struct late_volume *volume, bool format)
{
	const struct fstab_entry *entry = volume->entry;
	const char *length = TRY_ALLOC(arena_printf(&run->arena, "%" PRId64, entry->length));
	AUTO(device_lists_free) struct device_lists lists = { 0 };

	TRY(list_devices(entry, &lists));
	return program_run((const char *const[]){ VDC, "cryptfs", "encryptFstab", volume->node.path,
						  entry->target, format ? "true" : "false",
						  entry->type, lists.zoned, length,
						  buf_text(&lists.paths), buf_text(&lists.aliased),
						  NULL },
			   NULL);
}

struct error *vold_mount(const struct late_volume *volume)
{
	AUTO(device_lists_free) struct device_lists lists = { 0 };

	TRY(list_devices(volume->entry, &lists));
	return program_run((const char *const[]){ VDC, "cryptfs", "mountFstab", volume->node.path,
						  volume->entry->target, lists.zoned,
						  buf_text(&lists.paths), NULL },
			   NULL);
}

static bool needs_checkpoint(struct late_run *run)
{
	const char *const argv[] = { VDC, "checkpoint", "needsCheckpoint", NULL };
	int answer = 0;

	if (!run->asked_checkpoint) {
		log_failure(LEVEL_ERROR, program_run(argv, &answer));
		run->needs_checkpoint = answer == 1;
	}
	run->asked_checkpoint = true;
	return run->needs_checkpoint;
}

static struct error *map_bow(struct late_run *run, struct late_volume *volume)
{
	const struct mount_env *env = run->env;
	bool old = late_number(env, "ro.product.first_api_level", 0) <= LAST_OLD_BOW_API_LEVEL;
	bool sized = late_number(env, "ro.crypto.dm_default_key.options_format.version",
				 old ? 1 : 2) > 1;
	dev_t number = volume->node.number;
	AUTO(image_close) struct image *image = NULL;
	AUTO(dm_table_free) struct dm_table table = { 0 };
	struct dm_device device;
	char params[DM_NAME_SIZE];

	TRY(image_open(volume->node.path, &image));
	TRY(str_format(params, sizeof(params), "%u:%u%s", major(number), minor(number),
		       sized ? " 1 block_size:4096" : ""));
	dm_table_add(&table, image->size / BOW_BLOCK_SIZE * BOW_BLOCK_SIZE / DM_SECTOR_SIZE, "bow",
		     params);
	TRY(running_open_mapper(&run->control));
	TRY(dm_create(&run->control, BOW_NAME, &table, &device));
	return running_mapped_node(&volume->node, &device);
}

struct error *vold_start_checkpoint(struct late_run *run, struct late_volume *volume)
{
	unsigned flags = volume->entry->flags;
	const char *const restore[] = { VDC, "checkpoint", "restoreCheckpoint", volume->node.path,
					NULL };
	int unchanged;

	volume->plain = volume->node;
	/* Only vold starts an update's checkpoint, so without it there is none. */
	if (!(flags & (FSTAB_CHECKPOINT_BLOCK | FSTAB_CHECKPOINT_FS)) || !program_exists(VDC))
		return NULL;
	if (flags & FSTAB_CHECKPOINT_BLOCK)
		log_failure(LEVEL_ERROR, program_run(restore, &unchanged));
	volume->checkpointed = needs_checkpoint(run);
	if (volume->checkpointed && !(flags & FSTAB_CHECKPOINT_FS))
		TRY_IN(map_bow(run, volume), "cannot start a checkpoint");
	return NULL;
}

void vold_drop_checkpoint(struct late_run *run, struct late_volume *volume)
{
	if (volume->node.number != volume->plain.number)
		log_failure(LEVEL_ERROR, dm_remove(&run->control, BOW_NAME));
	volume->node = volume->plain;
	volume->checkpointed = false;
}
