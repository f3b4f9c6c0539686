/* Writes a planned super's block devices as raw or sparse files. */
#include <inttypes.h>
#include <limits.h>

#include "common/bytes.h"
#include "common/cli/interrupt.h"
#include "common/file.h"
#include "common/image/container/firmware.h"
#include "common/image/offline/sparse.h"
#include "common/str.h"
#include "fsmount/offline/super_build.h"
#include "fsmount/super/super_format.h"

#define DIR_MODE 0777

/* What one block device holds, from its first byte to its last. */
struct contents {
	VEC(struct sparse_piece) pieces;
	uint64_t end;
	struct output out;
};

struct writer {
	const struct super_request *request;
	const struct super *super;
	struct buf geometry;
	struct buf slot;
	VEC(struct image *) images;
	VEC(struct contents) devices;
};

static void writer_release(struct writer *writer)
{
	vec_each(device, &writer->devices) {
		output_close(&device->out);
		vec_free(&device->pieces);
	}
	while (writer->images.count)
		image_close(&writer->images.items[--writer->images.count]);
	vec_free(&writer->devices);
	vec_free(&writer->images);
	buf_free(&writer->geometry);
	buf_free(&writer->slot);
}

static struct error *skip_to(struct contents *device, uint64_t offset)
{
	struct sparse_piece gap = { .size = offset - device->end };

	device->end = offset;
	return gap.size ? vec_push(&device->pieces, gap) : NULL;
}

/* Puts the extents, one after another, at `offset` of a device. */
static struct error *put(struct writer *writer, uint32_t index, uint64_t offset,
			 const struct image_extent *extents, size_t count, bool verbatim)
{
	struct contents *device = &writer->devices.items[index];
	uint32_t block_size = writer->super->geometry.block_size;

	if (offset % block_size)
		return error_usage("byte %" PRIu64 " does not start a block; the alignment must be "
				   "a multiple of the block size, %u",
				   offset, block_size);
	TRY(vec_push(&writer->images, NULL));
	struct image **image = &writer->images.items[writer->images.count - 1];

	/* This view also hides a sparse input's skips, since a hash tree counts on zeros there. */
	TRY(image_from_extents(writer->super->devices[index].name, extents, count, image));
	TRY(skip_to(device, offset));
	device->end += round_up((*image)->size, block_size);
	return vec_push(&device->pieces,
			(struct sparse_piece){ *image, 0, (*image)->size, verbatim });
}

static struct error *view(struct writer *writer, const struct buf *bytes,
			  struct image_extent *extent)
{
	TRY(vec_push(&writer->images, NULL));
	struct image **image = &writer->images.items[writer->images.count - 1];

	TRY(image_from_memory("metadata", bytes->data, bytes->size, image));
	*extent = (struct image_extent){ .source = *image, .size = bytes->size };
	return NULL;
}

static struct error *put_metadata(struct writer *writer)
{
	const struct super_geometry *geometry = &writer->super->geometry;
	const struct image_extent reserved = { .size = SUPER_RESERVED_SIZE };
	struct image_extent copies[2 * (1 + SUPER_MAX_SLOTS)];
	size_t count = 2 * (1 + (size_t)geometry->slot_count);

	if (SUPER_RESERVED_SIZE % geometry->block_size)
		return error_usage("a full image needs a block size that divides %" PRIu64
				   ", not %u",
				   SUPER_RESERVED_SIZE, geometry->block_size);
	TRY(super_encode_geometry(geometry, &writer->geometry));
	TRY(super_encode_metadata(writer->super, &writer->slot));
	buf_pad(&writer->slot, geometry->metadata_max_size);
	TRY(buf_check(&writer->slot));
	for (size_t i = 0; i < count; i++)
		TRY(view(writer, i < 2 ? &writer->geometry : &writer->slot, &copies[i]));
	TRY(put(writer, 0, 0, &reserved, 1, false));
	return put(writer, 0, SUPER_RESERVED_SIZE, copies, count, true);
}

static struct error *put_partition(struct writer *writer, const struct super_partition *partition,
				   struct image *image)
{
	const struct super_extent *extent = partition->extents;

	for (uint64_t done = 0; image && done < image->size; extent++) {
		struct image_extent part = {
			image, done, MIN(image->size - done, extent->sectors * SUPER_SECTOR_SIZE)
		};

		TRY(put(writer, extent->device, extent->first_sector * SUPER_SECTOR_SIZE, &part, 1,
			false));
		done += part.size;
	}
	return NULL;
}

static struct error *write_raw(struct contents *device, uint32_t block_size)
{
	uint64_t end = 0;

	TRY(output_check_room(&device->out, 0, device->end));
	vec_each(piece, &device->pieces) {
		if (piece->source)
			TRY(output_copy(&device->out, piece->source, piece->offset, piece->size));
		end += round_up(piece->size, block_size);
		TRY(output_pad_to(&device->out, end));
	}
	return NULL;
}

static struct error *write_device(struct writer *writer, size_t index, const char *path,
				  bool sparse)
{
	const struct super *super = writer->super;
	struct contents *device = &writer->devices.items[index];
	char file[PATH_MAX];

	TRY(skip_to(device, super->devices[index].size));
	if (super->device_count > 1) {
		TRY(file_make_dirs(path, DIR_MODE));
		TRY(str_format(file, sizeof(file), "%s/" SUPER_FILE_FORMAT, path,
			       super->devices[index].name));
		path = file;
	}
	vec_each(partition, &writer->request->partitions)
		TRY(output_check_distinct(path, partition->image
							? firmware_image_origin(partition->image)
								  ?: partition->image->name
							: NULL));
	TRY(output_open(&device->out, path));
	if (!sparse)
		return write_raw(device, super->geometry.block_size);
	return sparse_write(&device->out, super->geometry.block_size, device->pieces.items,
			    device->pieces.count);
}

struct error *super_write(const struct super_request *request, const struct super *super,
			  const char *path, bool sparse)
{
	AUTO(writer_release) struct writer writer = { .request = request, .super = super };

	for (size_t i = 0; i < super->device_count; i++)
		TRY(vec_push(&writer.devices, (struct contents){ .out = OUTPUT_INIT }));
	TRY(put_metadata(&writer));
	for (size_t i = 0; i < super->partition_count; i++)
		TRY_IN(put_partition(&writer, &super->partitions[i],
				     request->partitions.items[i].image),
		       "partition %s", super->partitions[i].name);
	for (size_t i = 0; i < super->device_count; i++)
		TRY(write_device(&writer, i, path, sparse));
	/* Only now, so that a failure leaves no mix of old and new files. */
	AUTO(interrupt_release) bool held = interrupt_hold();

	vec_each(device, &writer.devices)
		TRY(output_commit(&device->out));
	return NULL;
}

struct error *super_write_empty(const struct super *super, const char *path)
{
	AUTO(buf_free) struct buf bytes = { 0 };

	TRY(super_encode_geometry(&super->geometry, &bytes));
	TRY(super_encode_metadata(super, &bytes));
	return output_save(path, bytes.data, bytes.size);
}
