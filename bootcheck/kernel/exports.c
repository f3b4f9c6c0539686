/*
 * The linker lays out the exports as two tables sorted by name (for all, then for GPL modules),
 * their CRCs in the same order, and then the names. From one name that every kernel exports we find
 * the entry that points to it, and from that entry the ends of the tables.
 */
#include "bootcheck/kernel/exports.h"

#include <ctype.h>

#include "common/str.h"
#include "modload/elf.h"

/* The tables and the names each take well under this. */
#define REACH ((size_t)(2 * MIB))
#define MAX_NAME 512
#define MIN_EXPORTS 64
#define MAX_ANCHORS_TRIED 8
#define LOAD_ALIGNMENT 4096U
/* Padding, or a namespace's name, may lie between the last table and the first symbol's name. */
#define SLACK 128

/* An entry holds a value, a name and, since Linux 5.4, a namespace. */
static const struct layout {
	size_t word;
	size_t words;
	bool relative;
} layouts[] = {
	{ 4, 3, true },  { 4, 2, true },  { 4, 3, false },
	{ 4, 2, false }, { 8, 3, false }, { 8, 2, false },
};

/* Positions are those of the entries' name fields. */
struct table {
	struct span kernel;
	const struct layout *layout;
	uint64_t base; /* the address of the kernel's first byte, if pointers are absolute */
	size_t first;
	size_t count;
	size_t crc_size;
};

static size_t stride(const struct table *table)
{
	return table->layout->word * table->layout->words;
}

/* The caller has checked that the word lies within the kernel. */
static uint64_t target_of(const struct table *table, size_t at)
{
	const uint8_t *word = table->kernel.data + at;

	if (table->layout->relative)
		return at + (uint64_t)(int32_t)load_le32(word);
	return (table->layout->word == 4 ? load_le32(word) : load_le64(word)) - table->base;
}

static const char *name_at(const struct table *table, size_t at)
{
	struct span kernel = table->kernel;
	uint64_t target =
		range_fits(at, stride(table), kernel.size) ? target_of(table, at) : UINT64_MAX;

	if (target <= at || target - at > 2 * REACH || target >= kernel.size)
		return NULL;
	kernel.size = (size_t)MIN(kernel.size, target + MAX_NAME);

	const char *name = module_elf_string(kernel, target);

	for (const char *letter = name; letter && *letter; letter++)
		if (!isalnum((unsigned char)*letter) && *letter != '_')
			return NULL;
	return name && *name ? name : NULL;
}

/* `first` starts at an entry of the first table. The order starts afresh once, at the second. */
static void find_ends(struct table *table)
{
	const char *name = name_at(table, table->first), *other;
	bool second = false;

	table->count = 0;
	while (name && table->first >= stride(table) &&
	       (other = name_at(table, table->first - stride(table))) && strcmp(other, name) < 0) {
		table->first -= stride(table);
		name = other;
	}
	while (name) {
		other = name_at(table, table->first + ++table->count * stride(table));
		if (other && strcmp(other, name) <= 0) {
			other = second ? NULL : other;
			second = true;
		}
		name = other;
	}
}

static size_t end_of(const struct table *table)
{
	return table->first - table->layout->word + table->count * stride(table);
}

/* A part of the table would make sound modules look broken, so the names must start just after. */
static bool is_whole(struct table *table)
{
	uint64_t names = UINT64_MAX;

	if (table->count < MIN_EXPORTS)
		return false;
	for (size_t i = 0; i < table->count; i++)
		names = MIN(names, target_of(table, table->first + i * stride(table)));
	for (table->crc_size = 0; table->crc_size <= table->layout->word; table->crc_size += 4) {
		uint64_t end = end_of(table) + (uint64_t)table->count * table->crc_size;

		if (names >= end && names - end < SLACK)
			return true;
	}
	return false;
}

static bool find_by_anchor(struct table *table, size_t anchor)
{
	size_t word = table->layout->word;
	size_t at = (anchor - MIN(anchor, REACH)) / word * word + word;

	while (at + word <= anchor) {
		table->base = 0;
		table->base = target_of(table, at) - anchor;
		table->first = at;
		at += word;
		if (table->layout->relative ? table->base : table->base % LOAD_ALIGNMENT)
			continue;
		find_ends(table);
		if (is_whole(table))
			return true;
		at = MAX(at, end_of(table));
	}
	return false;
}

static bool find_by_name(struct table *table, const char *name)
{
	struct span kernel = table->kernel;
	size_t from = 0;

	for (unsigned tried = 0; tried < MAX_ANCHORS_TRIED; tried++) {
		const uint8_t *at =
			memmem(kernel.data + from, kernel.size - from, name, strlen(name) + 1);

		if (!at)
			break;
		from = (size_t)(at - kernel.data);
		for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
			table->layout = &layouts[i];
			if (find_by_anchor(table, from))
				return true;
		}
		from++;
	}
	return false;
}

struct error *exports_recover(struct span kernel, struct arena *arena, struct map *exports)
{
	struct table table = { .kernel = kernel };

	/* The first is there only with symbol versions; the second may be trimmed when unused. */
	if (!find_by_name(&table, "module_layout") && !find_by_name(&table, "param_ops_int"))
		return NULL;

	struct module_symbol *symbols =
		TRY_ALLOC(arena_array(arena, table.count, sizeof(*symbols)));

	for (size_t i = 0; i < table.count; i++) {
		symbols[i].name = name_at(&table, table.first + i * stride(&table));
		symbols[i].has_crc = table.crc_size;
		if (table.crc_size)
			symbols[i].crc =
				load_le32(kernel.data + end_of(&table) + i * table.crc_size);
		TRY(map_put(exports, symbols[i].name, &symbols[i]));
	}
	return NULL;
}
