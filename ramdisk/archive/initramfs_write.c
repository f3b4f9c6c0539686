/* Joins archives so that the kernel finds the start of each. */
#include "ramdisk/archive/initramfs_write.h"

#include "ramdisk/archive/cpio_format.h"

/* The ramdisks go end to end, as they will in memory. */
struct writer {
	struct buf out;
	bool edited;
	bool in_lz4;      /* the kernel would take what comes next for another block */
	bool after_zeros; /* which spoil even more lz4, if they are too few to end it */
	bool after_plain;
};

static void writer_free(struct writer *writer)
{
	buf_free(&writer->out);
}

struct error *initramfs_pack(const struct cpio *cpio, enum compression compression, struct buf *out)
{
	AUTO(buf_free) struct buf plain = { 0 };

	TRY(cpio_write(cpio, &plain));
	return compression_pack(compression, (struct span){ plain.data, plain.size }, out);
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
		buf_extend(&writer->out, INITRAMFS_LZ4_END_SIZE);
	if (writer->after_plain || next->compression == COMPRESSION_NONE)
		buf_pad(&writer->out, CPIO_ALIGNMENT);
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
		buf_append(&writer->out, archive->stored.data, archive->stored.size);
		return NULL;
	}
	TRY(initramfs_pack(&archive->cpio, archive->compression, &writer->out));
	/* A ramdisk in another image may rely on this end mark. */
	if (lz4 && !writer->in_lz4)
		buf_extend(&writer->out, INITRAMFS_LZ4_END_SIZE);
	return NULL;
}

struct error *initramfs_write_all(const struct initramfs *const *contents, struct boot_image *boot)
{
	AUTO(writer_free) struct writer writer = { 0 };

	for (size_t i = 0; i < boot->ramdisks.count; i++) {
		struct span *data = &boot->ramdisks.items[i].data;
		size_t start = writer.out.size;

		vec_each(archive, &contents[i]->archives)
			TRY(write_archive(&writer, archive));
		buf_append(&writer.out, contents[i]->rest.data, contents[i]->rest.size);
		writer.in_lz4 = writer.in_lz4 && !contents[i]->rest.size;
		if (i + 1 < boot->ramdisks.count && contents[i + 1]->archives.count)
			make_way_for(&writer, contents[i + 1]->archives.items);
		TRY(buf_check(&writer.out));
		data->size = writer.out.size - start;
		data->data = TRY_ALLOC(
			arena_copy(&boot->arena, buf_text(&writer.out) + start, data->size));
	}
	return NULL;
}
