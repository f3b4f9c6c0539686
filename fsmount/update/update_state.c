/* Reads and writes the files that libsnapshot and gsid keep on the metadata partition. */
#include "fsmount/update/update_state.h"

#include <fcntl.h>
#include <limits.h>

#include "common/file.h"
#include "common/log.h"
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

/* As for libsnapshot, a marker that damage hides is absent; the hash trees still guard the boot. */
static struct error *find_marker(const struct tree *tree, const char *path, bool *present)
{
	enum tree_kind kind = TREE_ABSENT;
	struct error *error = tree_kind(tree, path, &kind);

	*present = !error && kind == TREE_FILE;
	/* An offline check that cannot read the filesystem must say so. */
	if (!error || error->id)
		return error;
	log_failure(LEVEL_WARNING, error_context(error, "assuming that no update is pending"));
	return NULL;
}

struct error *update_check_snapshots(const struct tree *tree, const char *slot_suffix,
				     bool *rolled_back)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *source_slot, *file;
	bool marked, same_slot;

	*rolled_back = false;
	TRY(find_marker(tree, SNAPSHOT_BOOT, &marked));
	if (!marked)
		return NULL;
	TRY(tree_read_value(tree, SNAPSHOT_BOOT, &arena, &source_slot));
	if (!source_slot || !*source_slot)
		return NULL;

	bool on_source = str_equal(source_slot, slot_suffix);

	TRY(find_marker(tree, SNAPSHOT_SAME_SLOT, &same_slot));
	if (same_slot)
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

/* The kernel would follow a link in `directory` from the real root. `path` holds PATH_MAX. */
static struct error *path_within(const char *directory, const char *name, char *path)
{
	struct tree tree = tree_under(UPDATE_METADATA);
	char inside[PATH_MAX];

	TRY(tree_resolve(&tree, directory, TREE_DIR, inside));
	return str_format(path, PATH_MAX, UPDATE_METADATA "%s/%s", inside, name);
}

/* It tells update_engine to discard the update that did not boot. Only its presence counts. */
struct error *update_note_rollback(void)
{
	char path[PATH_MAX];

	log_info("booting the slot from before the pending update");
	TRY(path_within("/ota", "rollback-indicator", path));

	AUTO_FD int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	if (fd < 0 && errno == EEXIST)
		return NULL;
	TRY_SYS(fd, "%s", path);
	return fd_write_all(fd, path, "1", 1);
}

/* Left over from a boot into a DSU, the file would tell Android that this is one too. */
struct error *update_forget_dsu_boot(void)
{
	char path[PATH_MAX];
	AUTO(error_release) struct error *error = path_within("/gsi/dsu", "booted", path);

	if (!error && unlink(path) < 0)
		error = error_errno("cannot remove %s", path);
	if (!error || error->code == ENOENT || error->code == ENOTDIR || error->code == EROFS)
		return NULL;
	return TAKE(error);
}
