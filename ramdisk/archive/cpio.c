/* Reads newc archives. */
#include "ramdisk/archive/cpio.h"

#include <limits.h>
#include <sys/stat.h>

#include "common/map.h"
#include "common/str.h"
#include "ramdisk/archive/cpio_format.h"

struct record {
	uint32_t fields[CPIO_FIELD_COUNT];
	struct cpio_entry entry;
};

struct reader {
	struct cpio *cpio;
	struct arena arena;
	struct map groups; /* a file's first entry, by device, inode and type */
};

static void reader_free(struct reader *reader)
{
	map_free(&reader->groups);
	arena_free(&reader->arena);
}

bool cpio_detect(struct span data)
{
	return span_has_at(data, 0, CPIO_MAGIC, CPIO_MAGIC_SIZE - 1);
}

static struct error *truncated(uint64_t needed, size_t left)
{
	struct error *error = error_fault("cpio-truncated", "the archive is truncated");

	error_wanted(error, "%llu bytes", (unsigned long long)needed);
	error_found(error, "%zu", left);
	return error;
}

static struct error *parse_header(struct span input, uint32_t *fields)
{
	if (input.size >= CPIO_MAGIC_SIZE && !span_has_at(input, 0, CPIO_MAGIC, CPIO_MAGIC_SIZE) &&
	    !span_has_at(input, 0, CPIO_MAGIC_CHECKSUM, CPIO_MAGIC_SIZE)) {
		struct error *error = error_fault("cpio-bad-magic", "not a newc cpio header");

		error_fix(error, "make the archive with cpio -H newc");
		return error;
	}
	if (input.size < CPIO_HEADER_SIZE)
		return truncated(CPIO_HEADER_SIZE, input.size);
	for (size_t i = 0; i < CPIO_FIELD_COUNT; i++) {
		char digits[CPIO_FIELD_SIZE + 1] = "";
		uint64_t value;

		memcpy(digits, input.data + CPIO_MAGIC_SIZE + i * CPIO_FIELD_SIZE, CPIO_FIELD_SIZE);
		if (!str_to_u64(digits, 16, &value))
			return error_fault("cpio-damaged", "header field %zu is not a number", i);
		fields[i] = (uint32_t)value;
	}
	return NULL;
}

/* The kernel checks only regular files, and stops unpacking at one that is wrong. */
static struct error *check_sum(const struct record *record)
{
	struct span data = record->entry.data;
	uint32_t sum = 0;

	for (size_t i = 0; i < data.size; i++)
		sum += data.data[i];
	if (!S_ISREG(record->entry.mode) || sum == record->fields[CPIO_CHECKSUM])
		return NULL;
	return error_fault("cpio-damaged", "%s has checksum %08x, but %08x is recorded",
			   record->entry.path, sum, record->fields[CPIO_CHECKSUM]);
}

static struct error *parse_record(struct span *input, struct record *record)
{
	const uint32_t *fields = record->fields;

	TRY(parse_header(*input, record->fields));
	uint32_t path_size = fields[CPIO_PATH_SIZE];
	uint64_t data_at = round_up((uint64_t)CPIO_HEADER_SIZE + path_size, CPIO_ALIGNMENT);
	uint64_t end = data_at + fields[CPIO_DATA_SIZE];

