/* Formats a blank partition with Android's mke2fs or make_f2fs. */
#include <inttypes.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/late/late.h"
#include "fsmount/program.h"

#define E2FSDROID "/system/bin/e2fsdroid"
#define CRYPTO_FOOTER_SIZE 16384

/* A command in the making. Running out of memory is remembered. */
struct command {
	struct arena arena;
	struct strvec words;
	struct error *error;
};

static void command_free(struct command *command)
{
	arena_free(&command->arena);
	vec_free(&command->words);
	error_free(command->error);
}

static void add(struct command *command, const char *word)
{
	if (!command->error)
		command->error = word ? vec_push(&command->words, word) : error_no_memory();
}

#define add_printf(command, ...) add(command, arena_printf(&(command)->arena, __VA_ARGS__))

static struct error *run_command(struct command *command)
{
	TRY(TAKE(command->error));
	TRY(vec_push(&command->words, NULL));
	return program_run(command->words.items, NULL);
}

static bool wants_project_ids(const struct mount_env *env, const struct fstab_entry *entry)
{
	return release_has(TRAIT_PROJECT_QUOTAS_ALWAYS) ||
	       (late_is_data(entry) && late_wants_project_quota(env));
}

/* Full-disk encryption keeps its key behind the filesystem, should the user turn it on. */
static uint64_t less_footer(const struct fstab_entry *entry, uint64_t size)
{
	bool footer =
		vold_encryption_optional(entry) && strstr(entry->flags_text, "encryptable=footer");

	return footer ? size - MIN(size, CRYPTO_FOOTER_SIZE) : size;
}

static struct error *format_ext4(const struct mount_env *env, const struct late_volume *volume,
				 uint64_t size)
{
	const char *device = volume->node.path;
	const char *const label[] = { E2FSDROID, "-e", "-a", volume->entry->target, device, NULL };
	AUTO(command_free) struct command command = { 0 };

	add(&command, "/system/bin/mke2fs");
	add(&command, "-text4");
	add_printf(&command, "-b%d", BLOCK_SIZE_4K);
	/* Project quotas need the larger inodes. */
	if (wants_project_ids(env, volume->entry))
		add(&command, "-I512");
	if (volume->entry->flags & FSTAB_METADATA_CSUM)
		add(&command, "-Ometadata_csum,64bit,extent");
	add(&command, device);
	add_printf(&command, "%" PRIu64, less_footer(volume->entry, size) / BLOCK_SIZE_4K);
	TRY(run_command(&command));
	/* It only sets SELinux labels, which a system without it does not have. */
	return program_exists(E2FSDROID) ? program_run(label, NULL) : NULL;
}

static void add_f2fs_devices(struct command *command, const struct late_devices *devices)
{
	if (devices->zoned)
		add(command, "-m");
	vec_each(device, devices) {
		bool alias = str_equal(device->kind, "exp_alias");

		add_printf(command, "-c%s%s%s", device->path, alias ? "@" : "",
			   alias ? str_basename(device->path) : "");
	}
}

static void add_f2fs_features(struct command *command, const struct mount_env *env,
			      const struct fstab_entry *entry)
{
	if (wants_project_ids(env, entry))
		add(command, "-Oproject_quota,extra_attr");
	if (late_wants_casefold(env, entry)) {
		add(command, "-Ocasefold");
		add(command, "-Cutf8");
	}
	if (entry->flags & FSTAB_FS_COMPRESS)
		add(command, "-Ocompression,extra_attr");
}

static struct error *format_f2fs(const struct mount_env *env, const struct late_volume *volume,
				 uint64_t size)
{
	const struct fstab_entry *entry = volume->entry;
	AUTO(command_free) struct command command = { 0 };
	AUTO(vec_free) struct late_devices devices = { 0 };
	unsigned page = (unsigned)getpagesize();

	TRY(late_list_devices(entry, &devices));
	/* A negative length is room to leave at the end. */
	if (entry->length > 0)
		size = (uint64_t)entry->length;
	else
		size -= MIN(size, -(uint64_t)entry->length);
	add(&command, "/system/bin/make_f2fs");
	add(&command, "-gandroid");
	add_f2fs_features(&command, env, entry);
	/* 4 KiB is the default, and a make_f2fs that knows no other size rejects -b. */
	if (page != BLOCK_SIZE_4K) {
		add_printf(&command, "-w%u", page);
		add_printf(&command, "-b%u", page);
	}
	add_f2fs_devices(&command, &devices);
	add(&command, volume->node.path);
	if (!devices.count)
		add_printf(&command, "%" PRIu64, less_footer(entry, size) / page);
	return run_command(&command);
}

struct error *late_format(const struct late_run *run, const struct late_volume *volume)
{
	const struct fstab_entry *entry = volume->entry;
	struct image *image = NULL;

	TRY(image_open(volume->node.path, &image));

	uint64_t size = image->size;

	image_close(&image);
	log_info("formatting %s as %s for %s", volume->node.path, entry->type, entry->target);
	if (str_equal(entry->type, "ext4"))
		return format_ext4(run->env, volume, size);
	if (str_equal(entry->type, "f2fs"))
		return format_f2fs(run->env, volume, size);
	return error_fault("format-unsupported", "only ext4 and f2fs can be formatted, not %s",
			   entry->type);
}
