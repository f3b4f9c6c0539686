/* Finds a member through the central directory, and checks it against the CRC there. */
#include "secondstage/selinux/zip.h"

#define ZLIB_CONST
#include <zlib.h>

#define DAMAGED "zip-damaged"

enum {
	END_AT_COUNT = 10,
	END_AT_DIRECTORY = 16,
	END_SIZE = 22,

	ENTRY_AT_METHOD = 10,
	ENTRY_AT_CRC = 16,
	ENTRY_AT_PACKED_SIZE = 20,
	ENTRY_AT_SIZE = 24,
	ENTRY_AT_NAME_SIZE = 28,
	ENTRY_AT_EXTRA_SIZE = 30,
	ENTRY_AT_COMMENT_SIZE = 32,
	ENTRY_AT_HEADER = 42,
	ENTRY_SIZE = 46,

	HEADER_AT_NAME_SIZE = 26,
	HEADER_AT_EXTRA_SIZE = 28,
	HEADER_SIZE = 30,

	METHOD_STORED = 0,
	METHOD_DEFLATED = 8,
	MAGIC_SIZE = 4
};

/* NULL unless a whole record with this magic is at `offset`. */
static const uint8_t *record_at(struct span archive, uint64_t offset, const char *magic,
				size_t size)
{
	struct span record;

	return span_slice(archive, offset, size, &record) && !memcmp(record.data, magic, MAGIC_SIZE)
		       ? record.data
		       : NULL;
}

/* A comment may follow it. */
static const uint8_t *find_end(struct span archive)
{
	const uint8_t *end = NULL;

	for (size_t offset = archive.size; !end && offset-- > 0;)
		end = record_at(archive, offset, "PK\5\6", END_SIZE);
	return end;
}

static struct error *find_entry(struct span archive, const char *name, const uint8_t **found)
{
	const uint8_t *end = find_end(archive);

	if (!end)
		return error_fault(DAMAGED, "it is no zip archive, or is cut short");

	uint64_t offset = load_le32(end + END_AT_DIRECTORY);

	for (unsigned left = load_le16(end + END_AT_COUNT); left && !*found; left--) {
		const uint8_t *entry = record_at(archive, offset, "PK\1\2", ENTRY_SIZE);
		struct span own_name;

		if (!entry || !span_slice(archive, offset + ENTRY_SIZE,
					  load_le16(entry + ENTRY_AT_NAME_SIZE), &own_name))
			return error_fault(DAMAGED, "its central directory is garbled");
		if (span_equal(own_name, (struct span){ (const uint8_t *)name, strlen(name) }))
			*found = entry;
		offset += ENTRY_SIZE + own_name.size + load_le16(entry + ENTRY_AT_EXTRA_SIZE) +
			  load_le16(entry + ENTRY_AT_COMMENT_SIZE);
	}
	return NULL;
}

struct error *zip_check(struct span archive)
{
	const uint8_t *entry = NULL;

	return find_entry(archive, "", &entry);
}

static bool find_packed(struct span archive, const uint8_t *entry, struct span *packed)
{
	uint64_t offset = load_le32(entry + ENTRY_AT_HEADER);
	const uint8_t *header = record_at(archive, offset, "PK\3\4", HEADER_SIZE);

	return header && span_slice(archive,
				    offset + HEADER_SIZE + load_le16(header + HEADER_AT_NAME_SIZE) +
					    load_le16(header + HEADER_AT_EXTRA_SIZE),
				    load_le32(entry + ENTRY_AT_PACKED_SIZE), packed);
}

static struct error *unpack(unsigned method, struct span packed, uint8_t *out, uint32_t size)
{
	z_stream stream = { .next_in = packed.data, .avail_in = (uInt)packed.size };

	if (method == METHOD_STORED && packed.size == size) {
		memcpy(out, packed.data, size);
		return NULL;
	}
	if (method != METHOD_DEFLATED)
		return error_fault(DAMAGED, "it is neither stored whole nor deflated");
	if (inflateInit2(&stream, -MAX_WBITS) != Z_OK)
		return error_no_memory();
	stream.next_out = out;
	stream.avail_out = size;

	bool whole = inflate(&stream, Z_FINISH) == Z_STREAM_END && !stream.avail_out;

	inflateEnd(&stream);
	return whole ? NULL : error_fault(DAMAGED, "it does not inflate to its size");
}

static struct error *read_entry(struct span archive, const uint8_t *entry, size_t limit,
				struct buf *out)
{
	uint32_t size = load_le32(entry + ENTRY_AT_SIZE);
	struct span packed;

	if (size > limit)
		return error_code(EFBIG, "more than %zu bytes", limit);
	if (!find_packed(archive, entry, &packed))
		return error_fault(DAMAGED, "it lies outside the archive");

	uint8_t *room = TRY_ALLOC(buf_reserve(out, size));

	TRY(unpack(load_le16(entry + ENTRY_AT_METHOD), packed, room, size));
	if (crc32_z(0, room, size) != load_le32(entry + ENTRY_AT_CRC))
		return error_fault(DAMAGED, "its CRC is wrong");
	buf_advance(out, size);
	return NULL;
}

struct error *zip_read(struct span archive, const char *name, size_t limit, struct buf *out,
		       bool *found)
{
	const uint8_t *entry = NULL;

	TRY(find_entry(archive, name, &entry));
	*found = entry != NULL;
	if (entry)
		TRY_IN(read_entry(archive, entry, limit, out), "%s", name);
	return NULL;
}
