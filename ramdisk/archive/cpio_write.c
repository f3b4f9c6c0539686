/* Writes newc archives. */
#include <sys/stat.h>

#include "ramdisk/archive/compression.h"
#include "ramdisk/archive/cpio.h"
#include "ramdisk/archive/cpio_format.h"

struct link_group {
	uint32_t inode; /* the place of its last name, from 1 */
	uint32_t names;
};

static const struct cpio_entry trailer = { .path = CPIO_TRAILER };

static void write_record(const struct cpio_entry *entry, struct link_group group, struct buf *out)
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
	size_t start = out->size;

	buf_puts(out, CPIO_MAGIC);
	for (size_t i = 0; i < CPIO_FIELD_COUNT; i++)
		buf_printf(out, "%08x", fields[i]);
	buf_append(out, entry->path, fields[CPIO_PATH_SIZE]);
	buf_extend(out, (start - out->size) % CPIO_ALIGNMENT);
	buf_append(out, entry->data.data, entry->data.size);
	buf_extend(out, (start - out->size) % CPIO_ALIGNMENT);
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

static uint64_t record_size(struct cpio_entry entry)
{
	return round_up(CPIO_HEADER_SIZE + strlen(entry.path) + 1, CPIO_ALIGNMENT) +
	       round_up(entry.data.size, CPIO_ALIGNMENT);
}

/* Many entries may borrow the same bytes, so a small input can stand for a huge archive. */
static struct error *check_size(const struct cpio *cpio, const struct link_group *groups)
{
	uint64_t size = record_size(trailer);

	for (uint32_t i = 0; i < cpio->count; i++)
		size += record_size(as_stored(cpio, i, groups));
	if (size > COMPRESSION_MAX_SIZE)
		return error_fault("compression-too-large",
				   "the ramdisk would hold %llu bytes, which is over 512 MiB",
				   (unsigned long long)size);
	return NULL;
}

struct error *cpio_write(const struct cpio *cpio, struct buf *out)
{
	uint32_t highest = 0;

	if (cpio->count > CPIO_MAX_ENTRIES)
		return error_fault("cpio-too-many", "more than %d entries", CPIO_MAX_ENTRIES);
	vec_each(entry, cpio) {
		TRY(check_entry(entry));
		highest = MAX(highest, entry->hard_link);
	}
	AUTO_FREE struct link_group *groups = TRY_ALLOC(calloc(highest + 1, sizeof(*groups)));

	for (uint32_t i = 0; i < cpio->count; i++) {
		groups[cpio->items[i].hard_link].inode = i + 1;
		groups[cpio->items[i].hard_link].names++;
	}
	TRY(check_size(cpio, groups));
	for (uint32_t i = 0; i < cpio->count; i++) {
		struct cpio_entry entry = as_stored(cpio, i, groups);
		struct link_group alone = { i + 1, S_ISDIR(entry.mode) ? 2 : 1 };

		write_record(&entry, entry.hard_link ? groups[entry.hard_link] : alone, out);
	}
	write_record(&trailer, (struct link_group){ 0, 1 }, out);
	return buf_check(out);
}
