/* libarchive reads only from start to end, so it is asked where each file's data starts. */
#include "common/image/container/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <locale.h>
#include <stdio.h>

#define READ_SIZE (16U * 1024)
#define TAR_MAGIC_AT 257
#define LOCAL_MAGIC "PK\3\4"

/* The header before a zip entry's data, which ends in a name and extra fields. */
enum local_field {
	LOCAL_FLAGS = 6,
	LOCAL_METHOD = 8,
	LOCAL_CRC = 14,
	LOCAL_NAME_SIZE = 26,
	LOCAL_EXTRA_SIZE = 28,
	LOCAL_SIZE = 30,
	LOCAL_USUAL_SIZE = 1024,
	LOCAL_MAX_SIZE = LOCAL_SIZE + 2 * UINT16_MAX
};

#define FLAG_ENCRYPTED 0x1U
#define FLAG_CRC_FOLLOWS 0x8U
#define METHOD_DEFLATE 8

struct lister {
	struct archive *reader;
	struct image *image;
	enum archive_kind kind;
	struct arena *arena;
	uint64_t position;
	struct error *failure; /* of a read */
	locale_t utf8, locale_before;
	uint8_t data[READ_SIZE];
};

enum archive_kind archive_detect(struct span start)
{
	if (span_has_at(start, 0, LOCAL_MAGIC, 4) || span_has_at(start, 0, "PK\5\6", 4))
		return ARCHIVE_KIND_ZIP;
	return span_has_at(start, TAR_MAGIC_AT, "ustar", 5) ? ARCHIVE_KIND_TAR : ARCHIVE_KIND_NONE;
}

static la_ssize_t on_read(UNUSED struct archive *reader, void *context, const void **data)
{
	struct lister *lister = context;
	size_t size = (size_t)MIN(READ_SIZE, lister->image->size - lister->position);

	lister->failure =
		lister->failure ?: image_read(lister->image, lister->position, lister->data, size);
	lister->position += size;
	*data = lister->data;
	return lister->failure ? ARCHIVE_FATAL : (la_ssize_t)size;
}

static la_int64_t on_seek(UNUSED struct archive *reader, void *context, la_int64_t offset,
			  int whence)
{
	struct lister *lister = context;
	uint64_t size = lister->image->size;
	uint64_t from = whence == SEEK_END ? size : whence == SEEK_CUR ? lister->position : 0;

	if (from + (uint64_t)offset > size)
		return ARCHIVE_FATAL;
	lister->position = from + (uint64_t)offset;
	return (la_int64_t)lister->position;
}

static la_int64_t on_skip(UNUSED struct archive *reader, void *context, la_int64_t wanted)
{
	struct lister *lister = context;
	uint64_t step = MIN((uint64_t)wanted, lister->image->size - lister->position);

	lister->position += step;
	return (la_int64_t)step;
}

static void lister_free(struct lister *lister)
{
	archive_read_free(lister->reader);
	error_free(lister->failure);
	if (lister->utf8) {
		uselocale(lister->locale_before);
		freelocale(lister->utf8);
	}
}

static struct error *refused(struct lister *lister, const char *why)
{
	if (lister->failure)
		return TAKE(lister->failure);

	struct error *error = container_damaged(
		"%s is a damaged or cut off %s file: %s", lister->image->name,
		lister->kind == ARCHIVE_KIND_ZIP ? "zip" : "tar",
		why ?: archive_error_string(lister->reader) ?: "it cannot be read");

	error_fix(error, "download or copy it again");
	return error;
}

/* Leaves *header empty if none ends at `end` within `reach` bytes. */
static struct error *find_local_header(struct image *zip, uint64_t end, size_t reach,
				       struct buf *bytes, struct span *header)
{
	buf_truncate(bytes, 0);
	TRY(image_load(zip, end - MIN(end, reach), MIN(end, reach), bytes));
	for (size_t size = LOCAL_SIZE; size <= bytes->size && !header->size; size++) {
		const uint8_t *at = bytes->data + bytes->size - size;

		if (!memcmp(at, LOCAL_MAGIC, 4) &&
		    size - LOCAL_SIZE == (size_t)load_le16(at + LOCAL_NAME_SIZE) +
						 load_le16(at + LOCAL_EXTRA_SIZE))
			*header = (struct span){ at, size };
	}
	return NULL;
}

/* libarchive keeps the method and the CRC to itself. */
static struct error *describe_zip_data(struct lister *lister, struct archive_file *file)
{
	AUTO(buf_free) struct buf bytes = { 0 };
	struct span header = { 0 };

	TRY(find_local_header(lister->image, file->offset, LOCAL_USUAL_SIZE, &bytes, &header));
	if (!header.size)
		TRY(find_local_header(lister->image, file->offset, LOCAL_MAX_SIZE, &bytes,
				      &header));
	if (!header.size)
		return refused(lister, "an entry has no header");

