/* Takes an image apart into a directory. */
#include "ramdisk/edit/unpack.h"

#include <ctype.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>

#include "common/cli/interrupt.h"
#include "common/file.h"
#include "common/text.h"
#include "ramdisk/archive/rootfs.h"
#include "ramdisk/edit/extract.h"

#define FILE_MODE 0644
#define DIR_MODE 0755
#define MAX_LISTED 100000
#define WALK_DESCRIPTORS 16
#define CRC_WORTH_SIZE MIB

struct unpacker {
	const struct boot_image *boot;
	int dir;
	struct arena arena;
	struct rootfs rootfs; /* not loaded if the ramdisks stay raw */
};

static void unpacker_free(struct unpacker *unpacker)
{
	fd_release(&unpacker->dir);
	arena_free(&unpacker->arena);
	rootfs_free(&unpacker->rootfs);
}

/* Writes the file and names it in the manifest, unless it would be empty. */
static struct error *save(const struct unpacker *unpacker, const char *name, struct span data,
			  json_t *object, const char *key)
{
	if (!data.size)
		return NULL;
	TRY(extract_file(unpacker->dir, name, FILE_MODE, data));
	return json_put(object, key, json_string(name));
}

/* With it, repack can tell that a large archive was edited without unpacking the old one. */
static struct error *note_crc(const struct initramfs_archive *archive, json_t *json)
{
	uint32_t crc;

	if (archive->stored.size < CRC_WORTH_SIZE)
		return NULL;

	AUTO(error_release) struct error *unwritable = cpio_crc(&archive->cpio, &crc);

	return unwritable ? NULL : json_put(json, "crc32", json_u64(crc));
}

static struct error *unpack_archive(struct unpacker *unpacker, const char *name,
				    const struct initramfs_archive *archive, json_t *archives)
{
	size_t count = archive->cpio.count;
	struct manifest_entry *listed =
		TRY_ALLOC(arena_array(&unpacker->arena, count, sizeof(*listed)));
	json_t *json = json_pack("{ss ss}", "folder", name, "compression",
				 compression_name(archive->compression));
	json_auto_t *entries = TRY_ALLOC(json_array());

	TRY(json_push(archives, json));
	if (archive->compression == COMPRESSION_LZ4 && !initramfs_lz4_unended(archive))
		TRY(json_put(json, "end_mark", json_true()));
	TRY(note_crc(archive, json));
	TRY(extract_archive(unpacker->dir, name, &archive->cpio, &unpacker->arena, listed));
	for (size_t i = 0; i < count; i++)
		TRY(json_push(entries, manifest_entry_json(&listed[i])));
	return json_put(json, "entries", json_incref(entries));
}

const char *unpack_ramdisk_name(const struct boot_image *boot, size_t index, struct arena *arena)
{
	const char *label = boot_ramdisk_label(&boot->ramdisks.items[index]);

	if (!boot_image_has_fragments(boot))
		return "ramdisk";
	char *name = arena_printf(arena, "ramdisk-%zu-%s", index, label);

	for (char *each = name; each && *each; each++) {
		if (!isalnum((unsigned char)*each) && *each != '-')
			*each = '_';
	}
	return name;
}

static struct error *save_wrapper(struct unpacker *unpacker, const char *name,
				  const struct wrapper *wrapper, json_t *json)
{
	AUTO(buf_free) struct buf file = { 0 };

	buf_append(&file, wrapper->header.data, wrapper->header.size);
	buf_append(&file, wrapper->tail.data, wrapper->tail.size);
	TRY(buf_check(&file));
	return save(unpacker, TRY_ALLOC(arena_printf(&unpacker->arena, "%s.wrapper", name)),
		    (struct span){ file.data, file.size }, json, "wrapper");
}

static struct error *unpack_ramdisk(struct unpacker *unpacker, size_t index, json_t *ramdisks)
{
	struct arena *arena = &unpacker->arena;
	const char *name = TRY_ALLOC(unpack_ramdisk_name(unpacker->boot, index, arena));
	const struct initramfs raw = { .rest = unpacker->boot->ramdisks.items[index].data };
	const struct initramfs *initramfs =
		unpacker->rootfs.layers.count ? &unpacker->rootfs.layers.items[index]->initramfs
					      : &raw;
	json_t *json = manifest_ramdisk_json(unpacker->boot, index);
	json_auto_t *archives = json_array();

	TRY(json_push(ramdisks, json));
	TRY(save_wrapper(unpacker, name, &initramfs->wrapper, json));
	TRY(json_put(json, "archives", json_incref(archives)));
	for (size_t i = 0; i < initramfs->archives.count; i++) {
		const char *dir = i ? TRY_ALLOC(arena_printf(arena, "%s.%zu", name, i)) : name;

		TRY(unpack_archive(unpacker, dir, &initramfs->archives.items[i], archives));
	}
	return save(unpacker, TRY_ALLOC(arena_printf(arena, "%s.bin", name)), initramfs->rest, json,
		    "file");
}

