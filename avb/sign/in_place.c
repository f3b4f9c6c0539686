/*
 * Space is reserved and signals are held before the first write, so a full disk or an interrupt
 * leaves the old image or the new one. The footer goes first: after a crash it still tells where
 * the contents end, and running the command again mends the rest.
 */
#include "avb/sign/in_place.h"

#include <fcntl.h>
#include <sys/resource.h>

#include "common/cli/interrupt.h"
#include "common/cli/progress.h"
#include "common/file.h"

#define COPY_SIZE ((size_t)(256 * KIB))

struct writer {
	const struct avb_edit *edit;
	int fd;
	uint8_t *buffer;
};

static struct error *check_size(const struct avb_edit *edit)
{
	uint64_t old_size = edit->image->size;
	struct rlimit limit;

	if (edit->is_device &&
	    (edit->size > old_size || (edit->ends_in_footer && edit->size != old_size)))
		return error_fault("avb-partition-size",
				   "%s is a device of %llu bytes, and the image would have %llu",
				   edit->path, (unsigned long long)old_size,
				   (unsigned long long)edit->size);
	if (!edit->is_device && !getrlimit(RLIMIT_FSIZE, &limit) && edit->size > limit.rlim_cur)
		return error_code(EFBIG, "cannot write %s", edit->path);
	return NULL;
}

static struct error *reserve(const struct writer *writer)
{
	vec_each(part, &writer->edit->parts) {
		if (part->image->size &&
		    fallocate(writer->fd, FALLOC_FL_KEEP_SIZE, (off_t)part->offset,
			      (off_t)part->image->size) &&
		    errno != EOPNOTSUPP && errno != ENOSYS)
			return error_errno("cannot make room in %s", writer->edit->path);
	}
	return NULL;
}

static struct error *write_part(const struct writer *writer, const struct avb_part *part)
{
	for (uint64_t done = 0; done < part->image->size; done += COPY_SIZE) {
		size_t size = (size_t)MIN(COPY_SIZE, part->image->size - done);

		TRY(image_read(part->image, done, writer->buffer, size));
		TRY(fd_write_at(writer->fd, writer->edit->path, part->offset + done, writer->buffer,
				size));
	}
	return NULL;
}

/* Clears what the old image had in a range. Without holes, only what is not zero is written. */
static struct error *clear(const struct writer *writer, uint64_t start, uint64_t end)
{
	const struct avb_edit *edit = writer->edit;

	end = MIN(end, edit->image->size);
	if (start >= end ||
	    (!edit->is_device && !fallocate(writer->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
					    (off_t)start, (off_t)(end - start))))
		return NULL;

	AUTO(progress_end) struct progress progress = progress_start(edit->path, end - start);

	for (uint64_t at = start; at < end; at += COPY_SIZE) {
		size_t size = (size_t)MIN(COPY_SIZE, end - at);

		progress_update(&progress, at - start);
		TRY(fd_read_at(writer->fd, edit->path, at, writer->buffer, size));
		if (bytes_all_zero(writer->buffer, size))
			continue;
		memset(writer->buffer, 0, size);
		TRY(fd_write_at(writer->fd, edit->path, at, writer->buffer, size));
	}
	return NULL;
}

static struct error *write_all(const struct writer *writer)
{
	const struct avb_edit *edit = writer->edit;
	uint64_t end = edit->keep;

	if (!edit->is_device)
		TRY(reserve(writer));
	if (edit->ends_in_footer)
		TRY(write_part(writer, &edit->parts.items[edit->parts.count - 1]));
	if (!edit->is_device)
		TRY_SYS(ftruncate(writer->fd, (off_t)edit->size), "cannot resize %s", edit->path);
	vec_each(part, &edit->parts) {
		TRY(clear(writer, end, part->offset));
		TRY(write_part(writer, part));
		end = part->offset + part->image->size;
	}
	TRY(clear(writer, end, edit->is_device ? edit->image->size : edit->size));
	/* A file's contents may still be on their way to the disk; that wait is not ours. */
	if (edit->is_device)
		TRY_SYS(fsync(writer->fd), "cannot write %s", edit->path);
	return NULL;
}

/* An image that only had something appended is easily made what it was. */
static struct error *write_or_undo(const struct writer *writer)
{
	const struct avb_edit *edit = writer->edit;
	struct error *error = write_all(writer);

	if (error && !edit->is_device && edit->keep == edit->image->size &&
	    ftruncate(writer->fd, (off_t)edit->keep))
		error_fix(error, "cut it back to %llu bytes", (unsigned long long)edit->keep);
	return error;
}

struct error *avb_edit_in_place(const struct avb_edit *edit)
{
	TRY(check_size(edit));

	AUTO_FREE uint8_t *buffer = TRY_ALLOC(malloc(COPY_SIZE));
	/* On a block device O_EXCL refuses one that is mounted or mapped. */
	AUTO_FD int fd = open(edit->path, O_RDWR | O_CLOEXEC | (edit->is_device ? O_EXCL : 0));
	AUTO(interrupt_release) bool held = interrupt_hold();

	TRY_SYS(fd, "cannot open %s for writing", edit->path);
	TRY(write_or_undo(&(struct writer){ edit, fd, buffer }));
	TRY_SYS(close(fd_take(&fd)), "cannot write %s", edit->path);
	return NULL;
}
