/* Makes again what can be made, and names what cannot. */
#include "ramdisk/bootimg/boot_vendor.h"

#include "common/log.h"
#include "common/str.h"
#include "ramdisk/archive/wrapper.h"
#include "ramdisk/bootimg/boot_id.h"
#include "ramdisk/bootimg/boot_layout.h"
#include "ramdisk/bootimg/boot_write.h"

#define DER_SEQUENCE "\x30\x82"
/* A Verified Boot 1.0 signature starts with its format's version, and then a certificate. */
#define AVB1_START "\x02\x01\x01\x30"
#define AVB1_START_AT 4
#define MARK_SIZE 16

/* Samsung's and LG's, which are the same on every image. */
static const char marks[][MARK_SIZE + 1] = {
	"SEANDROIDENFORCE",
	"\x41\xa9\xe4\x67\x74\x4d\x1d\x1b\xa4\x29\xf2\xec\xea\x65\x52\x79",
};

/* A uImage also states a compression and an entry point, which only its maker knows. */
static struct error *wrap_kernel(struct span old, struct span *kernel, struct buf *wrapped)
{
	const char *kind = wrapper_name(old);

	if (span_equal(old, *kernel) || !kernel->size)
		return NULL;
	if (wrapper_name(*kernel) || !kind) {
		struct error *stale = wrapper_check(*kernel);

		log_failure(LEVEL_WARNING, stale ? error_context(stale, "the new kernel") : NULL);
		return NULL;
	}
	if (!str_equal(kind, "mediatek")) {
		log_warning(
			"the old kernel was a uImage, and the new one is not; mkimage makes one");
		return NULL;
	}
	buf_append(wrapped, old.data, old.size - wrapper_skip(old).size);
	buf_append(wrapped, kernel->data, kernel->size);
	TRY(buf_check(wrapped));
	wrapper_renew(wrapped->data, wrapped->size);
	*kernel = (struct span){ wrapped->data, wrapped->size };
	log_info("the new kernel gets the old one's MediaTek header");
	return NULL;
}

struct error *boot_vendor_write(const struct boot_image *old, const struct boot_image *edited,
				struct buf *out)
{
	AUTO(buf_free) struct buf kernel = { 0 };
	struct boot_image result = *edited;

	if (!boot_id_find_recipe(old, &result.id_recipe) && edited->header.version <= 2)
		log_warning(
			"the id of %s follows no known recipe, so the new one follows AOSP's; a "
			"bootloader that checks it may refuse the image",
			old->name);
	TRY(wrap_kernel(old->sections[BOOT_KERNEL], &result.sections[BOOT_KERNEL], &kernel));
	return boot_image_write(&result, out);
}

static struct span skip_filler(struct span data)
{
	while (data.size && (!*data.data || *data.data == UINT8_MAX))
		span_skip(&data, 1);
	return data;
}

static struct span skip_marks(struct span trailer)
{
	for (size_t i = 0; i < ARRAY_SIZE(marks); i++) {
		trailer = skip_filler(trailer);
		if (span_has_at(trailer, 0, marks[i], MARK_SIZE))
			span_skip(&trailer, MARK_SIZE);
	}
	return skip_filler(trailer);
}

static size_t unknown_in_header(const struct boot_image *boot)
{
	struct span padding = boot->stored_header;
	const struct boot_layout *layout;
	AUTO(error_release)
	struct error *headerless = boot_layout_find(boot->kind, boot->header.version, &layout);

	if (headerless || padding.size < layout->header_size)
		return 0;
	span_skip(&padding, layout->header_size);
	return skip_filler(padding).size;
}

void boot_vendor_warn(const struct boot_file *file, const struct boot_edit *edit, const char *path)
{
	struct span unknown = skip_marks(edit->trailer);

	if (edit->boot->sections[BOOT_SIGNATURE].size)
		log_warning("%s keeps the old GKI signature, which no bootloader checks", path);
	if (unknown_in_header(edit->boot))
		log_warning(
			"%s keeps unknown data after its header's fields; if that is a checksum "
			"or a signature, it no longer matches",
			path);
	if (!unknown.size || !span_equal(file->trailer, edit->trailer))
		return;
	if (span_has_at(unknown, 0, DER_SEQUENCE, 2) &&
	    span_has_at(unknown, AVB1_START_AT, AVB1_START, 4))
		log_warning(
			"%s keeps the old Verified Boot 1.0 signature, which is no longer valid; "
			"if the bootloader checks it, sign the image with boot_signer",
			path);
	else
		log_warning(
			"%s keeps %zu bytes of unknown data after the last section; if they are a "
			"checksum or a signature, they no longer match",
			path, unknown.size);
}

/* What the block covered beyond the boot image, such as a trailer, it still covers. */
struct error *boot_vendor_renew_dhtb(const struct boot_file *file, struct buf *contents,
				     uint64_t boot_size, struct dhtb *dhtb)
{
	AUTO(image_close) struct image *image = NULL;
	uint64_t beyond = file->dhtb.covered - MIN(file->dhtb.covered, file->boot.size);
	uint64_t covered = MIN(boot_size + beyond, dhtb->start ? BOOT_MAX_SIZE : dhtb->at);

	if (dhtb->start && dhtb->start + covered > contents->size)
		TRY_ALLOC(buf_extend(contents, (size_t)(dhtb->start + covered - contents->size)));
	TRY(image_from_memory(file->image->name, contents->data, contents->size, &image));
	TRY(dhtb_renew(dhtb, image, covered));
	if (dhtb->start)
		memcpy(contents->data, dhtb->block, DHTB_SIZE);
	return NULL;
}