static struct error *unpack_parts(struct unpacker *unpacker, struct span trailer)
{
	const struct boot_image *boot = unpacker->boot;
	AUTO(buf_free) struct buf text = { 0 };
	json_auto_t *json =
		TRY_ALLOC(json_pack("{ss si ss so s{} s[]}", "format", MANIFEST_FORMAT, "version",
				    MANIFEST_VERSION, "kind", boot_kind_name(boot->kind), "header",
				    manifest_header_json(boot), "sections", "ramdisks"));

	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++) {
		const char *name = boot_section_name(section);

		TRY(save(unpacker, name, boot->sections[section], json_object_get(json, "sections"),
			 name));
	}
	for (size_t i = 0; i < boot->ramdisks.count; i++)
		TRY(unpack_ramdisk(unpacker, i, json_object_get(json, "ramdisks")));
	TRY(save(unpacker, "trailer.bin", trailer, json, "trailer"));
	TRY(manifest_format(json, &text));
	if (text.size > TEXT_MAX_SIZE)
		return error_fault("cpio-too-many", "the manifest would be over 16 MiB; use --raw");
	/* It comes last, so a directory that has one is complete. */
	return extract_file(unpacker->dir, MANIFEST_NAME, FILE_MODE,
			    (struct span){ text.data, text.size });
}

static struct error *open_empty_dir(struct unpacker *unpacker, const char *dir)
{
	AUTO(vec_free) struct strvec names = { 0 };

	if (!*dir)
		return error_usage("the directory's name is empty");
	TRY(file_make_dirs(dir, DIR_MODE));
	TRY(tree_list(&tree_system, dir, &unpacker->arena, &names));
	if (names.count)
		return error_fault("unpack-folder-in-use", "%s is not empty", dir);
	unpacker->dir = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	TRY_SYS(unpacker->dir, "%s", dir);
	return NULL;
}

/* The directories that the paths lead through, listed or not. Sorting puts shared ones together. */
static struct error *count_dirs(const struct cpio *cpio, size_t *count)
{
	AUTO(vec_free) struct strvec paths = { 0 };
	const char *previous = "";

	vec_each(entry, cpio)
		TRY(vec_push(&paths, entry->path));
	strvec_sort(&paths);
	vec_each(path, &paths) {
		size_t at = 0;

		while (previous[at] && previous[at] == (*path)[at])
			at++;
		for (; (*path)[at]; at++)
			*count += (*path)[at] == '/';
		previous = *path;
	}
	return NULL;
}

/* Found before any file is made, since the result would outgrow what repack reads. */
static struct error *check_counts(const struct rootfs *rootfs)
{
	size_t entries = 0;
	size_t dirs = 0;

	vec_each(layer, &rootfs->layers) {
		vec_each(archive, &(*layer)->initramfs.archives) {
			entries += archive->cpio.count;
			TRY(count_dirs(&archive->cpio, &dirs));
		}
	}
	if (entries > MAX_LISTED || dirs > MAX_LISTED)
		return error_fault("cpio-too-many",
				   "%zu entries in %zu directories are more than %d", entries, dirs,
				   MAX_LISTED);
	return NULL;
}

static struct error *load_ramdisks(struct unpacker *unpacker)
{
	struct error *error = rootfs_load(&unpacker->rootfs, &unpacker->boot, 1, true);

	if (!error)
		error = check_counts(&unpacker->rootfs);
	if (error && !error->fix)
		error_fix(error, "unpack --raw leaves the ramdisk as it is");
	TRY(error);
	rootfs_warn(&unpacker->rootfs);
	return NULL;
}

static struct error *fill_dir(struct unpacker *unpacker, const struct boot_file *file,
			      const char *dir)
{
	const struct boot_edit nothing = { .boot = &file->boot, .trailer = file->trailer };
	const char *original =
		TRY_ALLOC(arena_printf(&unpacker->arena, "%s/%s", dir, MANIFEST_ORIGINAL));

	TRY(boot_file_save(file, &nothing, original));
	TRY_IN(unpack_parts(unpacker, file->trailer), "%s", dir);
	return NULL;
}

static int remove_inner(const char *path, UNUSED const struct stat *status, UNUSED int type,
			struct FTW *place)
{
	if (place->level)
		remove(path);
	return 0;
}

/* The directory ends up complete or as it was, whether a write fails or a signal comes. */
struct error *unpack_image(const struct boot_file *file, const char *dir, bool raw)
{
	AUTO(unpacker_free) struct unpacker unpacker = { .boot = &file->boot, .dir = -1 };
	/* The dot gets past a link to the directory; no other link is followed. */
	const char *inside = TRY_ALLOC(arena_printf(&unpacker.arena, "%s/.", dir));
	bool existed = !access(dir, F_OK);

	if (!raw)
		TRY(load_ramdisks(&unpacker));

	AUTO(interrupt_release) bool held = interrupt_hold();

	TRY(open_empty_dir(&unpacker, dir));
	struct error *error = fill_dir(&unpacker, file, dir);

	if (error)
		nftw(inside, remove_inner, WALK_DESCRIPTORS, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
	if (error && !existed)
		rmdir(dir);
	return error;
}
