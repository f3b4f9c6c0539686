/* Writes newc archives. */
#include <sys/stat.h>

#include "ramdisk/cpio.h"
#include "ramdisk/cpio_format.h"

struct link_group {
	uint32_t inode;
	uint32_t names;
	uint32_t written;
};

static void write_record(const struct cpio_entry *entry, uint32_t inode, uint32_t links,
			 struct buf *out)
{
	const uint32_t fields[CPIO_FIELD_COUNT] = {
		[CPIO_INODE] = inode,
		[CPIO_MODE] = entry->mode,
		[CPIO_UID] = entry->uid,
		[CPIO_GID] = entry->gid,
		[CPIO_LINKS] = links,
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
static void write_linked(struct cpio_entry entry, struct link_group *group, struct buf *out)
{
	if (++group->written < group->names)
		entry.data.size = 0;
	write_record(&entry, group->inode, group->names, out);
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
	for (uint32_t i = 0; i < cpio->count; i++) {
		const struct cpio_entry *entry = &cpio->items[i];

		if (entry->hard_link)
			write_linked(*entry, &groups[entry->hard_link], out);
		else
			write_record(entry, i + 1, S_ISDIR(entry->mode) ? 2 : 1, out);
	}
	write_record(&(struct cpio_entry){ .path = CPIO_TRAILER }, 0, 1, out);
	return buf_check(out);
}
