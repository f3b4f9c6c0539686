/* Computes its table on each call, which takes as long as checking 16 KiB. */
#include "common/crc32.h"

#include "common/bytes.h"

#define CRC_POLYNOMIAL 0xedb88320U

/* Four bytes a step: row N of the table gives the effect of a byte with N zeros after it. */
uint32_t crc32_of(const uint8_t *data, size_t size)
{
	uint32_t table[4][256], crc = UINT32_MAX;

	for (uint32_t byte = 0; byte < 256; byte++) {
		uint32_t value = byte;

		for (unsigned bit = 0; bit < 32; bit++) {
			value = value >> 1 ^ (value & 1 ? CRC_POLYNOMIAL : 0);
			table[bit / 8][byte] = value;
		}
	}
	for (; size >= 4; data += 4, size -= 4) {
		crc ^= load_le32(data);
		crc = table[3][crc & 0xff] ^ table[2][crc >> 8 & 0xff] ^
		      table[1][crc >> 16 & 0xff] ^ table[0][crc >> 24];
	}
	while (size--)
		crc = crc >> 8 ^ table[0][(crc ^ *data++) & 0xff];
	return ~crc;
}
