/* Puts an unpacked directory together again. */
#include "common/file.h"
#include "common/image/offline/output.h"
#include "common/text.h"
#include "ramdisk/archive/initramfs_write.h"
#include "ramdisk/archive/rootfs.h"
#include "ramdisk/edit/reconcile.h"
#include "ramdisk/edit/strays.h"
#include "ramdisk/edit/unpack.h"

struct repacker {
	const char *dir;
	struct host_files files;
	struct host_files archived; /* the files of the ramdisks, which are freed once packed */
	struct initramfs_packed packed;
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
	initramfs_packed_free(&job->packed);
	host_files_free(&job->archived);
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
	return boot_file_open(&job->original, TRY_ALLOC(path_of(job, MANIFEST_ORIGINAL)), NULL);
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
static struct error *reuse_old_bytes(struct repacker *job, const struct manifest_archive *listed,
				     struct initramfs_archive *archive)
{
	size_t first = job->next_old++;
	uint32_t crc;

	if (listed->crc >= 0) {
		TRY(cpio_crc(&archive->cpio, &crc));
		if (crc != listed->crc)
			return NULL;
	}
	if (!job->old_files.nodes.count)
		TRY(find_old_archives(job));

	size_t count = job->old_archives.count;

	for (size_t i = 0; i < count; i++) {
		const struct initramfs_archive *old = job->old_archives.items[(first + i) % count];

		if (old->compression == archive->compression &&
		    initramfs_lz4_unended(old) == initramfs_lz4_unended(archive) &&
		    cpio_equal(&old->cpio, &archive->cpio)) {
			archive->stored = old->stored;
			archive->zeros_after = old->zeros_after;
			break;
		}
	}
	return NULL;
}

static struct error *load_ramdisk(struct repacker *job, const struct manifest_ramdisk *ramdisk,
				  struct initramfs *initramfs)
{
	struct span wrapper = { 0 };

	TRY(load(job, ramdisk->wrapper, &wrapper));
	if (ramdisk->wrapper)
		TRY_IN(wrapper_from_file(wrapper, &initramfs->wrapper), "%s", ramdisk->wrapper);
	for (size_t i = 0; i < ramdisk->archive_count; i++) {
		const struct manifest_archive *listed = &ramdisk->archives[i];
		struct initramfs_archive fresh = {
			.compression = listed->compression,
			.zeros_after = listed->end_mark ? INITRAMFS_LZ4_END_SIZE : 0,
		};

		TRY(vec_push(&initramfs->archives, fresh));
		struct initramfs_archive *archive = &initramfs->archives.items[i];

		TRY(reconcile_archive(listed, job->dir, &job->archived, &archive->cpio));
		TRY(reuse_old_bytes(job, listed, archive));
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
	rootfs_free(&job->old_files);
	job->old_files = (struct rootfs){ 0 };
	return initramfs_write_all(contents, boot, &job->packed);
}

/* The user may know better than we do, so what the kernel would refuse is only a warning. */
static void warn_of_faults(const struct boot_image *boot, const struct initramfs_packed *packed)
{
	AUTO(rootfs_free) struct rootfs rootfs = { .packed = packed };

	if (!log_failure(LEVEL_WARNING, rootfs_load(&rootfs, &boot, 1, true)))
		rootfs_warn(&rootfs);
}

struct error *repack_image(const char *dir, struct boot_edit settings, const char *path)
{
	AUTO(repacker_free) struct repacker job = { .dir = dir };
	struct boot_image *boot = &job.manifest.boot;

	TRY(open_dir(&job));
	boot->name = path;
	TRY(strays_adopt(&job.manifest, &job.original, dir, path));
	TRY(load_image(&job, boot));
	settings.boot = boot;
	TRY(load(&job, job.manifest.trailer, &settings.trailer));
	TRY(host_files_protect(&job.files, path));
	TRY(output_check_distinct(path, TRY_ALLOC(path_of(&job, MANIFEST_NAME))));
	TRY(host_files_protect(&job.archived, path));
	warn_of_faults(boot, &job.packed);
	host_files_free(&job.archived);
	return boot_file_save(&job.original, &settings, path);
}