	uint16_t flags = load_le16(header.data + LOCAL_FLAGS);
	uint16_t method = load_le16(header.data + LOCAL_METHOD);

	file->data.deflated = method == METHOD_DEFLATE;
	file->data.crc_follows = flags & FLAG_CRC_FOLLOWS;
	file->data.crc = load_le32(header.data + LOCAL_CRC);
	if (flags & FLAG_ENCRYPTED)
		file->unread = "it is encrypted";
	else if (method && method != METHOD_DEFLATE)
		file->unread = "its zip compression method is neither store nor deflate";
	return NULL;
}

/* A sparse file's runs of data are stored end to end. */
static struct error *describe_tar_data(struct lister *lister, struct archive_entry *entry,
				       struct archive_file *file)
{
	size_t runs = (size_t)archive_entry_sparse_reset(entry), count = 0;
	struct image_extent *extents =
		TRY_ALLOC(arena_array(lister->arena, 2 * runs + 1, sizeof(*extents)));
	uint64_t stored = file->offset, end = 0;
	la_int64_t start, size;

	while (count < 2 * runs && archive_entry_sparse_next(entry, &start, &size) == ARCHIVE_OK) {
		if ((uint64_t)start < end ||
		    !range_fits((uint64_t)start, (uint64_t)size, file->data.size))
			return refused(lister, "the runs of a sparse file overlap");
		extents[count++] = (struct image_extent){ NULL, 0, (uint64_t)start - end };
		extents[count++] = (struct image_extent){ lister->image, stored, (uint64_t)size };
		stored += (uint64_t)size;
		end = (uint64_t)(start + size);
	}
	extents[count++] =
		(struct image_extent){ runs ? NULL : lister->image, stored, file->data.size - end };
	file->extents = extents;
	file->extent_count = count;
	return NULL;
}

static struct error *describe(struct lister *lister, struct archive_entry *entry,
			      struct archive_file *file)
{
	file->name = TRY_ALLOC(arena_strdup(lister->arena, archive_entry_pathname(entry) ?: "?"));
	file->offset = (uint64_t)archive_filter_bytes(lister->reader, 0);
	file->data.size = (uint64_t)archive_entry_size(entry);
	if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry)) {
		file->unread = "it is a link or a special file";
		return NULL;
	}
	return lister->kind == ARCHIVE_KIND_ZIP ? describe_zip_data(lister, file)
						: describe_tar_data(lister, entry, file);
}

static struct error *start(struct lister *lister)
{
	struct archive *reader = lister->reader = TRY_ALLOC(archive_read_new());

	/* In the C locale, a name that is not ASCII would be lost. */
	lister->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
	if (lister->utf8)
		lister->locale_before = uselocale(lister->utf8);
	if (lister->kind == ARCHIVE_KIND_ZIP)
		archive_read_support_format_zip_seekable(reader);
	else
		archive_read_support_format_tar(reader);
	archive_read_set_read_callback(reader, on_read);
	archive_read_set_seek_callback(reader, on_seek);
	archive_read_set_skip_callback(reader, on_skip);
	archive_read_set_callback_data(reader, lister);
	if (archive_read_open1(reader) == ARCHIVE_OK)
		return NULL;
	return refused(lister, lister->kind == ARCHIVE_KIND_ZIP ? "it ends in no directory" : NULL);
}

struct error *archive_list(struct image *archive, enum archive_kind kind, size_t most,
			   struct arena *arena, struct archive_files *files)
{
	AUTO(lister_free) struct lister lister = { .image = archive, .kind = kind, .arena = arena };
	struct archive_entry *entry;

	TRY(start(&lister));
	for (size_t seen = 0; seen <= most; seen++) {
		int status = archive_read_next_header(lister.reader, &entry);
		struct archive_file file = { 0 };

		if (status == ARCHIVE_EOF)
			return NULL;
		if (status != ARCHIVE_OK && status != ARCHIVE_WARN)
			return refused(&lister, NULL);
		if (archive_entry_filetype(entry) == AE_IFDIR)
			continue;
		TRY(describe(&lister, entry, &file));
		TRY(vec_push(files, file));
	}
	return container_too_large("%s holds too many files", archive->name);
}

struct error *archive_open_file(struct image *archive, const struct archive_file *file,
				const char *name, struct image **below, struct image **image)
{
	if (file->unread)
		return error_fault("container-unsupported", "cannot read %s: %s", name,
				   file->unread);
	if (file->extents)
		return image_from_extents(name, file->extents, file->extent_count, image);
	TRY(image_slice(name, archive, file->offset, archive->size - file->offset, below));
	return unpacked_open_zip(*below, &file->data, image);
}
