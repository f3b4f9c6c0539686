/* The image interface, and its kinds that need no format: files, memory and lists of extents. */
#include "common/image/image.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>

#include "common/bytes.h"
#include "common/file.h"

void *image_alloc(size_t bytes, const struct image_ops *ops, const char *name, uint64_t size)
{
	size_t name_size = strlen(name) + 1;
	struct image *image = calloc(1, bytes + name_size);

	if (image)
		*image =
			(struct image){ ops, memcpy((char *)image + bytes, name, name_size), size };
	return image;
}

struct error *image_check_range(const struct image *image, uint64_t offset, uint64_t size)
{
	if (range_fits(offset, size, image->size))
		return NULL;

	struct error *error = error_fault("image-truncated", "%s is too short", image->name);

	error_wanted(error, "at least %" PRIu64 " bytes",
		     size > UINT64_MAX - offset ? UINT64_MAX : offset + size);
	error_found(error, "%" PRIu64 " bytes", image->size);
	error_fix(error, "copy or build the image again; it may have been cut off");
	return error;
}

struct error *image_read(struct image *image, uint64_t offset, void *data, size_t size)
{
	TRY(image_check_range(image, offset, size));
	return size ? image->ops->read(image, offset, data, size) : NULL;
}

struct error *image_load(struct image *image, uint64_t offset, uint64_t size, struct buf *out)
{
	TRY(image_check_range(image, offset, size));

	size_t bytes = (size_t)MIN(size, SIZE_MAX);

	TRY(image_read(image, offset, TRY_ALLOC(buf_reserve(out, bytes)), bytes));
	buf_advance(out, bytes);
	return NULL;
}

void image_close(struct image **image)
{
	if (*image && (*image)->ops->release)
		(*image)->ops->release(*image);
	free(TAKE(*image));
}

struct file_image {
	struct image image;
	int fd;
};

static struct error *file_image_read(struct image *image, uint64_t offset, void *data, size_t size)
{
	return fd_read_at(((struct file_image *)image)->fd, image->name, offset, data, size);
}

static void file_image_release(struct image *image)
{
	close(((struct file_image *)image)->fd);
}

struct error *image_open(const char *path, struct image **image)
{
	static const struct image_ops ops = { .read = file_image_read,
					      .release = file_image_release };
	/* O_NONBLOCK keeps a FIFO with no writer from hanging the open. */
	AUTO_FD int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	struct stat status;

	TRY_SYS(fd, "%s", path);
	TRY_SYS(fstat(fd, &status), "%s", path);
	if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
		return error_new("%s is %s, not a file or a block device", path,
				 S_ISDIR(status.st_mode) ? "a directory"
							 : "a pipe or a character device");

	off_t size = S_ISREG(status.st_mode) ? status.st_size : lseek(fd, 0, SEEK_END);

	TRY_SYS(size, "%s", path);

	struct file_image *file = TRY_ALLOC(image_alloc(sizeof(*file), &ops, path, (uint64_t)size));

	file->fd = fd_take(&fd);
	*image = &file->image;
	return NULL;
}

struct memory_image {
	struct image image;
	const uint8_t *data;
};

static struct error *memory_read(struct image *image, uint64_t offset, void *data, size_t size)
{
	memcpy(data, ((struct memory_image *)image)->data + offset, size);
	return NULL;
}

struct error *image_from_memory(const char *name, const void *data, size_t size,
				struct image **image)
{
	static const struct image_ops ops = { .read = memory_read };
	struct memory_image *memory = TRY_ALLOC(image_alloc(sizeof(*memory), &ops, name, size));

	memory->data = data;
	*image = &memory->image;
	return NULL;
}

struct extent_image {
	struct image image;
	size_t count;
	struct placed_extent {
		uint64_t end; /* within the new image */
		struct image_extent extent;
	} placed[];
};

static const struct placed_extent *extent_at(const struct extent_image *list, uint64_t offset)
{
	size_t low = 0, high = list->count - 1;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (list->placed[middle].end > offset)
			high = middle;
		else
			low = middle + 1;
	}
	return &list->placed[low];
}

static struct error *extents_read(struct image *image, uint64_t offset, void *data, size_t size)
{
	const struct placed_extent *at = extent_at((struct extent_image *)image, offset);

	for (uint8_t *to = data; size; at++) {
		uint64_t left = at->end - offset;
		size_t step = (size_t)MIN(size, left);

		if (at->extent.source)
			TRY(image_read(at->extent.source,
				       at->extent.offset + at->extent.size - left, to, step));
		else
			memset(to, 0, step);
		to += step;
		offset += step;
		size -= step;
	}
	return NULL;
}

struct error *image_from_extents(const char *name, const struct image_extent *extents, size_t count,
				 struct image **image)
{
	static const struct image_ops ops = { .read = extents_read };
	struct extent_image *list = TRY_ALLOC(
		image_alloc(sizeof(*list) + count * sizeof(*list->placed), &ops, name, 0));
	AUTO(image_close) struct image *made = &list->image;

	for (size_t i = 0; i < count; i++) {
		const struct image_extent *extent = &extents[i];

		if (extent->source)
			TRY_IN(image_check_range(extent->source, extent->offset, extent->size),
			       "%s", name);
		if (__builtin_add_overflow(made->size, extent->size, &made->size))
			return error_new("%s: its extents add up to more than 2^64 bytes", name);
		list->placed[list->count++] = (struct placed_extent){ made->size, *extent };
	}
	*image = TAKE(made);
	return NULL;
}

struct error *image_slice(const char *name, struct image *source, uint64_t offset, uint64_t size,
			  struct image **image)
{
	return image_from_extents(name, &(struct image_extent){ source, offset, size }, 1, image);
}
