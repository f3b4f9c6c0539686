/*
 * A new file is made with O_TMPFILE, so it has no name until it is whole and even SIGKILL leaves
 * nothing. On a filesystem without that it has a temporary name, which a signal handler removes.
 * An empty file has nothing to lose, and whoever made it may read the result through a descriptor
 * that is already open, as Android's releasetools do. So it is filled, and emptied on failure.
 */
#include "common/image/offline/output.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>

#include "common/bytes.h"
#include "common/cli/interrupt.h"
#include "common/file.h"
#include "common/str.h"

enum {
	COPY_STEP = 1024 * 1024,
	FLUSH_STEP = 16 * 1024 * 1024,
	MOST_CACHED = 8 * FLUSH_STEP,
	HOLE_STEP = 64 * 1024,
	MAX_LINKS = 40,
	MAX_WATCHED = 64
};

static const struct output *_Atomic watched[MAX_WATCHED];

static void discard(const struct output *out)
{
	if (out->temporary)
		unlink(out->temporary);
	if (out->filling)
		(void)!ftruncate(out->fd, 0);
}

static void discard_watched(int number)
{
	for (size_t i = 0; i < MAX_WATCHED; i++)
		if (watched[i])
			discard(watched[i]);
	raise(number);
}

static void swap_watched(const struct output *old, const struct output *new)
{
	for (size_t i = 0; i < MAX_WATCHED; i++) {
		const struct output *expected = old;

		if (atomic_compare_exchange_strong(&watched[i], &expected, new))
			return;
	}
}

static void watch(const struct output *out)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE };
	struct sigaction action = { .sa_handler = discard_watched, .sa_flags = (int)SA_RESETHAND };
	struct sigaction before;

	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		if (!sigaction(signals[i], NULL, &before) && before.sa_handler == SIG_DFL)
			sigaction(signals[i], &action, NULL);
	swap_watched(NULL, out);
}

static struct error *choose_temporary_name(struct output *out)
{
	static atomic_uint serial;
	int dir = (int)(str_basename(out->path) - out->path);
	char *name;

	if (asprintf(&name, "%.*s.kindling-%d-%u", dir, out->path, getpid(), serial++) < 0)
		return error_no_memory();
	out->temporary = name;
	watch(out);
	return NULL;
}

static void stop_watching(struct output *out)
{
	swap_watched(out, NULL);
	out->filling = false;
	free(TAKE(out->temporary));
}

/* Unlike realpath, this also follows a link to a file that does not exist yet. */
static struct error *follow_links(struct output *out)
{
	char target[PATH_MAX];

	for (unsigned links = 0; links < MAX_LINKS; links++) {
		ssize_t size = readlink(out->path, target, sizeof(target));
		char *next;

		if (size <= 0)
			return NULL;
		int dir = *target == '/' ? 0 : (int)(str_basename(out->path) - out->path);

		if (asprintf(&next, "%.*s%.*s", dir, out->path, (int)size, target) < 0)
			return error_no_memory();
		free(out->path);
		out->path = next;
	}
	return error_code(ELOOP, "%s", out->path);
}

static struct error *open_empty_file(struct output *out)
{
	out->fd = open(out->path, O_WRONLY | O_CLOEXEC);
	TRY_SYS(out->fd, "%s", out->path);
	out->filling = true;
	watch(out);
	return NULL;
}

static struct error *open_new_file(struct output *out, const struct stat *old)
{
	size_t length = (size_t)(str_basename(out->path) - out->path);
	AUTO_FREE char *dir = TRY_ALLOC(length ? strndup(out->path, length) : strdup("."));

