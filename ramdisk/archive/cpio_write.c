/* Writes newc archives. */
#include <sys/stat.h>

#include "common/codec/crc.h"
#include "ramdisk/archive/compression.h"
#include "ramdisk/archive/cpio.h"
#include "ramdisk/archive/cpio_format.h"

struct link_group {
	uint32_t inode; /* the place of its last name, from 1 */
	uint32_t names;
};

struct written {
	struct image image;
	const struct cpio *cpio;
	struct link_group *groups;
	uint64_t starts[]; /* of each record and the trailer, and then the end */
};

static const struct cpio_entry trailer = { .path = CPIO_TRAILER };

/* The header and the name, without their padding. */
static void write_header(const struct cpio_entry *entry, struct link_group group, struct buf *out)
{
	const uint32_t fields[CPIO_FIELD_COUNT] = {
		[CPIO_INODE] = group.inode,
		[CPIO_MODE] = entry->mode,
		[CPIO_UID] = entry->uid,
		[CPIO_GID] = entry->gid,
		[CPIO_LINKS] = group.names,
		[CPIO_MTIME] = entry->mtime,
		[CPIO_DATA_SIZE] = (uint32_t)entry->data.size,
		[CPIO_NODE_MAJOR] = entry->major,
		[CPIO_NODE_MINOR] = entry->minor,
		[CPIO_PATH_SIZE] = (uint32_t)strlen(entry->path) + 1,
	};

	buf_puts(out, CPIO_MAGIC);
	for (size_t i = 0; i < CPIO_FIELD_COUNT; i++)
		buf_printf(out, "%08x", fields[i]);
	buf_append(out, entry->path, fields[CPIO_PATH_SIZE]);
}

/* As in GNU cpio, a file's contents go with its last name. */
static struct cpio_entry as_stored(const struct cpio *cpio, uint32_t index,
				   const struct link_group *groups)
{
	struct cpio_entry entry = cpio->items[index];

	if (entry.hard_link && groups[entry.hard_link].inode != index + 1)
		entry.data.size = 0;
	return entry;
}

static struct error *check_entry(const struct cpio_entry *entry)
{
	if (!strcmp(entry->path, CPIO_TRAILER))
		return error_fault("cpio-bad-name", "'%s' would end the archive", entry->path);
	if (entry->hard_link > CPIO_MAX_ENTRIES)
		return error_new("%s: hard link number %u is too large", entry->path,
				 entry->hard_link);
	return NULL;
}

static uint64_t header_size(const struct cpio_entry *entry)
{
	return round_up(CPIO_HEADER_SIZE + strlen(entry->path) + 1, CPIO_ALIGNMENT);
}

static struct cpio_entry record_at(const struct written *self, uint32_t index,
				   struct link_group *group)
{
	if (index == self->cpio->count) {
		*group = (struct link_group){ 0, 1 };
		return trailer;
	}

	struct cpio_entry entry = as_stored(self->cpio, index, self->groups);

	*group = entry.hard_link ? self->groups[entry.hard_link]
				 : (struct link_group){ index + 1, S_ISDIR(entry.mode) ? 2 : 1 };
	return entry;
}

/* Copies what `part`, which lies at `at` in the archive, has of the bytes from `offset` on. */
static void copy_part(struct span part, uint64_t at, uint64_t offset, uint8_t *data, size_t size)
{
	uint64_t from = MAX(at, offset), to = MIN(at + part.size, offset + size);

	if (from < to)
		memcpy(data + (from - offset), part.data + (from - at), (size_t)(to - from));
}

static struct error *read_written(struct image *image, uint64_t offset, void *data, size_t size)
{
	const struct written *self = CONTAINER_OF(image, struct written, image);
	AUTO(buf_free) struct buf header = { 0 };
	struct link_group group;

	memset(data, 0, size);
	for (uint32_t i = 0; i <= self->cpio->count && self->starts[i] < offset + size; i++) {
		if (self->starts[i + 1] <= offset)
			continue;

		struct cpio_entry entry = record_at(self, i, &group);

		buf_truncate(&header, 0);
		write_header(&entry, group, &header);
		copy_part((struct span){ header.data, header.size }, self->starts[i], offset, data,
			  size);
		copy_part(entry.data, self->starts[i] + header_size(&entry), offset, data, size);
	}
	return buf_check(&header);
}

static void release_written(struct image *image)
{
	free(CONTAINER_OF(image, struct written, image)->groups);
}

/* Many entries may borrow the same bytes, so a small input can stand for a huge archive. */
static struct error *place_records(struct written *self)
{
	struct link_group group;

	for (uint32_t i = 0; i <= self->cpio->count; i++) {
		struct cpio_entry entry = record_at(self, i, &group);

		self->image.size += header_size(&entry) + round_up(entry.data.size, CPIO_ALIGNMENT);
		self->starts[i + 1] = self->image.size;
	}
	if (self->image.size > COMPRESSION_MAX_SIZE)
		return error_fault("compression-too-large",
				   "the ramdisk would hold %llu bytes, which is over 512 MiB",
				   (unsigned long long)self->image.size);
	return NULL;
}

struct error *cpio_open(const struct cpio *cpio, struct image **image)
{
	static const struct image_ops ops = { .read = read_written, .release = release_written };
	uint32_t highest = 0;

	if (cpio->count > CPIO_MAX_ENTRIES)
		return error_fault("cpio-too-many", "more than %d entries", CPIO_MAX_ENTRIES);
	vec_each(entry, cpio) {
		TRY(check_entry(entry));
		highest = MAX(highest, entry->hard_link);
	}

	struct written *self = TRY_ALLOC(image_alloc(
		sizeof(*self) + (cpio->count + 2) * sizeof(*self->starts), &ops, "the ramdisk", 0));
	AUTO(image_close) struct image *made = &self->image;

	self->cpio = cpio;
	self->groups = TRY_ALLOC(calloc(highest + 1, sizeof(*self->groups)));
	for (uint32_t i = 0; i < cpio->count; i++) {
		self->groups[cpio->items[i].hard_link].inode = i + 1;
		self->groups[cpio->items[i].hard_link].names++;
	}
	TRY(place_records(self));
	*image = TAKE(made);
	return NULL;
}

struct error *cpio_crc(const struct cpio *cpio, uint32_t *crc)
{
	AUTO(image_close) struct image *image = NULL;

	TRY(cpio_open(cpio, &image));
	return image_crc32(image, crc);
}
