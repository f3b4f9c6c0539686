/* Reads the files that libsnapshot and gsid keep on the metadata partition. */
#include "fsmount/update_state.h"

#include "common/str.h"

/* Holds the suffix of the slot that the update was installed from. */
#define SNAPSHOT_BOOT "/ota/snapshot-boot"
#define SNAPSHOT_SAME_SLOT "/ota/snapshot-boot-without-slot-switch"
#define SNAPSHOT_STATE "/ota/state"
#define DSU_STATUS "/gsi/dsu/install_status"

/* The file is a protocol buffer, whose first field is the state; before Android 11, a word. */
#define STATE_FIELD_TAG 0x08

static const struct {
	char number;
	const char *word;
} states_on_snapshots[] = { { 2, "unverified" }, { 3, "merging" }, { 6, "merge-failed" } };

/* The state's name, or NULL if it needs no snapshot. */
static const char *state_on_snapshots(const char *file)
{
	for (size_t i = 0; file && i < ARRAY_SIZE(states_on_snapshots); i++)
		if (file[0] == STATE_FIELD_TAG ? file[1] == states_on_snapshots[i].number
					       : str_equal(file, states_on_snapshots[i].word))
			return states_on_snapshots[i].word;
	return NULL;
}

static struct error *snapshot_pending(const char *state, const char *source_slot)
{
	struct error *error =
		error_fault("snapshot-pending",
			    "a Virtual A/B update is pending, and its snapshots are not supported");

	error_wanted(error, "no update, or a merged one");
	error_found(error, "the state '%s', from slot %s", state, source_slot);
	error_fix(error, "boot with AOSP's init until the update is merged");
	return error;
}

struct error *update_check_snapshots(const struct tree *tree, const char *slot_suffix,
				     bool *rolled_back)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *source_slot, *file;
	enum tree_kind same_slot;

	*rolled_back = false;
	TRY(tree_read_value(tree, SNAPSHOT_BOOT, &arena, &source_slot));
	if (!source_slot || !*source_slot)
		return NULL;

	bool on_source = str_equal(source_slot, slot_suffix);

	TRY(tree_kind(tree, SNAPSHOT_SAME_SLOT, &same_slot));
	if (same_slot != TREE_ABSENT)
		return on_source ? snapshot_pending("without a slot switch", source_slot) : NULL;
	*rolled_back = on_source;
	if (on_source)
		return NULL;
	TRY(tree_read_value(tree, SNAPSHOT_STATE, &arena, &file));

	const char *state = state_on_snapshots(file);

	return state ? snapshot_pending(state, source_slot) : NULL;
}

struct error *update_find_dsu(const struct tree *tree, bool *enabled)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *status;
	uint64_t attempts;

	TRY(tree_read_value(tree, DSU_STATUS, &arena, &status));
	*enabled = status && (str_equal(status, "ok") || str_to_u64(status, 10, &attempts));
	return NULL;
}
