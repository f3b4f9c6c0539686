/* Loads ramdisks in a bootloader's order, and notes where the kernel would stop reading them. */
#include "ramdisk/archive/rootfs.h"

#include "common/log.h"
#include "ramdisk/archive/cpio_format.h"
#include "ramdisk/archive/rootfs_files.h"

#define XZ_CHECK_AT 7
#define XZ_CHECK_CRC32 1
#define GZIP_FLAGS_AT 3
/* A header's CRC, extra field and comment. Of the optional parts, the kernel skips only a name. */
#define GZIP_UNREAD_FLAGS 0x16
#define BOOTCONFIG_MAGIC "#BOOTCONFIG\n"

/* The bootloader puts the ramdisks end to end, so one archive can spoil the next. */
struct loader {
	struct rootfs *rootfs;
	struct initramfs_budget budget;
	size_t offset;
	const struct initramfs_archive *previous; /* NULL at first, and after junk */
	size_t zeros;                             /* since that one's last byte */
};

static struct error *fault(const char *id, const char *problem, const char *fix)
{
	struct error *error = error_fault(id, "%s", problem);

	error_fix(error, "%s", fix);
	return error;
}

static struct error *format_fault(const struct initramfs_archive *archive)
{
	enum compression compression = archive->compression;
	const uint8_t *header = archive->stored.data + archive->zeros_before;

	if (compression == COMPRESSION_LZ4_FRAME)
		return fault("ramdisk-lz4-frame", "the kernel cannot read lz4's frame format",
			     "compress with lz4 -l, the legacy format");
	if (compression == COMPRESSION_XZ && header[XZ_CHECK_AT] > XZ_CHECK_CRC32)
		return fault("ramdisk-xz-check", "the kernel reads xz only with a CRC-32 check",
			     "compress with xz --check=crc32");
	if (compression == COMPRESSION_GZIP && header[GZIP_FLAGS_AT] & GZIP_UNREAD_FLAGS)
		return fault("ramdisk-gzip-header",
			     "the kernel cannot skip a gzip header's comment, CRC or extra field",
			     "compress with gzip -n");
	return NULL;
}

static struct error *place_fault(const struct loader *loader,
				 const struct initramfs_archive *archive)
{
	const struct initramfs_archive *previous = loader->previous;
	size_t zeros = loader->zeros + archive->zeros_before;
	bool more_lz4 = archive->compression == COMPRESSION_LZ4 && !zeros;
	bool beside_plain = archive->compression == COMPRESSION_NONE ||
			    (previous && previous->compression == COMPRESSION_NONE);

	if (previous && previous->compression == COMPRESSION_LZ4 &&
	    zeros < INITRAMFS_LZ4_END_SIZE && !more_lz4)
		return fault("ramdisk-lz4-unended",
			     "the kernel takes this archive for more of the lz4 data before it",
			     "compress all the ramdisks alike, or put four zero bytes after lz4");
	if (archive->misaligned_inside ||
	    (beside_plain && (loader->offset + archive->zeros_before) % CPIO_ALIGNMENT))
		return fault("ramdisk-misaligned",
			     "an archive does not start at a multiple of four bytes",
			     "pad what comes before it with zeros");
	return NULL;
}

static struct error *rest_fault(struct span rest)
{
	size_t magic_size = strlen(BOOTCONFIG_MAGIC);

	if (bytes_all_zero(rest.data, rest.size))
		return NULL;
	/* The kernel cuts a bootconfig off the end before it unpacks. */
	if (rest.size >= magic_size &&
	    span_has_at(rest, rest.size - magic_size, BOOTCONFIG_MAGIC, magic_size))
		return NULL;
	TRY(wrapper_check(rest));
	return error_fault("ramdisk-junk", "%zu bytes are neither cpio nor compressed data",
			   rest.size);
}

/* Takes over `found`, which may be NULL. */
static struct error *note_fault(struct rootfs *rootfs, const struct rootfs_layer *layer,
				struct error *found)
{
	if (!found)
		return NULL;
	found = error_context(found, "%s", layer->name);
	struct error *error = vec_push(&rootfs->faults, found);

	if (error)
		error_free(found);
	return error;
}

static struct error *load_layer(struct loader *loader, struct rootfs_layer *layer)
{
	struct initramfs *initramfs = &layer->initramfs;
	struct span data = layer->image->ramdisks.items[layer->index].data;

	TRY_IN(initramfs_parse(initramfs, data, &loader->budget), "%s", layer->name);
	for (size_t i = 0; i < initramfs->archives.count; i++) {
		const struct initramfs_archive *archive = &initramfs->archives.items[i];

		TRY(note_fault(loader->rootfs, layer,
			       format_fault(archive) ?: place_fault(loader, archive)));
		TRY(rootfs_files_add(loader->rootfs, layer, i));
		loader->offset += archive->stored.size;
		loader->previous = archive;
		loader->zeros = archive->zeros_after;
	}
	loader->offset += initramfs->rest.size;
	loader->zeros += initramfs->rest.size;
	if (!bytes_all_zero(initramfs->rest.data, initramfs->rest.size))
		loader->previous = NULL;
	return note_fault(loader->rootfs, layer, rest_fault(initramfs->rest));
}

static const char *layer_name(struct arena *arena, const struct boot_image *image, size_t index)
{
	if (!boot_image_has_fragments(image))
		return image->name;
	return arena_printf(arena, "%s fragment %zu (%s)", image->name, index,
			    boot_ramdisk_label(&image->ramdisks.items[index]));
}

static struct error *load_image(struct loader *loader, const struct boot_image *image,
				bool recovery)
{
	struct arena *arena = &loader->rootfs->arena;

	for (size_t i = 0; i < image->ramdisks.count; i++) {
		if (!recovery && image->ramdisks.items[i].type == BOOT_RAMDISK_RECOVERY)
			continue;
		struct rootfs_layer *layer = TRY_ALLOC(arena_alloc(arena, sizeof(*layer)));

		layer->name = TRY_ALLOC(layer_name(arena, image, i));
		layer->image = image;
		layer->index = i;
		TRY(vec_push(&loader->rootfs->layers, layer));
		TRY(load_layer(loader, layer));
	}
	return NULL;
}

struct error *rootfs_load(struct rootfs *rootfs, const struct boot_image *const *images,
			  size_t count, bool recovery)
{
	struct loader loader = { .rootfs = rootfs, .budget = INITRAMFS_BUDGET };

	loader.budget.packed = rootfs->packed;
	TRY(rootfs_files_start(rootfs));
	for (size_t i = 0; i < count; i++) {
		if (images[i]->kind == BOOT_KIND_VENDOR_BOOT)
			TRY(load_image(&loader, images[i], recovery));
	}
	for (size_t i = 0; i < count; i++) {
		if (images[i]->kind != BOOT_KIND_VENDOR_BOOT)
			TRY(load_image(&loader, images[i], recovery));
	}
	return NULL;
}

void rootfs_warn(const struct rootfs *rootfs)
{
	vec_each(found, &rootfs->faults)
		log_failure(LEVEL_WARNING, error_copy(*found));
}

void rootfs_free(struct rootfs *rootfs)
{
	rootfs_files_free(rootfs);
	vec_each(layer, &rootfs->layers)
		initramfs_free(&(*layer)->initramfs);
	vec_each(found, &rootfs->faults)
		error_free(*found);
	vec_free(&rootfs->layers);
	vec_free(&rootfs->faults);
	vec_free(&rootfs->dropped);
	arena_free(&rootfs->arena);
}
