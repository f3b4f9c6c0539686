/* MediaTek's header is little-endian and states a size; a uImage's is big-endian and adds CRCs. */
#include "ramdisk/archive/wrapper.h"

#include <zlib.h>

#define MEDIATEK_MAGIC "\x88\x16\x88\x58"
#define UIMAGE_MAGIC "\x27\x05\x19\x56"

enum mediatek_field {
	MEDIATEK_DATA_SIZE = 4,
	MEDIATEK_NAME = 8,
	MEDIATEK_SIZE = 512
};

enum uimage_field {
	UIMAGE_HEADER_CRC = 4,
	UIMAGE_DATA_SIZE = 12,
	UIMAGE_DATA_CRC = 24,
	UIMAGE_TYPE = 30,
	UIMAGE_SIZE = 64
};

#define UIMAGE_RAMDISK 3

static size_t header_size(struct span data)
{
	size_t size = span_has_at(data, 0, MEDIATEK_MAGIC, 4) ? MEDIATEK_SIZE
		      : span_has_at(data, 0, UIMAGE_MAGIC, 4) ? UIMAGE_SIZE
							      : 0;

	return size <= data.size ? size : 0;
}

static uint32_t stated_size(struct span data)
{
	return header_size(data) == MEDIATEK_SIZE ? load_le32(data.data + MEDIATEK_DATA_SIZE)
						  : load_be32(data.data + UIMAGE_DATA_SIZE);
}

static uint32_t uimage_header_crc(const uint8_t *header)
{
	uint8_t copy[UIMAGE_SIZE];

	store_be32((uint8_t *)memcpy(copy, header, sizeof(copy)) + UIMAGE_HEADER_CRC, 0);
	return (uint32_t)crc32(0, copy, sizeof(copy));
}

const char *wrapper_name(struct span data)
{
	size_t size = header_size(data);

	return !size ? NULL : size == MEDIATEK_SIZE ? "mediatek" : "uimage";
}

bool wrapper_holds_ramdisk(struct span data)
{
	if (header_size(data) == UIMAGE_SIZE)
		return data.data[UIMAGE_TYPE] == UIMAGE_RAMDISK;
	return header_size(data) &&
	       (span_has_at(data, MEDIATEK_NAME, "ROOTFS", sizeof("ROOTFS")) ||
		span_has_at(data, MEDIATEK_NAME, "RECOVERY", sizeof("RECOVERY")));
}

struct span wrapper_skip(struct span data)
{
	span_skip(&data, header_size(data));
	return data;
}

struct error *wrapper_check(struct span data)
{
	size_t header = header_size(data);
	struct span body;

	if (!header)
		return NULL;

	bool fits = span_slice(data, header, stated_size(data), &body);

	if (fits && (header == MEDIATEK_SIZE ||
		     (load_be32(data.data + UIMAGE_HEADER_CRC) == uimage_header_crc(data.data) &&
		      load_be32(data.data + UIMAGE_DATA_CRC) == crc32_z(0, body.data, body.size))))
		return NULL;

	struct error *error =
		error_fault("vendor-checksum-stale", "its %s header has %s",
			    header == MEDIATEK_SIZE ? "MediaTek" : "uImage",
			    fits ? "a CRC that does not match" : "a size past the data's end");

	error_fix(error,
		  "edit the original with ramdisk unpack and repack, which renew the header");
	return error;
}

struct wrapper wrapper_remove(struct span *data)
{
	AUTO(error_release) struct error *stale = wrapper_check(*data);
	size_t header = header_size(*data);

	if (!header || stale)
		return (struct wrapper){ 0 };

	size_t end = header + stated_size(*data);
	struct wrapper wrapper = { { data->data, header }, { data->data + end, data->size - end } };

	*data = (struct span){ data->data + header, end - header };
	return wrapper;
}

struct error *wrapper_from_file(struct span file, struct wrapper *wrapper)
{
	*wrapper = (struct wrapper){ { file.data, header_size(file) }, wrapper_skip(file) };
	return wrapper->header.size ? NULL : error_new("it is no MediaTek or uImage header");
}

void wrapper_renew(uint8_t *data, size_t size)
{
	struct span body = wrapper_skip((struct span){ data, size });

	if (size - body.size == MEDIATEK_SIZE) {
		store_le32(data + MEDIATEK_DATA_SIZE, (uint32_t)body.size);
	} else if (size - body.size == UIMAGE_SIZE) {
		store_be32(data + UIMAGE_DATA_SIZE, (uint32_t)body.size);
		store_be32(data + UIMAGE_DATA_CRC, (uint32_t)crc32_z(0, body.data, body.size));
		store_be32(data + UIMAGE_HEADER_CRC, uimage_header_crc(data));
	}
}
