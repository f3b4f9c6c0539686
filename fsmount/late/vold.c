/* Hands encryption and checkpoints to Android's vold, through its client vdc. */
#include <inttypes.h>
#include <limits.h>
#include <sys/sysmacros.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/block/system_nodes.h"
#include "fsmount/late/late.h"
#include "fsmount/late/vdc.h"
#include "fsmount/program.h"

#define BOW_NAME "bow"
#define BOW_BLOCK_SIZE 4096
/* Devices launched with Android 10 or earlier keep the disk's own block size under dm-bow. */
#define LAST_OLD_BOW_API_LEVEL 29

bool vold_encrypts_metadata(const struct fstab_entry *entry)
{
	return entry->key_directory && (entry->flags & FSTAB_FILE_ENCRYPTION);
}

bool vold_encryption_optional(const struct fstab_entry *entry)
{
	unsigned kinds = FSTAB_ENCRYPTABLE | FSTAB_FORCE_ENCRYPT | FSTAB_FILE_ENCRYPTION;

	return (entry->flags & kinds) == FSTAB_ENCRYPTABLE &&
	       release_has(TRAIT_OPTIONAL_DISK_ENCRYPTION);
}

/* Its own init has left such a volume in the clear, and encrypting it now would take a wipe. */
static struct error *check_bare_flag(const struct fstab_entry *entry)
{
	if (!entry->bare_file_encryption || release_has(TRAIT_BARE_FILE_ENCRYPTION))
		return NULL;

	struct error *error =
		error_fault("mount-encryption-unavailable",
			    "%s does not know fileencryption without a value", release_name());

	error_fix(error, "write fileencryption=aes-256-xts, or remove the flag");
	return error;
}

struct error *vold_check_encryption(const struct fstab_entry *entry)
{
	if (!vold_encryption_optional(entry))
		TRY(fstab_check_encryption(entry));
	TRY(check_bare_flag(entry));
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

	return release_has(TRAIT_FORMAT_IF_INTERRUPTED) && vold_encrypts_metadata(entry) &&
	       !log_failure(LEVEL_ERROR, str_format(path, sizeof(path), "%s/in_progress",
						    entry->key_directory)) &&
	       access(path, R_OK) == 0;
}

static struct error *describe(struct late_run *run, const struct late_volume *volume,
			      struct vdc_volume *words)
{
	const struct fstab_entry *entry = volume->entry;
	AUTO(vec_free) struct late_devices devices = { 0 };
	struct arena *arena = &run->arena;

	TRY(late_list_devices(entry, &devices));
	*words = (struct vdc_volume){ volume->node.path, entry->target,
				      entry->type,       .zoned_device = devices.zoned ?: "",
				      .devices = "",     .aliased = "" };
	words->length = TRY_ALLOC(arena_printf(arena, "%" PRId64, entry->length));
	vec_each(device, &devices) {
		const char *space = device == devices.items ? "" : " ";

		words->devices = TRY_ALLOC(
			arena_printf(arena, "%s%s%s", words->devices, space, device->path));
		words->aliased = TRY_ALLOC(arena_printf(arena, "%s%s%d", words->aliased, space,
							str_equal(device->kind, "exp_alias")));
	}
	return NULL;
}

struct error *vold_encrypt(struct late_run *run, const struct late_volume *volume, bool format)
{
	struct vdc_volume words;

	TRY(mount_may_destroy("encrypt it"));
	TRY(describe(run, volume, &words));
	return vdc_encrypt(&words, format);
}

struct error *vold_mount(struct late_run *run, const struct late_volume *volume)
{
	struct vdc_volume words;

	TRY(describe(run, volume, &words));
	return vdc_mount(&words);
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
	TRY(system_nodes_open_mapper(&run->control));
	TRY(dm_create(&run->control, BOW_NAME, &table, &device));
	return system_nodes_find_mapped(&volume->node, &device);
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
