/* A vbmeta lies behind a footer, or at the start of a partition with a vendor's data after it. */
#include "avb/sign/rewrite.h"

#include <inttypes.h>

#include "avb/sign/rsa_key.h"
#include "common/image/container/firmware.h"
#include "common/log.h"

#define SCAN_SIZE (64U * 1024)

struct error *vbmeta_read_wrapped(struct vbmeta *vbmeta, struct image *image)
{
	AUTO(image_close) struct image *inner = NULL;
	AUTO(error_release) struct error *error = vbmeta_read(vbmeta, image);
	struct dhtb dhtb;

	if (!error_is(error, "avb-no-vbmeta"))
		return TAKE(error);
	TRY(dhtb_read(image, &dhtb));
	if (!dhtb.start)
		return TAKE(error);
	TRY(image_slice(image->name, image, dhtb.start, dhtb.end - dhtb.start, &inner));
	return vbmeta_read_bare(vbmeta, inner);
}

struct error *avb_rewrite_open(struct avb_rewrite *rewrite, const char *path,
			       const char *output_path)
{
	static const char *const defaults[] = { "vbmeta", NULL };
	struct avb_edit *edit = &rewrite->edit;

	TRY(firmware_open_image(path, defaults, &edit->image));

	const char *origin = firmware_image_origin(edit->image);

	if (origin && !output_path)
		return error_usage("%s is packed, so it cannot be changed in place; give --output",
				   edit->image->name);
	TRY(output_check_distinct(output_path, origin));
	TRY(avb_edit_open(edit, origin ?: path));
	TRY(vbmeta_read_wrapped(&rewrite->old, edit->image));
	return dhtb_read(edit->image, &rewrite->dhtb);
}

static struct error *write_in_footer(struct avb_rewrite *rewrite, const char *output_path)
{
	struct avb_edit *edit = &rewrite->edit;

	edit->keep = edit->footer.vbmeta_offset;
	rewrite->tail.vbmeta_offset = edit->keep;
	rewrite->tail.partition_size = edit->image->size;
	TRY(avb_edit_add_tail(edit, &rewrite->tail, edit->footer.original_size));
	return avb_edit_commit(edit, output_path);
}

/* Erased flash reads as all ones. */
static struct error *find_data(struct image *image, uint64_t start, uint64_t end, bool *found)
{
	uint8_t data[SCAN_SIZE];

	*found = false;
	for (uint64_t at = start; at < end && !*found; at += SCAN_SIZE) {
		size_t size = (size_t)MIN(SCAN_SIZE, end - at);

		TRY(image_read(image, at, data, size));
		for (size_t i = 0; i < size && !*found; i++)
			*found = data[i] && data[i] != UINT8_MAX;
	}
	return NULL;
}

static struct error *warn_of_data(const struct avb_rewrite *rewrite, uint64_t end)
{
	struct image *image = rewrite->edit.image;
	uint64_t old_end = rewrite->dhtb.start + rewrite->old.bytes.size;
	bool found;

	end = MIN(end, rewrite->dhtb.end);
	TRY(find_data(image, old_end, end, &found));
	if (found)
		log_warning("%s: the vbmeta has grown over %" PRIu64
			    " bytes of the data that followed it",
			    image->name, end - old_end);
	TRY(find_data(image, end, rewrite->dhtb.end, &found));
	if (found)
		log_warning("%s: unknown data follows the vbmeta and is kept; if it is a vendor's "
			    "signature, it no longer matches",
			    image->name);
	return NULL;
}

static struct error *add_kept(struct avb_edit *edit, uint64_t start, uint64_t end)
{
	struct image *kept = NULL;

	if (start >= end)
		return NULL;
	TRY(image_slice(edit->path, edit->image, start, end - start, &kept));
	return avb_edit_add(edit, start, &kept);
}

/* The edit borrows the block, so renewing it changes what is written. */
static struct error *renew_dhtb(struct avb_rewrite *rewrite)
{
	AUTO(image_close) struct image *preview = NULL;
	struct avb_edit *edit = &rewrite->edit;
	struct dhtb *dhtb = &rewrite->dhtb;
	uint64_t size = rewrite->tail.vbmeta.size;
	uint64_t covered = size <= dhtb->covered ? dhtb->covered : round_up(size, AVB_BLOCK_SIZE);

	if (dhtb->at)
		TRY(avb_edit_add_bytes(edit, dhtb->at, dhtb->block, DHTB_SIZE));
	if (size > dhtb->covered)
		edit->size = MAX(edit->size, dhtb->start + covered);
	TRY(avb_edit_preview(edit, edit->size, &preview));
	return dhtb_renew(dhtb, preview, covered);
}

static struct error *write_bare(struct avb_rewrite *rewrite, const char *output_path)
{
	struct avb_edit *edit = &rewrite->edit;
	const struct buf *vbmeta = &rewrite->tail.vbmeta;
	const struct dhtb *dhtb = &rewrite->dhtb;
	uint64_t end = dhtb->start + MAX(vbmeta->size, rewrite->old.bytes.size);

	if (!span_equal(avb_span_of(vbmeta), rewrite->old.bytes))
		TRY(warn_of_data(rewrite, end));
	edit->keep = 0;
	if (dhtb->start)
		TRY(avb_edit_add_bytes(edit, 0, dhtb->block, DHTB_SIZE));
	TRY(avb_edit_add_bytes(edit, dhtb->start, vbmeta->data, vbmeta->size));
	TRY(add_kept(edit, end, dhtb->end));
	if (dhtb->present)
		TRY(renew_dhtb(rewrite));
	return avb_edit_commit(edit, output_path ?: edit->path);
}

struct error *avb_rewrite_commit(struct avb_rewrite *rewrite, const char *output_path)
{
	TRY(buf_check(&rewrite->tail.vbmeta));
	return rewrite->edit.footer.present ? write_in_footer(rewrite, output_path)
					    : write_bare(rewrite, output_path);
}

void avb_rewrite_close(struct avb_rewrite *rewrite)
{
	avb_edit_close(&rewrite->edit);
	vbmeta_free(&rewrite->old);
	buf_free(&rewrite->tail.vbmeta);
}
