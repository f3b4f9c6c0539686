/*
 * A partition in the OTA package of a device without slots: NAME.new.dat, often with brotli, holds
 * blocks end to end, and the commands of NAME.transfer.list say where they go.
 */
#include "common/image/container/members.h"
#include "common/image/container/unpacked.h"
#include "common/image/offline/placed.h"
#include "common/str.h"
#include "common/text.h"

#define BLOCK_SIZE 4096U
#define MAX_LISTS 256U

struct transfer {
	struct placed_runs runs;
	struct image *data;
	uint64_t used, size;
};

static void transfer_free(struct transfer *transfer)
{
	vec_free(&transfer->runs);
}

static struct member *data_for(const struct firmware *firmware, const struct member *list)
{
	size_t stem = strlen(list->path) - strlen(LIST_SUFFIX);

	vec_each(member, firmware)
		if (!strncmp((*member)->path, list->path, stem) &&
		    str_after((*member)->path + stem, DATA_SUFFIX) && !(*member)->transfer_list)
			return *member;
	return NULL;
}

struct error *transfer_group(struct firmware *firmware)
{
	size_t lists = 0;

	for (size_t i = firmware->count; i-- && lists < MAX_LISTS;) {
		struct member *list = firmware->items[i];
		bool is_list = str_ends_with(list->path, LIST_SUFFIX);
		struct member *data = is_list ? data_for(firmware, list) : NULL;

		lists += is_list;
		if (!data)
			continue;
		data->transfer_list = list;
		data->wrapped = true;
		data->file = TRY_ALLOC(arena_printf(&firmware->arena, "%.*s.img",
						    (int)(strlen(list->file) - strlen(LIST_SUFFIX)),
						    list->file));
		vec_remove(firmware, i);
	}
	return NULL;
}

/* "4,0,10,20,30" is a count, and then the first and the end block of each range. */
static struct error *read_ranges(struct transfer *transfer, char *ranges, bool has_data)
{
	uint64_t start, end;

	str_token(&ranges, ",");
	for (const char *word; (word = str_token(&ranges, ","));) {
		if (!str_to_u64(word, 10, &start) ||
		    !str_to_u64(str_token(&ranges, ",") ?: "", 10, &end) || end < start ||
		    end > FIRMWARE_MAX_IMAGE_SIZE / BLOCK_SIZE)
			return container_damaged("its block ranges are garbled, or pass 64 GiB");

		struct image_extent data = { transfer->data, transfer->used,
					     (end - start) * BLOCK_SIZE };

		transfer->size = MAX(transfer->size, end * BLOCK_SIZE);
		if (!has_data)
			continue;
		TRY(vec_push(&transfer->runs, (struct placed_run){ start * BLOCK_SIZE, data }));
		transfer->used += data.size;
	}
	return NULL;
}

static struct error *read_command(struct transfer *transfer, char *line)
{
	const char *command = str_word(&line);
	char *ranges = str_word(&line);
	uint64_t number;

	/* The first lines hold a version and counts. */
	if (!command || str_to_u64(command, 10, &number))
		return NULL;
	if (ranges && (str_equal(command, "new") || str_equal(command, "zero") ||
		       str_equal(command, "erase")))
		return read_ranges(transfer, ranges, str_equal(command, "new"));

	struct error *error = error_fault(
		"payload-delta", "'%.20s' belongs to a delta (incremental) update", command);

	error_fix(error, "use the full OTA package or the factory image of that build");
	return error;
}

struct error *transfer_apply(struct firmware *firmware, struct member *member)
{
	struct image *list = member->transfer_list->image;
	AUTO(transfer_free) struct transfer transfer = { 0 };
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(buf_free) struct buf bytes = { 0 };
	struct text text;

	if (list->size > TEXT_MAX_SIZE)
		return container_too_large("%s is over 16 MiB", list->name);
	TRY(image_load(list, 0, list->size, &bytes));
	TRY(text_from_memory(&text, &arena, list->name, bytes.data, bytes.size));
	if (str_ends_with(member->path, ".br"))
		TRY(member_unpack(firmware, member, COMPRESSION_BROTLI));
	transfer.data = member->image;
	for (char *line; (line = text_line(&text));) {
		struct error *error = read_command(&transfer, line);

		if (error)
			return text_error(&text, error);
	}
	if (transfer.used != transfer.data->size)
		return container_damaged(
			"%s places %llu bytes, but %s holds %llu: one of them is cut off",
			list->name, (unsigned long long)transfer.used, member->path,
			(unsigned long long)transfer.data->size);
	TRY(vec_push(&member->layers, member->image));
	TRY(placed_open(member->path, &transfer.runs, transfer.size, &member->image));
	return firmware_keep(firmware, member->image);
}
