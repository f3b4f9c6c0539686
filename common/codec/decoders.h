/* The decoders that libraries supply, for the table in codec.c. */
#pragma once

#include "common/codec/codec.h"

MUST_CHECK struct error *decode_gzip(struct feed *feed, struct sink *sink);
MUST_CHECK struct error *decode_lz4_frame(struct feed *feed, struct sink *sink);
/* Serves both xz and the older lzma. */
MUST_CHECK struct error *decode_xz(struct feed *feed, struct sink *sink);
MUST_CHECK struct error *decode_zstd(struct feed *feed, struct sink *sink);
MUST_CHECK struct error *decode_bzip2(struct feed *feed, struct sink *sink);
MUST_CHECK struct error *decode_brotli(struct feed *feed, struct sink *sink);
