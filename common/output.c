/*
 * A new file is made with O_TMPFILE, so it has no name until it is whole and even SIGKILL leaves
 * nothing. On a filesystem without that it has a temporary name, which a signal handler removes.
 */
#include "common/output.h"

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>

#include "common/bytes.h"
#include "common/file.h"
#include "common/progress.h"
#include "common/str.h"

enum {
	COPY_STEP = 1024 * 1024,
	HOLE_STEP = 64 * 1024,
	MAX_WATCHED = 64
};

static const char *volatile watched[MAX_WATCHED];

static void remove_watched(int number)
{
	for (size_t i = 0; i < MAX_WATCHED; i++)
		if (watched[i])
			unlink(watched[i]);
	raise(number);
}

static void swap_watched(const char *old, const char *new)
{
	for (size_t i = 0; i < MAX_WATCHED; i++) {
		if (watched[i] == old) {
			watched[i] = new;
			return;
		}
	}
}

static void watch_signals(void)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ };
	struct sigaction action = { .sa_handler = remove_watched, .sa_flags = (int)SA_RESETHAND };
	struct sigaction before;

	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		if (!sigaction(signals[i], NULL, &before) && before.sa_handler == SIG_DFL)
			sigaction(signals[i], &action, NULL);
}

static struct error *choose_temporary_name(struct output *out)
{
	static unsigned serial;
	int folder = (int)(str_basename(out->path) - out->path);
	char *name;

	if (asprintf(&name, "%.*s.kindling-%d-%u", folder, out->path, getpid(), serial++) < 0)
		return error_no_memory();
	out->temporary = name;
	watch_signals();
	swap_watched(NULL, name);
	return NULL;
}

static void forget_temporary_name(struct output *out)
{
	swap_watched(out->temporary, NULL);
	free(TAKE(out->temporary));
}

static struct error *open_new_file(struct output *out, const struct stat *old)
{
	size_t length = (size_t)(str_basename(out->path) - out->path);
	AUTO_FREE char *folder = TRY_ALLOC(length ? strndup(out->path, length) : strdup("."));

	/* Naming an O_TMPFILE file goes through /proc. */
	if (!access("/proc/self/fd", X_OK))
		out->fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
	if (out->fd < 0) {
		TRY(choose_temporary_name(out));
		out->fd = open(out->temporary, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
	}
	TRY_SYS(out->fd, "creating %s", out->path);
	if (old) {
		/* Only root may keep the owner, and FAT keeps no mode. Neither is worth failing
		 * for. */
		(void)!fchown(out->fd, old->st_uid, old->st_gid);
		(void)!fchmod(out->fd, old->st_mode & 07777);
	}
	return NULL;
}

static struct error *open_in_place(struct output *out, bool standard, bool block_device)
{
	out->in_place = true;
	out->seekable = block_device;
	out->fd = standard ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
			   : open(out->path, (block_device ? O_RDWR : O_WRONLY) | O_CLOEXEC);
	TRY_SYS(out->fd, "%s", out->path);
	if (block_device) {
		off_t size = lseek(out->fd, 0, SEEK_END);

		TRY_SYS(size, "%s", out->path);
		out->capacity = (uint64_t)size;
	}
	return NULL;
}

struct error *output_open(struct output *out, const char *path)
{
	bool standard = !strcmp(path, "-") || !strcmp(path, "/dev/stdout");
	struct stat old;
	bool exists = !standard && !stat(path, &old);

	*out = (struct output){ .fd = -1, .seekable = true, .capacity = UINT64_MAX };
	if (exists && S_ISREG(old.st_mode))
		out->path = realpath(path, NULL);
	if (!out->path)
		out->path = TRY_ALLOC(strdup(standard ? "standard output" : path));
	if (standard || (exists && !S_ISREG(old.st_mode)))
		return open_in_place(out, standard, exists && S_ISBLK(old.st_mode));
	return open_new_file(out, exists ? &old : NULL);
}

static struct error *check_capacity(const struct output *out, uint64_t offset, uint64_t size)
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
	TRY(check_capacity(out, out->size, size));
	TRY(out->seekable ? fd_write_at(out->fd, out->path, out->size, data, size)
			  : fd_write_all(out->fd, out->path, data, size));
	out->size += size;
	return NULL;
}

