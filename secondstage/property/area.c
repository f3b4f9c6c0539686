/* Reads a property area while init may be writing it. */
#include "secondstage/property/area.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/bytes.h"
#include "common/vec.h"
#include "secondstage/property/rules.h"

_Static_assert(sizeof(struct area_header) == 128, "bionic's layout");
_Static_assert(sizeof(struct area_record) == 96, "bionic's layout");

struct error *area_open(struct area *area, const char *path, bool writable)
{
	AUTO_FD int fd = open(path, (writable ? O_RDWR : O_RDONLY) | O_NOFOLLOW | O_CLOEXEC);
	struct stat file;

	TRY_SYS(fd, "cannot open %s", path);
	TRY_SYS(fstat(fd, &file), "cannot examine %s", path);

	size_t size = (size_t)file.st_size;
	struct area_header *header =
		mmap(NULL, size, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, fd, 0);

	if (header == MAP_FAILED)
		return error_errno("cannot map %s", path);
	*area = (struct area){ header, size };
	if (header->magic == AREA_MAGIC && header->version == AREA_VERSION &&
	    range_fits(sizeof(*header), header->used, size))
		return NULL;
	area_close(area);
	return error_new("%s is not a whole property area", path);
}

void area_close(struct area *area)
{
	if (area->header)
		munmap(area->header, area->size);
	*area = (struct area){ 0 };
}

static void *follow(const struct area *area, uint32_t offset)
{
	return offset ? area_at(area, offset) : NULL;
}

int area_order(const char *piece, size_t length, const struct area_node *node)
{
	if (length != node->length)
		return length < node->length ? -1 : 1;
	return memcmp(piece, node->piece, length);
}

struct area_node *area_child(const struct area *area, const struct area_node *parent,
			     const char *piece, size_t length)
{
	struct area_node *node = follow(area, parent->children);

	for (int order; node && (order = area_order(piece, length, node));)
		node = follow(area, order < 0 ? node->left : node->right);
	return node;
}

struct area_record *area_find(const struct area *area, const char *name)
{
	const struct area_node *node = area_at(area, 0);

	for (size_t length;; name += length + 1) {
		length = strcspn(name, ".");
		node = area_child(area, node, name, length);
		if (!node || !name[length])
			return node ? follow(area, node->record) : NULL;
	}
}

bool area_is_long(const struct area_record *record)
{
	return (record->serial & SERIAL_LONG) && property_is_read_only(record->name);
}

const char *area_read(const struct area *area, const struct area_record *record,
		      char copy[PROPERTY_VALUE_MAX])
{
	uint32_t serial;

	if (area_is_long(record))
		return (const char *)record + record->long_value;
	do {
		serial = record->serial;
		memcpy(copy, serial & SERIAL_DIRTY ? area_at(area, AREA_BACKUP) : record->value,
		       PROPERTY_VALUE_MAX);
		atomic_thread_fence(memory_order_acquire);
	} while (serial != record->serial);
	return copy;
}

/* A list in place of recursion, since another init's trees may be as deep as they are large. */
struct error *area_each(const struct area *area, property_visitor *visit, void *context)
{
	AUTO(vec_free) VEC(uint32_t) waiting = { 0 };
	char copy[PROPERTY_VALUE_MAX];

	TRY(vec_push(&waiting, 0));
	while (waiting.count) {
		const struct area_node *node = area_at(area, waiting.items[--waiting.count]);
		const struct area_record *record = follow(area, node->record);
		const uint32_t links[] = { node->left, node->right, node->children };

		for (size_t i = 0; i < ARRAY_SIZE(links); i++)
			if (links[i])
				TRY(vec_push(&waiting, links[i]));
		if (record)
			TRY(visit(context, record->name, area_read(area, record, copy)));
	}
	return NULL;
}
