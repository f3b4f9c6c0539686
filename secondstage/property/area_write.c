/* Writes a property area. One atomic store shows each change, once all it refers to is there. */
#include "secondstage/property/area.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <zlib.h>

#include "common/bytes.h"
#include "common/file.h"
#include "devnodes/label/label.h"

/* Programs and their users know bionic's words for this. */
#define LONG_VALUE_NOTICE "Must use __system_property_read_callback() to read"
#define SERIAL_COUNT_MASK ((1u << SERIAL_LENGTH_SHIFT) - 1)

struct error *area_create(struct area *area, const char *path, const char *context, size_t size)
{
	const struct area_header empty = { .used = AREA_BACKUP + PROPERTY_VALUE_MAX,
					   .magic = AREA_MAGIC,
					   .version = AREA_VERSION };
	AUTO_FD int fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0444);

	TRY_SYS(fd, "cannot create %s", path);
	TRY(label_set(path, context));
	TRY_SYS(ftruncate(fd, (off_t)size), "cannot size %s", path);
	/* Not through the mapping: most areas stay empty, and then add nothing to init's memory. */
	TRY(fd_write_all(fd, path, &empty, sizeof(empty)));

	void *mapping = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (mapping == MAP_FAILED)
		return error_errno("cannot map %s", path);
	*area = (struct area){ mapping, size };
	return NULL;
}

/* The offset of `size` zero bytes, or 0 if the area is full. */
static uint32_t allocate(struct area *area, size_t size)
{
	uint32_t offset = area->header->used;
	uint64_t rounded = round_up(size, sizeof(uint32_t));

	if (!range_fits(offset, rounded, area->size - sizeof(*area->header)))
		return 0;
	area->header->used += (uint32_t)rounded;
	return offset;
}

static uint32_t new_node(struct area *area, const char *piece, size_t length)
{
	uint32_t offset = allocate(area, sizeof(struct area_node) + length + 1);
	struct area_node *node = area_at(area, offset);

	if (offset) {
		node->length = (uint32_t)length;
		memcpy(node->piece, piece, length);
	}
	return offset;
}

/* Fixed for a piece, but unrelated to the order of pieces. */
static uint32_t rank_of(const struct area_node *node)
{
	uint32_t mixed =
		(uint32_t)crc32(0, (const uint8_t *)node->piece, node->length) * 0x9e3779b1;

	return (mixed ^ mixed >> 15) * 0x85ebca6b;
}

/* Shares out the tree at `offset` between the two sides of `top`, copying the nodes that change. */
static bool split(struct area *area, uint32_t offset, struct area_node *top)
{
	_Atomic uint32_t *smaller = &top->left, *larger = &top->right;

	while (offset) {
		const struct area_node *old = area_at(area, offset);
		uint32_t copied = new_node(area, old->piece, old->length);
		struct area_node *copy = area_at(area, copied);

		if (!copied)
			return false;
		copy->record = old->record;
		copy->children = old->children;
		if (area_order(top->piece, top->length, old) < 0) {
			copy->right = old->right;
			*larger = copied;
			larger = &copy->left;
			offset = old->left;
		} else {
			copy->left = old->left;
			*smaller = copied;
			smaller = &copy->right;
			offset = old->right;
		}
	}
	return true;
}

/*
 * Names often arrive sorted, which would make a plain search tree a list, for every reader. So it
 * is kept as a treap, with higher ranks nearer the top. That copies two nodes on average, and a
 * reader who is among the old ones still sees a whole tree.
 */
static struct area_node *add_child(struct area *area, struct area_node *parent, const char *piece,
				   size_t length)
{
	uint32_t offset = new_node(area, piece, length);
	struct area_node *node = area_at(area, offset);
	_Atomic uint32_t *link = &parent->children;

	if (!offset)
		return NULL;
	for (uint32_t rank = rank_of(node); *link;) {
		struct area_node *above = area_at(area, *link);

		if (rank_of(above) < rank)
			break;
		link = area_order(piece, length, above) < 0 ? &above->left : &above->right;
	}
	if (!split(area, *link, node))
		return NULL;
	*link = offset;
	return node;
}

static struct area_node *make_path(struct area *area, const char *name)
{
	struct area_node *node = area_at(area, 0);

	for (size_t length;; name += length + 1) {
		length = strcspn(name, ".");
		node = area_child(area, node, name, length) ?: add_child(area, node, name, length);
		if (!node || !name[length])
			return node;
	}
}

static uint32_t new_record(struct area *area, const char *name, const char *value)
{
	size_t length = strlen(value), name_size = strlen(name) + 1;
	size_t size = (size_t)round_up(sizeof(struct area_record) + name_size, sizeof(uint32_t));
	bool is_long = length >= PROPERTY_VALUE_MAX;
	uint32_t offset = allocate(area, size + (is_long ? length + 1 : 0));
	struct area_record *record = area_at(area, offset);

	if (!offset)
		return 0;
	memcpy(record->name, name, name_size);
	if (is_long) {
		memcpy((char *)record + size, value, length + 1);
		record->long_value = (uint32_t)size;
		value = LONG_VALUE_NOTICE;
		length = strlen(value);
	}
	memcpy(record->value, value, length + 1);
	record->serial = (uint32_t)length << SERIAL_LENGTH_SHIFT | (is_long ? SERIAL_LONG : 0);
	return offset;
}

static void wake(_Atomic uint32_t *serial)
{
	syscall(SYS_futex, serial, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

static void rewrite(struct area *area, struct area_record *record, const char *value)
{
	uint32_t dirty = record->serial | SERIAL_DIRTY;
	size_t length = strlen(value);

	memcpy(area_at(area, AREA_BACKUP), record->value, PROPERTY_VALUE_MAX);
	record->serial = dirty;
	atomic_thread_fence(memory_order_release);
	memmove(record->value, value, length + 1);
	record->serial =
		(uint32_t)length << SERIAL_LENGTH_SHIFT | ((dirty + 1) & SERIAL_COUNT_MASK);
	wake(&record->serial);
	/* The next change reuses the backup, which readers must not see before this serial. */
	atomic_thread_fence(memory_order_release);
}

struct error *area_put(struct area *area, const char *name, const char *value)
{
	struct area_record *record = area_find(area, name);

	if (record && !area_is_long(record) && strlen(value) < PROPERTY_VALUE_MAX) {
		rewrite(area, record, value);
		return NULL;
	}

	struct area_node *node = make_path(area, name);
	uint32_t offset = node ? new_record(area, name, value) : 0;

	if (!offset)
		return error_fault("property-area-full",
				   "no room for %s in the %zu KiB of its context", name,
				   area->size / (size_t)KIB);
	node->record = offset;
	return NULL;
}

void area_announce(struct area *area)
{
	area->header->serial++;
	wake(&area->header->serial);
}