struct error *output_write_at(struct output *out, uint64_t offset, const void *data, size_t size)
{
	TRY(check_capacity(out, offset, size));
	if (offset >= out->size) {
		TRY(output_pad_to(out, offset));
		return output_append(out, data, size);
	}
	if (!out->seekable)
		return error_code(ESPIPE, "%s must be a file or a block device", out->path);
	TRY(fd_write_at(out->fd, out->path, offset, data, size));
	out->size = MAX(out->size, offset + size);
	return NULL;
}

struct error *output_pad_to(struct output *out, uint64_t size)
{
	static uint8_t zeros[HOLE_STEP];

	TRY(check_capacity(out, 0, size));
	if (!out->in_place && size > out->size) {
		TRY_SYS(ftruncate(out->fd, (off_t)size), "extending %s", out->path);
		out->size = size;
	}
	while (out->size < size)
		TRY(output_append(out, zeros, (size_t)MIN(size - out->size, sizeof(zeros))));
	return NULL;
}

/* Writes the runs that are not zero, and pads over the rest. */
static struct error *append_with_holes(struct output *out, const uint8_t *data, size_t size)
{
	uint64_t base = out->size;
	size_t start = 0;

	for (size_t at = 0; at < size; at += HOLE_STEP) {
		if (!bytes_all_zero(data + at, MIN(HOLE_STEP, size - at)))
			continue;
		if (start < at)
			TRY(output_write_at(out, base + start, data + start, at - start));
		start = at + HOLE_STEP;
	}
	if (start < size)
		return output_write_at(out, base + start, data + start, size - start);
	return output_pad_to(out, base + size);
}

struct error *output_copy(struct output *out, struct image *from, uint64_t offset, uint64_t size)
{
	TRY(image_check_range(from, offset, size));
	TRY(check_capacity(out, out->size, size));

	AUTO(progress_end) struct progress progress = progress_start(out->path, size);
	AUTO_FREE uint8_t *data = TRY_ALLOC(malloc((size_t)MIN(size + 1, COPY_STEP)));

	for (uint64_t done = 0; done < size; done += COPY_STEP) {
		size_t step = (size_t)MIN(size - done, COPY_STEP);

		TRY(image_read(from, offset + done, data, step));
		TRY(append_with_holes(out, data, step));
		progress_update(&progress, done + step);
	}
	return NULL;
}

struct error *output_commit(struct output *out)
{
	char self[32];

	/* Without this, a power cut after the rename could leave neither the old bytes nor the new.
	 */
	if (out->seekable)
		TRY_SYS(fdatasync(out->fd), "writing %s", out->path);
	if (out->in_place)
		return NULL;
	if (!out->temporary) {
		TRY(choose_temporary_name(out));
		snprintf(self, sizeof(self), "/proc/self/fd/%d", out->fd);
		TRY_SYS(linkat(AT_FDCWD, self, AT_FDCWD, out->temporary, AT_SYMLINK_FOLLOW),
			"creating %s", out->path);
	}
	TRY_SYS(rename(out->temporary, out->path), "replacing %s", out->path);
	forget_temporary_name(out);
	return NULL;
}

void output_close(struct output *out)
{
	if (out->temporary) {
		unlink(out->temporary);
		forget_temporary_name(out);
	}
	fd_release(&out->fd);
	free(TAKE(out->path));
}

struct error *output_check_distinct(const char *path, const char *input)
{
	struct stat to, from;

	if (stat(path, &to) || stat(input, &from) || to.st_dev != from.st_dev ||
	    to.st_ino != from.st_ino)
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
