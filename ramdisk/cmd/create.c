/* The create verb: a bootable ramdisk from an fstab and a kernel's modules. */
#include "avb/sign/rsa_key.h"
#include "common/image/offline/output.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/fstab/fstab.h"
#include "ramdisk/archive/initramfs_write.h"
#include "ramdisk/cmd/implied.h"
#include "ramdisk/cmd/verbs.h"
#include "ramdisk/edit/module_pack.h"

#define INIT_MODE 0750
#define FSTAB_MODE 0644
#define SECOND_STAGE_PATH "system/bin/init"

static const char *output_path, *fstab_path, *module_dir, *module_list, *kernel_path, *init_path;
static const char *compression_text = "gzip";
static struct strvec additions;
static const char *key_path;
static bool second_stage, only_named;

/* The first stage mounts on these before it reads the fstab. */
static const char *const mount_points[] = {
	"dev", "proc", "sys", "mnt", "metadata", "debug_ramdisk", "second_stage_resources",
};

static struct error *add_mount_points(struct builder *builder, const struct fstab *fstab)
{
	bool mounts_early = false;

	for (size_t i = 0; i < ARRAY_SIZE(mount_points); i++)
		TRY(builder_add_dir(builder, mount_points[i]));
	vec_each(entry, fstab) {
		if (!(entry->flags & FSTAB_FIRST_STAGE))
			continue;
		mounts_early = true;
		if (fstab_is_filesystem(entry) && *entry->target == '/')
			TRY_IN(builder_add_dir(builder, entry->target), "%s:%u", entry->file,
			       entry->line);
	}
	if (!mounts_early)
		log_at(LEVEL_WARNING, fstab_path, 0,
		       "no entry has first_stage_mount, so the first stage will mount nothing");
	return NULL;
}

/* Only the public half is stored. */
static struct error *add_key(struct builder *builder, const struct fstab *fstab)
{
	AUTO(avb_key_free) struct avb_key key = { 0 };
	struct arena *arena = &builder->files.arena;
	bool added = false;

	TRY(output_check_distinct(output_path, key_path));
	TRY(avb_key_load(&key, key_path));

	struct span stored = { TRY_ALLOC(
				       arena_copy(arena, key.public_key.data, key.public_key.size)),
			       key.public_key.size };

	vec_each(entry, fstab) {
		const char *paths = entry->avb_keys;

		if (!paths || *paths != '/')
			continue;

		const char *path = TRY_ALLOC(arena_copy(arena, paths, strcspn(paths, ":")));

		if (str_ends_with(path, "/"))
			path = TRY_ALLOC(arena_printf(arena, "%skey.avbpubkey", path));
		TRY(builder_add_file(builder, path, FSTAB_MODE, stored));
		added = true;
	}
	return added ? NULL
		     : error_new("--key has no place: no entry of %s has avb_keys=/PATH",
				 fstab_path);
}

static struct error *add_fstab(struct builder *builder, struct fstab *fstab)
{
	const char *name = str_basename(fstab_path);
	const char *suffix = str_after(name, "fstab.");
	struct span text;

	TRY(host_files_read(&builder->files, fstab_path, &text));
	TRY(fstab_parse(fstab, fstab_path, text.data, text.size));
	TRY(add_mount_points(builder, fstab));
	if (key_path)
		TRY(add_key(builder, fstab));
	return builder_add_file(builder, suffix && *suffix ? name : str_basename(FSTAB_FALLBACK),
				FSTAB_MODE, text);
}

static struct error *read_kernel(struct builder *builder, struct init_target *target)
{
	struct span kernel;

	TRY(host_files_read(&builder->files, kernel_path, &kernel));
	*target = (struct init_target){ arch_of_kernel(kernel), kernel_path };
	if (target->arch == ARCH_UNKNOWN)
		return error_fault("kernel-unknown",
				   "cannot tell which architecture %s is a kernel for",
				   kernel_path);
	return NULL;
}

static struct error *add_inits(struct builder *builder, struct init_target target)
{
	struct span init;

	TRY(inits_load(INITS_FIRST_STAGE, init_path, target, &builder->files, &init));
	TRY(builder_add_file(builder, "init", INIT_MODE, init));
	if (!second_stage)
		return NULL;
	if (target.arch == ARCH_UNKNOWN)
		target.arch = arch_of_elf(init);
	TRY(inits_load(INITS_SECOND_STAGE, NULL, target, &builder->files, &init));
	return builder_add_file(builder, SECOND_STAGE_PATH, INIT_MODE, init);
}

