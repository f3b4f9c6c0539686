/*
 * Writing a user's file without risking the old one: the bytes go to a new file beside it, which
 * takes its name on commit. A failure or a signal leaves nothing behind. A block device, pipe or
 * terminal cannot be replaced and is written in place, so validate first; "-" is standard output.
 * Signals wait until a block device is closed. An open output must not be moved in memory.
 */
#pragma once

#include "common/cli/progress.h"
#include "common/image/image.h"

struct output {
	int fd;
	char *path;
	char *temporary; /* the new file's name, while it has one */
	bool filling;    /* the file was empty, is written directly, and is not committed yet */
	bool holds_signals;
	bool in_place;     /* not a regular file */
	bool seekable;     /* not a pipe or a terminal */
	uint64_t capacity; /* a block device's size; otherwise UINT64_MAX */
	uint64_t size;     /* the end of what has been written */
	uint64_t flushed;  /* how much of that is on its way to the disk */
	struct progress
		*progress; /* set it to count copies there, and not in a line of their own */
};

/* Use as `AUTO(output_close) struct output out = OUTPUT_INIT;` */
#define OUTPUT_INIT ((struct output){ .fd = -1 })

/*
 * A link is followed, and an existing file keeps its mode and, where allowed, its owner. A file
 * that is read-only, and a block device that is mounted or mapped, are refused.
 */
MUST_CHECK struct error *output_open(struct output *out, const char *path);
/* To learn, before the first write, whether a block device is large enough. */
MUST_CHECK struct error *output_check_room(const struct output *out, uint64_t offset,
					   uint64_t size);
MUST_CHECK struct error *output_append(struct output *out, const void *data, size_t size);
/* Appends zeros up to `size`; in a file they are a hole. */
MUST_CHECK struct error *output_pad_to(struct output *out, uint64_t size);
/* Appends, leaving holes for long runs of zeros. */
MUST_CHECK struct error *output_append_sparsely(struct output *out, const uint8_t *data,
						size_t size);
/* Appends part of an image, keeping holes, with progress. */
MUST_CHECK struct error *output_copy(struct output *out, struct image *from, uint64_t offset,
				     uint64_t size);
MUST_CHECK struct error *output_commit(struct output *out);
/* Discards whatever was not committed. */
void output_close(struct output *out);

/*
 * For a result that is no substitute for its input: refuses to write `path` if it is `input`.
 * Either may be NULL.
 */
MUST_CHECK struct error *output_check_distinct(const char *path, const char *input);
/* Opens, appends and commits. */
MUST_CHECK struct error *output_save(const char *path, const void *data, size_t size);
