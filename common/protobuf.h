/* The wire format of protocol buffers, in which Android stores small records. */
#pragma once

#include "common/buf.h"
#include "common/bytes.h"

/* A field's key is its number and, in three bits, how it is encoded. */
enum protobuf_encoding {
	PROTOBUF_VARINT,
	PROTOBUF_8_BYTES,
	PROTOBUF_SIZED,
	PROTOBUF_4_BYTES = 5
};

#define PROTOBUF_KEY(number, encoding) ((number) << 3 | (encoding))

struct protobuf_field {
	uint64_t key;
	uint64_t number;     /* of a varint */
	struct span content; /* of any other field */
};

/* Takes any field, so that those of a later Android can be passed over. False if it is garbled. */
MUST_CHECK bool protobuf_take(struct span *rest, struct protobuf_field *field);
void protobuf_append_sized(struct buf *out, uint8_t key, const void *data, size_t size);
