/*
 * bionic's property area: a shared file that init writes while others read it with no lock. Names
 * form a trie by their dots, with each level a binary search tree. Nothing in it is ever freed.
 */
#pragma once

#include <stdatomic.h>

#include "secondstage/property/property.h"

#define AREA_MAGIC 0x504f5250
#define AREA_VERSION 0xfc6ed0ab

struct area_header {
	uint32_t used;           /* bytes after the header, from where offsets also count */
	_Atomic uint32_t serial; /* counts all changes, in properties_serial only */
	uint32_t magic, version, reserved[28];
};

/* An offset of 0 means none; the root node lies there. */
struct area_node {
	uint32_t length;
	_Atomic uint32_t record, left, right, children;
	char piece[];
};

/* While a value is being rewritten, readers find the old one at this offset. */
#define AREA_BACKUP sizeof(struct area_node)

/* A record's serial holds the value's length, and below that a count of its changes. */
#define SERIAL_LENGTH_SHIFT 24
#define SERIAL_DIRTY 1u
#define SERIAL_LONG (1u << 16) /* only for ro.*, whose count stays low */

struct area_record {
	_Atomic uint32_t serial;
	union {
		char value[PROPERTY_VALUE_MAX];
		struct {
			char notice[56];     /* what old readers get in place of a long value */
			uint32_t long_value; /* counted from the record */
		};
	};
	char name[];
};

/* A mapping; a zeroed one is closed. */
struct area {
	struct area_header *header;
	size_t size;
};

static inline void *area_at(const struct area *area, uint32_t offset)
{
	return (char *)(area->header + 1) + offset;
}

MUST_CHECK struct error *area_open(struct area *area, const char *path, bool writable);
void area_close(struct area *area);
struct area_record *area_find(const struct area *area, const char *name);
/* The node for `length` characters of `piece` below `parent`, or NULL. */
struct area_node *area_child(const struct area *area, const struct area_node *parent,
			     const char *piece, size_t length);
/* The order of a level's tree: negative if `piece` belongs to the left of `node`. */
int area_order(const char *piece, size_t length, const struct area_node *node);
bool area_is_long(const struct area_record *record);
/* See property_read. */
const char *area_read(const struct area *area, const struct area_record *record,
		      char copy[PROPERTY_VALUE_MAX]);
MUST_CHECK struct error *area_each(const struct area *area, property_visitor *visit, void *context);

/* Makes a new file with the label `context`, mapped for writing. */
MUST_CHECK struct error *area_create(struct area *area, const char *path, const char *context,
				     size_t size);
/* Adds or changes a property, and wakes those who wait for it. The fault is property-area-full. */
MUST_CHECK struct error *area_put(struct area *area, const char *name, const char *value);
/* Counts a change in the area's own serial, and wakes those who wait for any. */
void area_announce(struct area *area);
