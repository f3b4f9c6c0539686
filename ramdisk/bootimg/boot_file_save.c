/* Writes an edited boot image back into its surroundings. */
#include "avb/sign/footer_renew.h"
#include "common/image/container/firmware.h"
#include "common/log.h"
#include "ramdisk/bootimg/boot_file.h"
#include "ramdisk/bootimg/boot_vendor.h"
#include "ramdisk/bootimg/boot_write.h"

static struct error *check_fits(const char *path, uint64_t size, uint64_t partition_size)
{
	if (!partition_size || size <= partition_size)
		return NULL;
	struct error *error =
		error_fault("image-too-large", "%s would outgrow its partition", path);

	error_wanted(error, "at most %llu bytes", (unsigned long long)partition_size);
	error_found(error, "%llu", (unsigned long long)size);
	error_fix(error, "compress harder or remove files, or give the real --partition-size");
	return error;
}

static struct error *open_for(struct output *out, const char *path, uint64_t size)
{
	TRY(output_open(out, path));
	return check_fits(path, size, out->capacity);
}

static struct error *save_unchanged(const struct boot_file *file, const char *path)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;

	TRY(open_for(&out, path, file->image->size));
	TRY(output_copy(&out, file->image, 0, file->image->size));
	return output_commit(&out);
}

static struct error *save_plain(const struct buf *contents, uint64_t padded_size,
				const struct dhtb *dhtb, const char *path)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;

	TRY(open_for(&out, path, MAX(contents->size, padded_size)));
	TRY(output_append(&out, contents->data, contents->size));
	if (dhtb->present && !dhtb->start) {
		TRY(output_pad_to(&out, dhtb->at));
		TRY(output_append(&out, dhtb->block, DHTB_SIZE));
	}
	TRY(output_pad_to(&out, padded_size));
	return output_commit(&out);
}

static void tail_free(struct avb_tail *tail)
{
	buf_free(&tail->vbmeta);
}

static struct error *save_with_footer(const struct boot_file *file, const struct buf *contents,
				      const struct boot_edit *edit, const char *path)
{
	AUTO(vbmeta_free) struct vbmeta old = { 0 };
	AUTO(image_close) struct image *image = NULL;
	AUTO(tail_free) struct avb_tail tail = { 0 };
	AUTO(output_close) struct output out = OUTPUT_INIT;
	uint64_t size = edit->partition_size ? edit->partition_size : file->partition_size;

	TRY(vbmeta_read(&old, file->image));
	TRY(image_from_memory(path, contents->data, contents->size, &image));
	TRY(avb_footer_renew(&old, image, size, edit->key_path, &tail));
	TRY(open_for(&out, path, size));
	TRY(output_append(&out, contents->data, contents->size));
	TRY(avb_tail_append(&tail, &out));
	return output_commit(&out);
}

/* All but the padding, a footer, and a DHTB block at the end. */
static struct error *make_contents(const struct boot_file *file, const struct boot_edit *edit,
				   bool same, struct dhtb *dhtb, struct buf *contents)
{
	if (same)
		TRY(image_load(file->image, dhtb->start, file->boot.size, contents));
	else
		TRY(boot_vendor_write(&file->boot, edit->boot, contents));

	size_t boot_size = contents->size;

	if (dhtb->start) {
		TRY_ALLOC(buf_extend(contents, DHTB_SIZE));
		memmove(contents->data + DHTB_SIZE, contents->data, boot_size);
	}
	buf_append(contents, edit->trailer.data, edit->trailer.size);
	TRY(buf_check(contents));
	return dhtb->present ? boot_vendor_renew_dhtb(file, contents, boot_size, dhtb) : NULL;
}

struct error *boot_file_save(const struct boot_file *file, const struct boot_edit *edit,
			     const char *path)
{
	AUTO(buf_free) struct buf contents = { 0 };
	uint64_t limit = edit->partition_size ? edit->partition_size : file->partition_size;
	bool same = boot_image_equal(&file->boot, edit->boot) &&
		    span_equal(file->trailer, edit->trailer);
	struct dhtb dhtb = file->dhtb;
	uint64_t reserved = file->image->size - dhtb.end;

	TRY(output_check_distinct(path, edit->key_path));
	TRY(output_check_distinct(path, firmware_image_origin(file->image)));
	if (edit->key_path && !file->footer.present)
		return error_new("the image has no AVB footer to sign; use avb add_hash_footer");
	if (same && !edit->key_path && limit == file->partition_size)
		return save_unchanged(file, path);
	if (reserved)
		dhtb.at = limit - MIN(limit, reserved);
	TRY(make_contents(file, edit, same, &dhtb, &contents));
	if (!same)
		boot_vendor_warn(file, edit, path);
	if (file->footer.present)
		return save_with_footer(file, &contents, edit, path);
	TRY(check_fits(path, contents.size + reserved, limit));
	return save_plain(&contents, file->partition_size ? limit : 0, &dhtb, path);
}
