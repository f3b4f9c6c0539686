/*
 * The input as a super image. A second pass puts right the checksums that an empty image has, so
 * that changes reach the tables.
 */
#include "common/bytes.h"
#include "fsmount/offline/super_files.h"
#include "fsmount/offline/super_show.h"
#include "fsmount/super/super_format.h"

#define SEALED_SIZE (SUPER_GEOMETRY_SIZE + sizeof(struct super_raw_header))

static void seal(uint8_t *data, size_t size)
{
	struct super_raw_geometry *geometry = (void *)data;
	struct super_raw_header *header = (void *)(data + SUPER_GEOMETRY_SIZE);
	uint32_t header_size = super_header_size(le16toh(header->minor_version));
	size_t tables = SUPER_GEOMETRY_SIZE + header_size;

	memset(geometry->checksum, 0, SUPER_CHECKSUM_SIZE);
	super_checksum(geometry, sizeof(*geometry), geometry->checksum);
	super_checksum(data + tables, MIN(le32toh(header->tables_size), size - tables),
		       header->tables_checksum);
	memset(header->checksum, 0, SUPER_CHECKSUM_SIZE);
	super_checksum(header, header_size, header->checksum);
}

static struct error *use_slot(struct super_files *files, uint32_t slot)
{
	AUTO(super_free) struct super super = { 0 };
	AUTO(buf_free) struct buf text = { 0 };
	const struct super_volume *holder = NULL;

	TRY(super_files_holder(files, slot, &holder));
	TRY(super_read(holder->image, slot, &super));
	json_decref(super_show_json(&super));
	super.geometry.empty = false;
	for (size_t i = 0; i < super.partition_count; i++) {
		AUTO(image_close) struct image *image = NULL;

		error_free(super_files_open_partition(files, &super, &super.partitions[i], &image));
	}
	return super_show_text(&super, &text);
}

static struct error *use_image(const uint8_t *data, size_t size)
{
	AUTO(image_close) struct image *image = NULL;
	AUTO(super_files_close) struct super_files files = { 0 };

	TRY(image_from_memory("input", data, size, &image));
	TRY(super_files_add(&files, image));
	error_free(use_slot(&files, 0));
	return use_slot(&files, 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO_FREE uint8_t *copy = size >= SEALED_SIZE ? malloc(size) : NULL;

	error_free(use_image(data, size));
	if (copy) {
		seal(memcpy(copy, data, size), size);
		error_free(use_image(copy, size));
	}
	return 0;
}
