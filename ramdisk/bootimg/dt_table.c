/* A header and its entries, big-endian; from version 1 on, an entry may be compressed. */
#include "ramdisk/bootimg/dt_table.h"

#include <libfdt.h>
#include <zlib.h>

#define MAGIC "\xd7\xb7\xab\x1e"
#define MAX_ENTRIES 4096U
#define MAX_BLOB_SIZE ((size_t)(8 * MIB))
#define MAX_TOTAL_SIZE (128 * MIB)
#define COMPRESSION_MASK 0xfU
#define ZLIB_OR_GZIP (MAX_WBITS + 32)

enum header_field {
	AT_ENTRY_SIZE = 12,
	AT_COUNT = 16,
	AT_ENTRIES = 20,
	AT_VERSION = 28,
	HEADER_SIZE = 32
};

enum entry_field {
	ENTRY_OFFSET = 4,
	ENTRY_ID = 8,
	ENTRY_REVISION = 12,
	ENTRY_FLAGS = 16,
	ENTRY_SIZE = 32
};

#define damaged(...) error_fault("dt-table-damaged", __VA_ARGS__)

bool dt_table_detect(struct span data)
{
	return span_has_at(data, 0, MAGIC, sizeof(MAGIC) - 1);
}

struct error *dt_blob_load(struct span data, struct arena *arena, struct span *blob)
{
	struct fdt_header header = { 0 };

	*blob = (struct span){ 0 };
	if (data.size < sizeof(header))
		return NULL;
	memcpy(&header, data.data, sizeof(header));

	size_t size = fdt_totalsize(&header);

	if (size > MIN(data.size, MAX_BLOB_SIZE) || size < sizeof(header) ||
	    fdt_magic(&header) != FDT_MAGIC || fdt_version(&header) < FDT_LAST_SUPPORTED_VERSION)
		return NULL;

	AUTO_FREE void *trial = TRY_ALLOC(malloc(size));

	if (!fdt_check_full(memcpy(trial, data.data, size), size))
		*blob = (struct span){ TRY_ALLOC(arena_copy(arena, trial, size)), size };
	return NULL;
}

const char *dt_blob_text(struct span blob, const char *property)
{
	return blob.size ? fdt_stringlist_get(blob.data, 0, property, 0, NULL) : NULL;
}

static struct error *load_packed(struct span packed, struct arena *arena, struct dt_entry *entry,
				 uint64_t *total)
{
	AUTO_FREE uint8_t *plain = TRY_ALLOC(malloc(MAX_BLOB_SIZE));
	AUTO(inflateEnd)
	z_stream stream = { .next_in = (uint8_t *)packed.data,
			    .avail_in = (uInt)packed.size,
			    .next_out = plain,
			    .avail_out = MAX_BLOB_SIZE };

	if (inflateInit2(&stream, ZLIB_OR_GZIP) != Z_OK)
		return error_no_memory();

	int status = inflate(&stream, Z_FINISH);

	*total += stream.total_out;
	return status == Z_STREAM_END
		       ? dt_blob_load((struct span){ plain, stream.total_out }, arena, &entry->blob)
		       : NULL;
}

static struct error *add_entry(struct dt_table *table, struct span data, const uint8_t *stored,
			       uint64_t *total)
{
	struct dt_entry entry = { load_be32(stored + ENTRY_OFFSET), load_be32(stored),
				  load_be32(stored + ENTRY_ID),
				  .revision = load_be32(stored + ENTRY_REVISION) };
	struct span content;

	if (!span_slice(data, entry.offset, entry.size, &content))
		return damaged("entry %zu of the device tree table lies past its end",
			       table->count);
	*total += entry.size;
	if (*total > MAX_TOTAL_SIZE)
		return damaged("the device tree table holds over 128 MiB");
	if (load_be32(data.data + AT_VERSION) && load_be32(stored + ENTRY_FLAGS) & COMPRESSION_MASK)
		TRY(load_packed(content, &table->arena, &entry, total));
	else
		TRY(dt_blob_load(content, &table->arena, &entry.blob));
	return vec_push(table, entry);
}

struct error *dt_table_parse(struct dt_table *table, struct span data)
{
	uint64_t total = 0;
	struct span entries;

	if (data.size < HEADER_SIZE || !dt_table_detect(data))
		return damaged("the device tree table has no whole header");

	uint64_t count = load_be32(data.data + AT_COUNT),
		 stride = load_be32(data.data + AT_ENTRY_SIZE);

	if (count > MAX_ENTRIES || stride < ENTRY_SIZE ||
	    !span_slice(data, load_be32(data.data + AT_ENTRIES), count * stride, &entries))
		return damaged("the device tree table's entries do not fit it, or are over %u",
			       MAX_ENTRIES);
	for (size_t i = 0; i < count; i++)
		TRY(add_entry(table, data, entries.data + i * stride, &total));
	return NULL;
}

void dt_table_free(struct dt_table *table)
{
	arena_free(&table->arena);
	vec_free(table);
}
