/* Joins archives so that the kernel finds the start of each. */
#include "ramdisk/archive/initramfs_write.h"

#include "common/log.h"
#include "ramdisk/archive/cpio_format.h"

/* The ramdisks go end to end, as they will in memory. */
struct writer {
	struct initramfs_packed *packed;
	struct buf *out;
	size_t origin; /* where in `out` the kernel would start, were there no wrappers */
	bool edited;
	bool in_lz4;      /* the kernel would take what comes next for another block */
	bool after_zeros; /* which spoil even more lz4, if they are too few to end it */
	bool after_plain;
};

struct error *initramfs_pack(const struct cpio *cpio, enum compression compression, struct buf *out)
{
	AUTO(image_close) struct image *plain = NULL;

	TRY(cpio_open(cpio, &plain));
	return compression_pack(compression, plain, out);
}

static enum compression written_as(const struct initramfs_archive *archive)
{
	bool repacked_frame =
		archive->compression == COMPRESSION_LZ4_FRAME && !archive->stored.size;

	return repacked_frame ? COMPRESSION_LZ4 : archive->compression;
}

static void make_way_for(struct writer *writer, const struct initramfs_archive *next)
{
	writer->edited = writer->edited || !next->stored.size;
	if (!writer->edited)
		return;
	if (writer->in_lz4 && (writer->after_zeros || written_as(next) != COMPRESSION_LZ4))
		buf_extend(writer->out, INITRAMFS_LZ4_END_SIZE);
	if (writer->after_plain || next->compression == COMPRESSION_NONE)
		buf_extend(writer->out, (writer->origin - writer->out->size) % CPIO_ALIGNMENT);
	writer->in_lz4 = false;
}

static struct error *write_archive(struct writer *writer, const struct initramfs_archive *archive)
{
	bool lz4 = written_as(archive) == COMPRESSION_LZ4;

	make_way_for(writer, archive);
	writer->in_lz4 = lz4 && archive->zeros_after < INITRAMFS_LZ4_END_SIZE;
	writer->after_zeros = archive->stored.size && archive->zeros_after;
	writer->after_plain = archive->compression == COMPRESSION_NONE;
	if (archive->stored.size) {
		buf_append(writer->out, archive->stored.data, archive->stored.size);
		return NULL;
	}

	size_t start = writer->out->size;

	TRY(initramfs_pack(&archive->cpio, archive->compression, writer->out));
	TRY(vec_push(
		&writer->packed->streams,
		(struct initramfs_stream){ start, writer->out->size - start, &archive->cpio }));
	/* A ramdisk in another image may rely on this end mark. */
	if (lz4 && !writer->in_lz4)
		buf_extend(writer->out, INITRAMFS_LZ4_END_SIZE);
	return NULL;
}

/* `next` is the ramdisk that follows, or NULL. */
static struct error *write_ramdisk(struct writer *writer, const struct initramfs *initramfs,
				   const struct initramfs *next)
{
	const struct wrapper *wrapper = &initramfs->wrapper;
	struct buf *out = writer->out;
	size_t start = out->size;

	buf_append(out, wrapper->header.data, wrapper->header.size);
	vec_each(archive, &initramfs->archives)
		TRY(write_archive(writer, archive));
	buf_append(out, initramfs->rest.data, initramfs->rest.size);
	writer->in_lz4 = writer->in_lz4 && !initramfs->rest.size;
	if (next && next->archives.count)
		make_way_for(writer, next->archives.items);
	TRY(buf_check(out));
	if (wrapper->header.size)
		wrapper_renew(out->data + start, out->size - start);
	if (writer->edited && !bytes_all_zero(wrapper->tail.data, wrapper->tail.size))
		log_warning("%zu bytes of unknown data follow the ramdisk, and are kept; if they "
			    "sign it, they no longer match",
			    wrapper->tail.size);
	buf_append(out, wrapper->tail.data, wrapper->tail.size);
	writer->origin += wrapper->tail.size;
	return buf_check(out);
}

struct error *initramfs_write_all(const struct initramfs *const *contents, struct boot_image *boot,
				  struct initramfs_packed *packed)
{
	struct writer writer = { packed, .out = &packed->bytes };
	size_t count = boot->ramdisks.count, start = 0;

	for (size_t i = 0; i < count; i++) {
		TRY(write_ramdisk(&writer, contents[i], i + 1 < count ? contents[i + 1] : NULL));
		boot->ramdisks.items[i].data.size = packed->bytes.size - start;
		start = packed->bytes.size;
	}

	const uint8_t *next = (const uint8_t *)buf_text(&packed->bytes);

	vec_each(ramdisk, &boot->ramdisks) {
		ramdisk->data.data = next;
		next += ramdisk->data.size;
	}
	return NULL;
}

void initramfs_packed_free(struct initramfs_packed *packed)
{
	buf_free(&packed->bytes);
	vec_free(&packed->streams);
}
