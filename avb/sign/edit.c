/* Collects the parts of an edit, and writes it out as a new raw or sparse file. */
#include "avb/sign/edit.h"

#include <sys/stat.h>

#include "avb/sign/in_place.h"
#include "avb/verity_table.h"
#include "common/image/offline/sparse.h"

struct error *avb_edit_open(struct avb_edit *edit, const char *path)
{
	struct stat status;

	edit->path = path;
	if (!edit->image)
		TRY(sparse_open(path, &edit->image));
	edit->is_device = !stat(path, &status) && S_ISBLK(status.st_mode);
	edit->block_size = sparse_block_size(edit->image) ?: AVB_BLOCK_SIZE;
	if (!avb_block_size_is_valid(edit->block_size))
		return error_new("%s: its sparse block size, %u, is not a power of two from 512 to "
				 "65536; expand it with simg2img",
				 path, edit->block_size);
	TRY(avb_footer_read(edit->image, &edit->footer));
	edit->keep = edit->footer.present ? edit->footer.original_size : edit->image->size;
	edit->size = edit->keep;
	return NULL;
}

struct error *avb_edit_check_partition_size(const struct avb_edit *edit, uint64_t size)
{
	if (size % edit->block_size || size > INT64_MAX)
		return error_fault(
			"avb-partition-size",
			"partition size %llu is not a multiple of the block size, %u, below 2^63",
			(unsigned long long)size, edit->block_size);
	return NULL;
}

struct error *avb_edit_add(struct avb_edit *edit, uint64_t offset, struct image **image)
{
	AUTO(image_close) struct image *owned = TAKE(*image);
	uint64_t end = edit->keep;

	vec_each(part, &edit->parts)
		end = part->offset + part->image->size;
	if (offset < end)
		return error_fault("avb-bad-footer", "%s: its AVB structures overlap at byte %llu",
				   edit->path, (unsigned long long)offset);
	TRY(vec_push(&edit->parts, (struct avb_part){ offset, owned }));
	edit->size = offset + TAKE(owned)->size;
	return NULL;
}

struct error *avb_edit_add_bytes(struct avb_edit *edit, uint64_t offset, const void *data,
				 size_t size)
{
	struct image *image = NULL;

	TRY(image_from_memory(edit->path, data, size, &image));
	return avb_edit_add(edit, offset, &image);
}

struct error *avb_edit_add_tail(struct avb_edit *edit, struct avb_tail *tail,
				uint64_t original_size)
{
	TRY(avb_tail_finish(tail, edit->path, original_size, edit->block_size));
	TRY(avb_edit_add_bytes(edit, tail->vbmeta_offset, tail->vbmeta.data, tail->vbmeta.size));
	edit->ends_in_footer = true;
	return avb_edit_add_bytes(edit, tail->partition_size - sizeof(tail->footer), tail->footer,
				  sizeof(tail->footer));
}

struct error *avb_edit_preview(const struct avb_edit *edit, uint64_t size, struct image **preview)
{
	AUTO(vec_free) VEC(struct image_extent) extents = { 0 };
	uint64_t end = MIN(edit->keep, size);

	TRY(vec_push(&extents, (struct image_extent){ edit->image, 0, end }));
	vec_each(part, &edit->parts) {
		if (part->offset >= size)
			break;

		uint64_t used = MIN(part->image->size, size - part->offset);

		TRY(vec_push(&extents, (struct image_extent){ NULL, 0, part->offset - end }));
		TRY(vec_push(&extents, (struct image_extent){ part->image, 0, used }));
		end = part->offset + used;
	}
	TRY(vec_push(&extents, (struct image_extent){ NULL, 0, size - end }));
	return image_from_extents(edit->path, extents.items, extents.count, preview);
}

/* The kept blocks stay as they were stored. Only the space before the footer is skipped. */
static struct error *write_sparse(const struct avb_edit *edit, struct image *result,
				  struct output *out)
{
	uint64_t block = edit->block_size;
	uint64_t kept = edit->keep / block * block;
	uint64_t used = edit->size;
	uint64_t last = edit->size;

	if (edit->ends_in_footer) {
		const struct avb_part *vbmeta = &edit->parts.items[edit->parts.count - 2];

		used = round_up(vbmeta->offset + vbmeta->image->size, block);
		last = edit->size - block;
	}

	const struct sparse_piece pieces[] = {
		{ .source = edit->image, .size = kept },
		{ .source = result, .offset = kept, .size = used - kept },
		{ .size = last - used },
		{ .source = result, .offset = last, .size = edit->size - last },
	};

	return sparse_write(out, edit->block_size, pieces, ARRAY_SIZE(pieces));
}

struct error *avb_edit_commit(struct avb_edit *edit, const char *output_path)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;
	AUTO(image_close) struct image *result = NULL;
	bool sparse = sparse_block_size(edit->image);

	if (!sparse && !output_path)
		return avb_edit_in_place(edit);
	if (sparse && !output_path && edit->is_device)
		return error_new("%s holds a sparse file, which cannot be changed in place",
				 edit->path);
	TRY(avb_edit_preview(edit, edit->size, &result));
	TRY(output_open(&out, output_path ?: edit->path));
	TRY(sparse ? write_sparse(edit, result, &out) : output_copy(&out, result, 0, result->size));
	return output_commit(&out);
}

void avb_edit_close(struct avb_edit *edit)
{
	vec_each(part, &edit->parts)
		image_close(&part->image);
	vec_free(&edit->parts);
	image_close(&edit->image);
}
