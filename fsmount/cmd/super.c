/* fsmount super: shows the metadata of a super image, slot by slot. */
#include <inttypes.h>

#include "common/file.h"
#include "common/log.h"
#include "fsmount/cmd/verbs.h"
#include "fsmount/offline/super_files.h"
#include "fsmount/offline/super_payload.h"
#include "fsmount/offline/super_show.h"

static struct cli_number slot_option;
static bool as_json;

static const struct cli_option options[] = {
	{ "slot", "N", "show only this metadata slot", .number = &slot_option },
	{ "json", NULL, "print JSON", .flag = &as_json },
	{ 0 },
};

struct listing {
	struct super_files files;
	json_t *slots;
	bool size_checked;
	bool failed;
};

static void listing_release(struct listing *listing)
{
	json_decref(listing->slots);
	super_files_close(&listing->files);
}

static struct error *read_slot(struct listing *listing, uint32_t slot, struct super *super)
{
	const struct super_volume *holder = NULL;

	TRY(super_files_holder(&listing->files, slot, &holder));
	TRY(super_read(holder->image, slot, super));
	if (super->damage)
		log_failure(LEVEL_WARNING, error_copy(super->damage));
	if (!listing->size_checked && !super->geometry.empty &&
	    holder->image->size < super->devices[0].size)
		log_warning("%s is cut short: it has %" PRIu64 " bytes of the super's %" PRIu64,
			    holder->image->name, holder->image->size, super->devices[0].size);
	listing->size_checked = true;
	super_files_use_devices(&listing->files, super);
	return NULL;
}

/* One bad slot does not hide the others. */
static struct error *report_bad_slot(struct listing *listing, uint32_t slot, struct error *error)
{
	json_t *entry = json_pack("{so so}", "slot", json_u64(slot), "error", json_fault(error));

	log_failure(LEVEL_ERROR, error);
	listing->failed = true;
	return json_push(listing->slots, entry);
}

static struct error *show(struct listing *listing, const struct super *super)
{
	AUTO(buf_free) struct buf text = { 0 };

	if (as_json)
		return json_push(listing->slots, super_show_json(super));
	TRY(super_show_text(super, &text));
	return fd_write_all(STDOUT_FILENO, "standard output", text.data, text.size);
}

static struct error *show_slot(struct listing *listing, uint32_t slot)
{
	AUTO(super_free) struct super super = { 0 };
	struct error *error = read_slot(listing, slot, &super);

	return error ? report_bad_slot(listing, slot, error) : show(listing, &super);
}

static struct error *print_json(const struct super_geometry *geometry, json_t *slots)
{
	return json_print(json_pack("{sb so so so sO}", "empty", geometry->empty,
				    "metadata_max_size", json_u64(geometry->metadata_max_size),
				    "slot_count", json_u64(geometry->slot_count), "block_size",
				    json_u64(geometry->block_size), "slots", slots));
}

static struct error *show_payload(struct listing *listing, const struct payload *payload)
{
	AUTO(super_free) struct super super = { 0 };

	TRY(super_from_payload(payload, &super));
	log_info("%s states groups and sizes, for any slot; the offsets are only an example",
		 payload->image->name);
	TRY(show(listing, &super));
	return as_json ? print_json(&super.geometry, listing->slots) : NULL;
}

static struct error *run(const struct strvec *operands)
{
	AUTO(listing_release) struct listing listing = { .slots = TRY_ALLOC(json_array()) };
	const struct super_volume *holder = NULL;
	struct super_geometry geometry;
	uint32_t first = (uint32_t)MIN(slot_option.value, UINT32_MAX);

	const struct firmware *firmware = &listing.files.firmware;

	TRY(super_files_list(&listing.files, operands->items, operands->count));
	if (operands->count == 1 && firmware->payloads.count &&
	    firmware->payloads.items[0]->groups.count)
		return show_payload(&listing, firmware->payloads.items[0]);
	TRY(super_files_open_listed(&listing.files, false));
	TRY(super_files_holder(&listing.files, first, &holder));
	TRY(super_read_geometry(holder->image, &geometry));
	uint32_t count = slot_option.given || geometry.empty ? 1 : geometry.slot_count;

	for (uint32_t i = 0; i < count; i++)
		TRY(show_slot(&listing, first + i));
	if (as_json)
		TRY(print_json(&geometry, listing.slots));
	super_files_warn_unused(&listing.files, NULL);
	return listing.failed ? cli_failed() : NULL;
}

const struct cli_verb super_verb = {
	.name = "super",
	.operands = "IMAGE...",
	.summary = "Show the logical partitions in a super image, a GPT disk or a firmware package",
	.example = "fsmount super super.img --slot 0",
	.options = options,
	.min_operands = 1,
	.max_operands = CLI_ANY,
	.run = run,
};
