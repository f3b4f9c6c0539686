/* Reads libsnapshot's markers and protocol buffers, and tells what they mean for a boot. */
#include "fsmount/update/update_state.h"

#include <limits.h>

#include "common/log.h"
#include "common/protobuf.h"
#include "common/str.h"

/* Holds the suffix of the slot that the update was installed from. */
#define SOURCE_SLOT "/ota/snapshot-boot"
#define SAME_SLOT_MARKER "/ota/snapshot-boot-without-slot-switch"
#define STATE_FILE "/ota/state"
#define MAX_RECORD_SIZE (64 * KIB)

enum {
	STATUS_CREATED = 1,
	STATUS_MERGING
};

enum {
	FIRST_PHASE = 1,
	SECOND_PHASE
};

/* Before Android 11 the file held one of these. */
static const char state_names[][sizeof("merge-needs-reboot")] = {
	"none",         "initiated",          "unverified",
	"merging",      "merge-needs-reboot", "merge-completed",
	"merge-failed", "cancelled",          "unreadable"
};

bool update_parse_record(struct span bytes, struct update_record *record)
{
	struct protobuf_field field;

	*record = (struct update_record){ 0 };
	while (bytes.size) {
		if (!protobuf_take(&bytes, &field))
			return false;
		for (unsigned number = 1; number < UPDATE_FIELD_COUNT; number++)
			if (field.key == PROTOBUF_KEY(number, PROTOBUF_VARINT))
				record->fields[number] = field.number;
	}
	return true;
}

/* A file that is not there is an empty record. */
static struct error *read_record(const struct tree *metadata, const char *path, bool may_be_word,
				 struct update_record *record)
{
	AUTO(buf_free) struct buf file = { 0 };
	AUTO(error_release) struct error *error = tree_read(metadata, path, MAX_RECORD_SIZE, &file);

	*record = (struct update_record){ 0 };
	if (error)
		return error->code == ENOENT ? NULL : TAKE(error);
	for (unsigned state = 0; may_be_word && state < UPDATE_UNREADABLE; state++) {
		record->fields[UPDATE_STATE] = state;
		if (str_equal(buf_text(&file), state_names[state]))
			return NULL;
	}
	if (update_parse_record((struct span){ file.data, file.size }, record))
		return NULL;
	return error_new(METADATA_POINT "%s is not a protocol buffer", path);
}

static struct error *read_state(struct update *update, const struct tree *metadata)
{
	const uint64_t *fields = update->record.fields;

	update->state = UPDATE_UNREADABLE;
	TRY(read_record(metadata, STATE_FILE, true, &update->record));
	if (fields[UPDATE_STATE] >= UPDATE_UNREADABLE)
		return error_new(METADATA_POINT STATE_FILE " has an unknown state");
	update->state = (enum update_state)fields[UPDATE_STATE];
	if (!fields[UPDATE_USES_DAEMON])
		return NULL;
	update->stack = STACK_KERNEL_OVER_USER;
	if ((fields[UPDATE_USERSPACE] &&
	     (!fields[UPDATE_LEGACY_DAEMON] || update->slot != UPDATE_NEW_SLOT)) ||
	    (update->slot == UPDATE_NEW_SLOT &&
	     metadata_has(metadata, UPDATE_MODERN_DAEMON_MARKER)))
		update_assume_modern_daemon(update);
	return NULL;
}

static struct error *read_markers(struct update *update, const struct tree *metadata,
				  const char *slot_suffix)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *source;

	TRY(tree_read_value(metadata, SOURCE_SLOT, &arena, &source));
	if (!source || !*source)
		return NULL;

	bool on_source = str_equal(source, slot_suffix);

	if (metadata_has(metadata, SAME_SLOT_MARKER))
		update->slot = on_source ? UPDATE_SAME_SLOT : UPDATE_NOT_PENDING;
	else
		update->slot = on_source ? UPDATE_OLD_SLOT : UPDATE_NEW_SLOT;
	return NULL;
}

struct error *update_read(struct update *update, const struct tree *metadata,
			  const char *slot_suffix)
{
	*update = (struct update){ 0 };

	struct error *error = read_markers(update, metadata, slot_suffix);

	if (error && !error->id)
		error = error_context(error, "assuming that no update is pending");
	if (update->slot != UPDATE_NOT_PENDING)
		error = read_state(update, metadata);
	if (error_is(error, TREE_UNREADABLE) && update->slot != UPDATE_OLD_SLOT)
		return error;
	log_failure(LEVEL_WARNING, error);
	return NULL;
}

void update_assume_modern_daemon(struct update *update)
{
	update->stack = update->record.fields[UPDATE_UBLK] ? STACK_UBLK : STACK_DM_USER;
}

bool update_is_merging(const struct update *update)
{
	return update->state == UPDATE_MERGING || update->state == UPDATE_MERGE_FAILED;
}

bool update_may_roll_back(const struct update *update)
{
	return update->slot == UPDATE_NEW_SLOT &&
	       (update->state == UPDATE_UNVERIFIED || update->state == UPDATE_UNREADABLE);
}

bool update_needs_snapshots(const struct update *update)
{
	return update->slot == UPDATE_SAME_SLOT || update_may_roll_back(update) ||
	       (update->slot == UPDATE_NEW_SLOT && update_is_merging(update));
}

const char *update_state_name(const struct update *update)
{
	return state_names[update->state];
}

struct error *update_read_status(const struct tree *metadata, const char *partition,
				 struct update_record *status, bool *live)
{
	const uint64_t *fields = status->fields;
	char path[PATH_MAX];

	TRY(str_format(path, sizeof(path), "/ota/snapshots/%s", partition));
	TRY(read_record(metadata, path, false, status));
	*live = (fields[STATUS_STATE] == STATUS_CREATED ||
		 fields[STATUS_STATE] == STATUS_MERGING) &&
		(fields[STATUS_COW_PARTITION_SIZE] || fields[STATUS_COW_FILE_SIZE]);
	return NULL;
}

/* A partition that grew may lie on blocks that one which shrank still copies from. */
bool update_merges_now(const struct update *update, const struct update_record *status)
{
	const uint64_t *fields = status->fields;
	bool shrank =
		fields[STATUS_USES_DAEMON] && fields[STATUS_DEVICE_SIZE] < fields[STATUS_OLD_SIZE];

	/* A merge would overwrite the only system that the device has. */
	if (update->slot != UPDATE_NEW_SLOT)
		return false;
	return fields[STATUS_STATE] == STATUS_MERGING ||
	       (update_is_merging(update) &&
		update->record.fields[UPDATE_MERGE_PHASE] == (shrank ? FIRST_PHASE : SECOND_PHASE));
}