	if (!path_size || path_size > PATH_MAX)
		return error_fault("cpio-damaged", "a name of %u bytes is outside 1 to %d",
				   path_size, PATH_MAX);
	if (end > input->size)
		return truncated(end, input->size);
	if (input->data[CPIO_HEADER_SIZE + path_size - 1])
		return error_fault("cpio-damaged", "the name does not end");
	record->entry = (struct cpio_entry){
		.path = (const char *)input->data + CPIO_HEADER_SIZE,
		.mode = fields[CPIO_MODE],
		.uid = fields[CPIO_UID],
		.gid = fields[CPIO_GID],
		.mtime = fields[CPIO_MTIME],
		.major = fields[CPIO_NODE_MAJOR],
		.minor = fields[CPIO_NODE_MINOR],
		.data = { input->data + data_at, fields[CPIO_DATA_SIZE] },
	};
	/* The kernel's own gen_init_cpio counts a NUL after a link's target. */
	if (S_ISLNK(fields[CPIO_MODE]))
		record->entry.data.size =
			strnlen((const char *)input->data + data_at, fields[CPIO_DATA_SIZE]);
	if (span_has_at(*input, 0, CPIO_MAGIC_CHECKSUM, CPIO_MAGIC_SIZE))
		TRY(check_sum(record));
	span_skip(input, (size_t)MIN(round_up(end, CPIO_ALIGNMENT), input->size));
	return NULL;
}

/* Joins the newest entry to the earlier names of its file. Any of them may bring the contents. */
static struct error *note_link(struct reader *reader, const uint32_t *fields)
{
	struct cpio_entry *entries = reader->cpio->items;
	size_t index = reader->cpio->count - 1;
	const char *key = TRY_ALLOC(arena_printf(&reader->arena, "%x %x %x %x", fields[CPIO_INODE],
						 fields[CPIO_DISK_MAJOR], fields[CPIO_DISK_MINOR],
						 fields[CPIO_MODE] & S_IFMT));
	const struct cpio_entry *entry = &entries[index];
	size_t *first = map_get(&reader->groups, key);

	if (!first) {
		first = TRY_ALLOC(arena_copy(&reader->arena, &index, sizeof(index)));
		return map_put(&reader->groups, key, first);
	}
	entries[index].hard_link = entries[*first].hard_link = (uint32_t)*first + 1;
	if (entry->data.size)
		entries[*first].data = entry->data;
	return NULL;
}

static struct error *add_record(struct reader *reader, const struct record *record)
{
	uint32_t mode = record->entry.mode;

	if (reader->cpio->count >= CPIO_MAX_ENTRIES)
		return error_fault("cpio-too-many", "more than %d entries", CPIO_MAX_ENTRIES);
	TRY(vec_push(reader->cpio, record->entry));
	if (record->fields[CPIO_LINKS] > 1 && !S_ISDIR(mode) && !S_ISLNK(mode))
		TRY(note_link(reader, record->fields));
	return NULL;
}

struct error *cpio_parse(struct span *input, struct cpio *cpio)
{
	AUTO(reader_free) struct reader reader = { .cpio = cpio };
	size_t start = cpio->count;

	do {
		struct record record;

		TRY_IN(parse_record(input, &record), "cpio entry %zu", cpio->count);
		if (str_equal(record.entry.path, CPIO_TRAILER))
			break;
		TRY(add_record(&reader, &record));
	} while (cpio_detect(*input));
	for (size_t i = start; i < cpio->count; i++) {
		if (cpio->items[i].hard_link)
			cpio->items[i].data = cpio->items[cpio->items[i].hard_link - 1].data;
	}
	return NULL;
}

static bool entry_equal(const struct cpio_entry *a, const struct cpio_entry *b)
{
	return str_equal(a->path, b->path) && a->mode == b->mode && a->uid == b->uid &&
	       a->gid == b->gid && a->mtime == b->mtime && a->major == b->major &&
	       a->minor == b->minor && a->hard_link == b->hard_link;
}

bool cpio_equal(const struct cpio *a, const struct cpio *b)
{
	if (a->count != b->count)
		return false;
	for (size_t i = 0; i < a->count; i++) {
		const struct cpio_entry *entry = &a->items[i];
		/* Comparing a file under each of its names would take quadratic time. */
		bool compared = entry->hard_link && entry->hard_link <= i &&
				a->items[entry->hard_link - 1].data.data == entry->data.data &&
				b->items[entry->hard_link - 1].data.data == b->items[i].data.data;

		if (!entry_equal(entry, &b->items[i]))
			return false;
		if (!compared && !span_equal(entry->data, b->items[i].data))
			return false;
	}
	return true;
}
