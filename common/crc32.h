/* The CRC-32 of gzip and GPT for /init, where zlib's tables would take 12 KiB. Tools use zlib's. */
#pragma once

#include "common/base.h"

uint32_t crc32_of(const uint8_t *data, size_t size);
