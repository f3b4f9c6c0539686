/* Reads and writes the fields of protocol buffers. */
#include "common/protobuf.h"

#define ENCODING_MASK 7
/* A varint has seven bits a byte, lowest first, and this bit in all but its last. */
#define VARINT_MORE 0x80u

static bool take_bytes(struct span *rest, uint64_t size, struct span *bytes)
{
	return span_slice(*rest, 0, size, bytes) &&
	       span_slice(*rest, size, rest->size - size, rest);
}

static bool take_varint(struct span *rest, uint64_t *value)
{
	struct span byte;

	*value = 0;
	for (unsigned shift = 0; shift < 64 && take_bytes(rest, 1, &byte); shift += 7) {
		*value |= (uint64_t)(*byte.data & ~VARINT_MORE) << shift;
		if (!(*byte.data & VARINT_MORE))
			return true;
	}
	return false;
}

bool protobuf_take(struct span *rest, struct protobuf_field *field)
{
	uint64_t size;

	*field = (struct protobuf_field){ 0 };
	if (!take_varint(rest, &field->key) || field->key <= ENCODING_MASK)
		return false;
	switch (field->key & ENCODING_MASK) {
	case PROTOBUF_VARINT:
		return take_varint(rest, &field->number);
	case PROTOBUF_8_BYTES:
		return take_bytes(rest, 8, &field->content);
	case PROTOBUF_SIZED:
		return take_varint(rest, &size) && take_bytes(rest, size, &field->content);
	case PROTOBUF_4_BYTES:
		return take_bytes(rest, 4, &field->content);
	default:
		return false;
	}
}

void protobuf_append_sized(struct buf *out, uint8_t key, const void *data, size_t size)
{
	size_t rest = size;

	buf_append(out, &key, 1);
	do {
		uint8_t byte = (uint8_t)(rest >= VARINT_MORE ? rest | VARINT_MORE : rest);

		buf_append(out, &byte, 1);
	} while (rest >>= 7);
	buf_append(out, data, size);
}
