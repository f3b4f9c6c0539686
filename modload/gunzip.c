/*
 * gzip's framing (RFC 1952) around zlib's inflateBack. zlib's own framing would add 18 KiB to
 * /init, with its tables for the checksum.
 */
#include "modload/gunzip.h"

#define ZLIB_CONST
#include <zlib.h>

#include "common/crc32.h"
#include "modload/elf.h"

enum {
	METHOD_AT = 2,
	FLAGS_AT = 3,
	HEADER_SIZE = 10,
	TRAILER_SIZE = 8
};

enum {
	HAS_HEADER_CRC = 2,
	HAS_EXTRA = 4,
	HAS_NAME = 8,
	HAS_COMMENT = 16,
	RESERVED_FLAGS = 0xe0
};

static bool skip(struct span *rest, size_t size)
{
	return size <= rest->size && span_slice(*rest, size, rest->size - size, rest);
}

static bool skip_text(struct span *rest)
{
	return skip(rest, strnlen((const char *)rest->data, rest->size) + 1);
}

static bool skip_header(struct span *rest)
{
	if (rest->size < HEADER_SIZE + TRAILER_SIZE || rest->data[METHOD_AT] != Z_DEFLATED)
		return false;

	uint8_t flags = rest->data[FLAGS_AT];

	return !(flags & RESERVED_FLAGS) && skip(rest, HEADER_SIZE) &&
	       (!(flags & HAS_EXTRA) || skip(rest, 2U + load_le16(rest->data))) &&
	       (!(flags & HAS_NAME) || skip_text(rest)) &&
	       (!(flags & HAS_COMMENT) || skip_text(rest)) &&
	       (!(flags & HAS_HEADER_CRC) || skip(rest, 2));
}

static unsigned no_more_input(UNUSED void *context, UNUSED const unsigned char **data)
{
	return 0;
}

static int keep_output(void *context, unsigned char *data, unsigned size)
{
	struct buf *out = context;

	buf_append(out, data, size);
	return out->failed || out->size > MODULE_MAX_SIZE;
}

struct error *module_gunzip(const char *path, struct span file, struct buf *out)
{
	AUTO_FREE uint8_t *window = TRY_ALLOC(malloc(1U << MAX_WBITS));
	int status = skip_header(&file) ? Z_OK : Z_DATA_ERROR;
	z_stream stream = { .next_in = file.data, .avail_in = (uInt)file.size };

	if (status == Z_OK && (status = inflateBackInit(&stream, MAX_WBITS, window)) == Z_OK) {
		status = inflateBack(&stream, no_more_input, NULL, keep_output, out);
		inflateBackEnd(&stream);
	}
	if (status == Z_MEM_ERROR || out->failed)
		return error_no_memory();
	if (out->size > MODULE_MAX_SIZE)
		return error_fault("module-invalid", "%s unpacks to more than %u MiB", path,
				   (unsigned)(MODULE_MAX_SIZE / MIB));
	if (status != Z_STREAM_END || stream.avail_in < TRAILER_SIZE ||
	    load_le32(stream.next_in) != crc32_of(out->data, out->size) ||
	    load_le32(stream.next_in + sizeof(uint32_t)) != out->size)
		return error_fault("module-invalid", "%s is a damaged or truncated gzip file",
				   path);
	return NULL;
}
