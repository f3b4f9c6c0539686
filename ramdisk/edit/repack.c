/* Puts an unpacked directory together again. */
#include "common/file.h"
#include "common/image/offline/output.h"
#include "common/text.h"
#include "ramdisk/archive/initramfs_write.h"
#include "ramdisk/archive/rootfs.h"
#include "ramdisk/edit/reconcile.h"
#include "ramdisk/edit/unpack.h"

struct repacker {
	const char *dir;
	struct host_files files;
	struct manifest manifest;
	struct boot_file original;
	struct rootfs old_files;
	VEC(const struct initramfs_archive *) old_archives;
	size_t next_old;
	struct initramfs contents[BOOT_MAX_RAMDISKS];
};

static void repacker_free(struct repacker *job)
{
	for (size_t i = 0; i < BOOT_MAX_RAMDISKS; i++)
		initramfs_free(&job->contents[i]);
	vec_free(&job->old_archives);
	rootfs_free(&job->old_files);
	boot_file_close(&job->original);
	manifest_free(&job->manifest);
	host_files_free(&job->files);
}

static const char *path_of(struct repacker *job, const char *name)
{
	return reconcile_path(job->dir, name, &job->files.arena);
}

/* A NULL name leaves the data empty. */
static struct error *load(struct repacker *job, const char *name, struct span *data)
{
	return name ? host_files_read(&job->files, TRY_ALLOC(path_of(job, name)), data) : NULL;
}

static struct error *open_dir(struct repacker *job)
{
	AUTO(buf_free) struct buf text = { 0 };
	const char *path = TRY_ALLOC(path_of(job, MANIFEST_NAME));

	TRY(file_read(path, TEXT_MAX_SIZE, &text));
	TRY(manifest_parse(&job->manifest, path, (struct span){ text.data, text.size }));
	return boot_file_open(&job->original, TRY_ALLOC(path_of(job, MANIFEST_ORIGINAL)));
}

/* An original that cannot be read was unpacked raw, and has no archive to offer. */
static struct error *find_old_archives(struct repacker *job)
{
	const struct boot_image *boot = &job->original.boot;
	struct error *error = rootfs_load(&job->old_files, &boot, 1, true);

	if (error && error->code == ENOMEM)
		return error;
	if (error) {
		error_free(error);
		return NULL;
	}
	vec_each(layer, &job->old_files.layers) {
		vec_each(archive, &(*layer)->initramfs.archives)
			TRY(vec_push(&job->old_archives, archive));
	}
	return NULL;
}

/* No two compressors agree byte for byte, so an archive that is unchanged keeps its old bytes. */
static void reuse_old_bytes(struct repacker *job, struct initramfs_archive *archive)
{
	size_t count = job->old_archives.count;

	for (size_t i = 0; i < count; i++) {
		const struct initramfs_archive *old =
			job->old_archives.items[(job->next_old + i) % count];

		if (old->compression == archive->compression &&
		    initramfs_lz4_unended(old) == initramfs_lz4_unended(archive) &&
		    cpio_equal(&old->cpio, &archive->cpio)) {
			archive->stored = old->stored;
			archive->zeros_after = old->zeros_after;
			break;
		}
	}
	job->next_old++;
}

static struct error *load_ramdisk(struct repacker *job, const struct manifest_ramdisk *ramdisk,
				  struct initramfs *initramfs)
{
	if (ramdisk->archive_count && !job->old_files.nodes.count)
		TRY(find_old_archives(job));
	for (size_t i = 0; i < ramdisk->archive_count; i++) {
		const struct manifest_archive *listed = &ramdisk->archives[i];
		struct initramfs_archive fresh = {
			.compression = listed->compression,
			.zeros_after = listed->end_mark ? INITRAMFS_LZ4_END_SIZE : 0,
		};

		TRY(vec_push(&initramfs->archives, fresh));
		struct initramfs_archive *archive = &initramfs->archives.items[i];

		TRY(reconcile_archive(listed, job->dir, &job->files, &archive->cpio));
		reuse_old_bytes(job, archive);
	}
	return load(job, ramdisk->file, &initramfs->rest);
}

static struct error *load_image(struct repacker *job, struct boot_image *boot)
{
	const struct initramfs *contents[BOOT_MAX_RAMDISKS];
	const struct boot_image *old = &job->original.boot;

	if (boot->kind == old->kind && boot->header.version == old->header.version)
		boot->stored_header = old->stored_header;
	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++)
		TRY(load(job, job->manifest.sections[section], &boot->sections[section]));
	for (size_t i = 0; i < boot->ramdisks.count; i++) {
		contents[i] = &job->contents[i];
		TRY(load_ramdisk(job, &job->manifest.ramdisks[i], &job->contents[i]));
	}
	return initramfs_write_all(contents, boot);
}

/* The user may know better than we do, so what the kernel would refuse is only a warning. */
static void warn_of_faults(const struct boot_image *boot)
{
	AUTO(rootfs_free) struct rootfs rootfs = { 0 };

	if (!log_failure(LEVEL_WARNING, rootfs_load(&rootfs, &boot, 1, true)))
		rootfs_warn(&rootfs);
}

struct error *repack_image(const char *dir, struct boot_edit settings, const char *path)
{
	AUTO(repacker_free) struct repacker job = { .dir = dir };
	struct boot_image *boot = &job.manifest.boot;

	TRY(open_dir(&job));
	boot->name = path;
	TRY(load_image(&job, boot));
	settings.boot = boot;
	TRY(load(&job, job.manifest.trailer, &settings.trailer));
	TRY(host_files_protect(&job.files, path));
	TRY(output_check_distinct(path, TRY_ALLOC(path_of(&job, MANIFEST_NAME))));
	TRY(boot_file_save(&job.original, &settings, path));
	warn_of_faults(boot);
	return NULL;
}
