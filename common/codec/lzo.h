/*
 * LZO1X blocks, as the kernel's Documentation/staging/lzo.rst describes them, and lzop's files.
 * liblzo2 is under the GPL, which static linking would extend to the programs.
 */
#pragma once

#include "common/codec/codec.h"

/* False unless the block is sound and stands for exactly `size` bytes. */
MUST_CHECK bool lzo_decode(struct span packed, uint8_t *plain, size_t size);
/* Appends one block for at least one byte. */
MUST_CHECK struct error *lzo_encode(struct span plain, struct buf *out);

MUST_CHECK struct error *lzop_decode(struct feed *feed, struct sink *sink);
/* Appends a whole file, in the one form that the kernel reads. */
MUST_CHECK struct error *lzop_encode(struct span plain, struct buf *out);