	/* Naming an O_TMPFILE file goes through /proc. */
	if (!access("/proc/self/fd", X_OK))
		out->fd = open(dir, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
	if (out->fd < 0) {
		TRY(choose_temporary_name(out));
		out->fd = open(out->temporary, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
	}
	TRY_SYS(out->fd, "creating %s%s", old ? "a new file to take the place of " : "", out->path);
	if (old) {
		/* These may fail: only root can keep the owner, and FAT keeps no mode. */
		(void)!fchown(out->fd, old->st_uid, old->st_gid);
		(void)!fchmod(out->fd, old->st_mode & 07777);
	}
	return NULL;
}

static struct error *open_stream(struct output *out, bool standard)
{
	out->in_place = true;
	out->seekable = false;
	out->fd = standard ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
			   : open(out->path, O_WRONLY | O_CLOEXEC);
	TRY_SYS(out->fd, "%s", out->path);
	return NULL;
}

static struct error *open_block_device(struct output *out)
{
	out->in_place = true;
	out->fd = open(out->path, O_RDWR | O_EXCL | O_CLOEXEC);
	if (out->fd < 0 && errno == EBUSY)
		return error_errno("%s is mounted or mapped", out->path);
	TRY_SYS(out->fd, "%s", out->path);
	off_t size = lseek(out->fd, 0, SEEK_END);

	TRY_SYS(size, "%s", out->path);
	out->capacity = (uint64_t)size;
	out->holds_signals = interrupt_hold();
	return NULL;
}

struct error *output_open(struct output *out, const char *path)
{
	bool standard = !strcmp(path, "-") || !strcmp(path, "/dev/stdout");
	struct stat old;
	bool exists = !standard && !stat(path, &old);

	*out = (struct output){ .fd = -1, .seekable = true, .capacity = UINT64_MAX };
	out->path = TRY_ALLOC(strdup(standard ? "standard output" : path));
	if (exists && S_ISBLK(old.st_mode))
		return open_block_device(out);
	if (standard || (exists && !S_ISREG(old.st_mode)))
		return open_stream(out, standard);
	if (exists && !old.st_size)
		return open_empty_file(out);
	/* A rename would not ask. */
	if (exists)
		TRY_SYS(access(path, W_OK), "%s", path);
	TRY(follow_links(out));
	return open_new_file(out, exists ? &old : NULL);
}

struct error *output_check_room(const struct output *out, uint64_t offset, uint64_t size)
{
	if (range_fits(offset, size, out->capacity))
		return NULL;

	struct error *error = error_fault("image-too-large", "the data does not fit %s", out->path);

	error_wanted(error, "at most %" PRIu64 " bytes", out->capacity);
	error_found(error, "%" PRIu64 " bytes or more", offset + size);
	return error;
}

struct error *output_append(struct output *out, const void *data, size_t size)
{
	TRY(output_check_room(out, out->size, size));
	TRY(out->seekable ? fd_write_at(out->fd, out->path, out->size, data, size)
			  : fd_write_all(out->fd, out->path, data, size));
	out->size += size;
	/* The disk then works beside the CPUs, and the commit has little left to wait for. */
	if (out->seekable && out->size - out->flushed >= FLUSH_STEP) {
		sync_file_range(out->fd, (off_t)out->flushed, 0, SYNC_FILE_RANGE_WRITE);
		out->flushed = out->size;
		/* What is on the disk already makes room for the rest of a large file. */
		if (out->size > MOST_CACHED)
			posix_fadvise(out->fd, 0, (off_t)(out->size - MOST_CACHED),
				      POSIX_FADV_DONTNEED);
	}
	return NULL;
}

struct error *output_pad_to(struct output *out, uint64_t size)
{
	static uint8_t zeros[HOLE_STEP];

	TRY(output_check_room(out, 0, size));
	if (!out->in_place && size > out->size) {
		TRY_SYS(ftruncate(out->fd, (off_t)size), "extending %s", out->path);
		out->size = size;
	}
	if (out->size >= size)
		return NULL;

	AUTO(progress_end) struct progress progress = progress_start(out->path, size);

	while (out->size < size) {
		TRY(output_append(out, zeros, (size_t)MIN(size - out->size, sizeof(zeros))));
		progress_update(&progress, out->size);
	}
	return NULL;
}

static struct error *append_at(struct output *out, uint64_t offset, const void *data, size_t size)
{
	TRY(output_pad_to(out, offset));
	return output_append(out, data, size);
}

struct error *output_append_sparsely(struct output *out, const uint8_t *data, size_t size)
{
	uint64_t base = out->size;
	size_t start = 0;

	for (size_t at = 0; at < size; at += HOLE_STEP) {
		if (!bytes_all_zero(data + at, MIN(HOLE_STEP, size - at)))
			continue;
		if (start < at)
			TRY(append_at(out, base + start, data + start, at - start));
		start = at + HOLE_STEP;
	}
	if (start < size)
		return append_at(out, base + start, data + start, size - start);
	return output_pad_to(out, base + size);
}

struct error *output_copy(struct output *out, struct image *from, uint64_t offset, uint64_t size)
{
	TRY(image_check_range(from, offset, size));
	TRY(output_check_room(out, out->size, size));

	AUTO(progress_end) struct progress progress = progress_start(out->path, size);
	AUTO_FREE uint8_t *data = TRY_ALLOC(malloc((size_t)MIN(size + 1, COPY_STEP)));

	for (uint64_t done = 0; done < size; done += COPY_STEP) {
		size_t step = (size_t)MIN(size - done, COPY_STEP);

		TRY(image_read(from, offset + done, data, step));
		TRY(output_append_sparsely(out, data, step));
		progress_add(out->progress ?: &progress, step);
	}
	return NULL;
}

static struct error *take_name(struct output *out)
{
	char self[32];

	if (!out->temporary) {
		TRY(choose_temporary_name(out));
		snprintf(self, sizeof(self), "/proc/self/fd/%d", out->fd);
		TRY_SYS(linkat(AT_FDCWD, self, AT_FDCWD, out->temporary, AT_SYMLINK_FOLLOW),
			"creating %s", out->path);
	}
	TRY_SYS(rename(out->temporary, out->path), "replacing %s", out->path);
	return NULL;
}

struct error *output_commit(struct output *out)
{
	/* Or else a power cut after the rename could leave neither the old bytes nor the new. */
	if (out->seekable)
		TRY_SYS(fdatasync(out->fd), "writing %s", out->path);
	if (!out->in_place && !out->filling)
		TRY(take_name(out));
	stop_watching(out);
	return NULL;
}

void output_close(struct output *out)
{
	discard(out);
	stop_watching(out);
	interrupt_release(&out->holds_signals);
	fd_release(&out->fd);
	free(TAKE(out->path));
}

struct error *output_check_distinct(const char *path, const char *input)
{
	struct stat to, from;

	if (!path || !input || str_equal(path, "-") || stat(path, &to) || stat(input, &from))
		return NULL;
	bool same_file =
		S_ISREG(to.st_mode) && to.st_dev == from.st_dev && to.st_ino == from.st_ino;
	bool same_device =
		S_ISBLK(to.st_mode) && S_ISBLK(from.st_mode) && to.st_rdev == from.st_rdev;

	if (!same_file && !same_device)
		return NULL;
	return error_usage("the output %s would replace the input %s", path, input);
}

struct error *output_save(const char *path, const void *data, size_t size)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;

	TRY(output_open(&out, path));
	TRY(output_append(&out, data, size));
	return output_commit(&out);
}
