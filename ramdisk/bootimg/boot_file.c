/* Finds what surrounds a boot image in its file. */
#include "ramdisk/bootimg/boot_file.h"

#include "avb/digest/contents.h"
#include "avb/sign/footer_renew.h"
#include "common/image/container/firmware.h"
#include "common/image/offline/sparse.h"
#include "ramdisk/bootimg/dt_table.h"

#define SCAN_SIZE (32 * 1024)
/* No tool leaves this many zeros after the last section, except to fill a partition. */
#define PARTITION_MIN_PADDING 4096

/* Moves `*end` back over zeros, but not past `start`. */
static struct error *trim_zeros(struct image *image, uint64_t start, uint64_t *end)
{
	uint8_t bytes[SCAN_SIZE];
	size_t kept = 0;

	while (*end > start && !kept) {
		kept = (size_t)MIN(*end - start, sizeof(bytes));
		*end -= kept;
		TRY(image_read(image, *end, bytes, kept));
		if (bytes_all_zero(bytes, kept))
			kept = 0;
		while (kept && !bytes[kept - 1])
			kept--;
	}
	*end += kept;
	return NULL;
}

static struct error *read_trailer(struct boot_file *file)
{
	uint64_t start = file->dhtb.start + file->boot.size;
	uint64_t end = file->dhtb.end;

	if (file->footer.present) {
		file->partition_size = end;
		end = MAX(start, file->footer.original_size);
	} else {
		TRY(trim_zeros(file->image, start, &end));
		if (file->image->size - end >= PARTITION_MIN_PADDING ||
		    file->dhtb.end < file->image->size)
			file->partition_size = file->image->size;
		else
			end = file->image->size;
	}
	return boot_image_load(file->image, start, end - start, &file->boot.arena, &file->trailer);
}

static struct error *read_boot(struct boot_file *file)
{
	AUTO(image_close) struct image *whole = NULL;
	AUTO(image_close) struct image *contents = NULL;
	const char *name = file->image->name;
	uint8_t start[sizeof(uint32_t)] = { 0 };
	enum boot_kind kind;

	TRY(image_slice(name, file->image, file->dhtb.start, file->dhtb.end - file->dhtb.start,
			&whole));
	TRY(boot_image_detect(whole, &kind));
	TRY(image_read(whole, 0, start, (size_t)MIN(sizeof(start), whole->size)));
	if (kind == BOOT_KIND_UNKNOWN &&
	    (file->footer.present || dt_table_detect((struct span){ start, sizeof(start) }))) {
		file->boot.name = name;
		file->boot.header.board = file->boot.header.cmdline = "";
		return NULL;
	}
	/* A header is believed over a footer, which other tools leave stale when they repack. */
	if (!file->footer.present || kind != BOOT_KIND_RAMDISK)
		return boot_image_read(&file->boot, whole);
	TRY(image_slice(name, whole, 0, MIN(file->footer.original_size, whole->size), &contents));
	return boot_image_read(&file->boot, contents);
}

struct error *boot_file_open(struct boot_file *file, const char *path, const char *const *defaults)
{
	TRY(firmware_open_image(path, defaults, &file->image));
	/* A repacked image could not have the bytes of this one. */
	if (sparse_block_size(file->image))
		return error_new("%s is a sparse file; expand it with simg2img", path);
	TRY(avb_footer_read(file->image, &file->footer));
	TRY(dhtb_read(file->image, &file->dhtb));
	if (file->footer.present && !file->dhtb.start)
		file->dhtb = (struct dhtb){ .end = file->image->size };
	TRY(read_boot(file));
	return read_trailer(file);
}

void boot_file_close(struct boot_file *file)
{
	boot_image_free(&file->boot);
	image_close(&file->image);
}

struct error *boot_file_verify(const struct boot_file *file, struct vbmeta *vbmeta)
{
	TRY(vbmeta_read(vbmeta, file->image));
	const struct avb_descriptor *hash = vbmeta_own_hash(vbmeta);
	uint64_t size = file->footer.original_size;

	if (!hash)
		return NULL;
	if (hash->image_size != size) {
		struct error *error = error_fault("avb-footer-mismatch",
						  "%s: the footer and its descriptor disagree",
						  file->image->name);

		error_wanted(error, "%llu bytes, as in the footer", (unsigned long long)size);
		error_found(error, "%llu", (unsigned long long)hash->image_size);
		return error;
	}
	return hash->digest.size ? avb_contents_verify(hash, file->image) : NULL;
}
