/* The headers that some bootloaders want before a kernel or a ramdisk: MediaTek's and U-Boot's. */
#pragma once

#include "common/buf.h"
#include "common/bytes.h"

#define WRAPPER_MAX_HEADER_SIZE 512U

/* It borrows its bytes. With an empty header there is no wrapper. */
struct wrapper {
	struct span header;
	struct span tail; /* what follows the data whose size the header states */
};

/* "mediatek", "uimage", or NULL if the data starts with neither. */
const char *wrapper_name(struct span data);
/* Whether it starts with a header that says that a ramdisk follows. */
bool wrapper_holds_ramdisk(struct span data);
/* What follows a header, if there is one, unchecked. */
struct span wrapper_skip(struct span data);
/* The fault "vendor-checksum-stale" if a header's size or checksums do not suit what follows it. */
MUST_CHECK struct error *wrapper_check(struct span data);
/* Narrows *data to what a sound header wraps. Any other data stays as it is. */
struct wrapper wrapper_remove(struct span *data);

/* Takes the header and the tail, end to end. */
MUST_CHECK struct error *wrapper_from_file(struct span file, struct wrapper *wrapper);
/* `data` is a copy of a header and then new contents; this makes the header suit them. */
void wrapper_renew(uint8_t *data, size_t size);