static struct error *add_addition(struct builder *builder, const char *addition)
{
	const char *colon = strstr(addition, ":/");

	if (!colon || colon == addition)
		return error_usage("--add takes SOURCE:/PATH, not '%s'", addition);
	struct arena *arena = &builder->files.arena;
	const char *source = TRY_ALLOC(arena_copy(arena, addition, (size_t)(colon - addition)));
	const char *name = str_ends_with(addition, "/") ? str_basename(source) : "";

	return builder_add_host(builder, source,
				TRY_ALLOC(arena_printf(arena, "%s%s", colon + 1, name)));
}

static struct error *check_usage(const struct strvec *modules, enum compression *compression)
{
	AUTO(error_release)
	struct error *unknown = compression_from_name(compression_text, compression);

	if (unknown || *compression == COMPRESSION_LZ4_FRAME)
		return error_usage("--compression takes gzip, lz4, xz, lzma, zstd, bzip2, lzo or "
				   "none, not '%s'",
				   compression_text);
	if ((modules->count || module_list) && !module_dir)
		return error_usage(
			"modules are named, but no --modules directory to take them from");
	return NULL;
}

static struct error *run_create(const struct strvec *modules)
{
	AUTO(builder_free) struct builder builder = { 0 };
	AUTO(buf_free) struct buf packed = { 0 };
	AUTO(fstab_free) struct fstab fstab = { 0 };
	AUTO(vec_free) struct strvec implied = { 0 };
	const struct module_wishes wishes = { module_list, modules, &implied };
	struct init_target target = { 0 };
	enum compression compression;

	TRY(check_usage(modules, &compression));
	TRY(add_fstab(&builder, &fstab));
	if (!only_named)
		TRY(implied_modules(&fstab, &implied));
	if (kernel_path)
		TRY(read_kernel(&builder, &target));
	if (module_dir)
		TRY(module_pack(&builder, module_dir, &wishes, &target));
	TRY(add_inits(&builder, target));
	vec_each(addition, &additions)
		TRY(add_addition(&builder, *addition));
	TRY(host_files_protect(&builder.files, output_path));
	TRY(output_check_distinct(output_path, module_list));
	TRY(initramfs_pack(&builder.cpio, compression, &packed));
	return output_save(output_path, packed.data, packed.size);
}

static const struct cli_option options[] = {
	{ "output", "FILE", "The ramdisk to write", 'o', .required = true, .text = &output_path },
	{ "fstab", "FILE", "Stored under its name if that is fstab.X, or else as " FSTAB_FALLBACK,
	  .required = true, .text = &fstab_path },
	{ "modules", "DIR", "A kernel's lib/modules/RELEASE, with its modules.dep",
	  .text = &module_dir },
	{ "list", "FILE", "Names of modules, one a line, to load before those given as arguments",
	  .text = &module_list },
	{ "only-named", NULL, "Add no module that the fstab merely implies", .flag = &only_named },
	{ "key", "FILE", "Store this key's public half where avb_keys= looks for it",
	  .text = &key_path },
	{ "add", "SOURCE:/PATH", "Add a file or a directory; may be repeated", .list = &additions },
	{ "compression", "NAME", "gzip (the default), lz4, xz, lzma, zstd, bzip2, lzo or none",
	  .text = &compression_text },
	{ "kernel", "FILE",
	  "Choose and check the init and the modules by this kernel's architecture",
	  .text = &kernel_path },
	{ "init", "FILE", "Use this program, not the installed first stage", .text = &init_path },
	{ "second-stage", NULL, "Add the second stage as /" SECOND_STAGE_PATH ", as for recovery",
	  .flag = &second_stage },
	{ 0 },
};

const struct cli_verb ramdisk_create_verb = {
	.name = "create",
	.operands = "[MODULE...]",
	.summary = "Make a bootable ramdisk from an fstab and the modules that it needs",
	.example = "ramdisk create --fstab fstab --modules lib/modules/6.1.0 virtio_blk -o "
		   "ramdisk.img",
	.options = options,
	.max_operands = CLI_ANY,
	.run = run_create,
};
