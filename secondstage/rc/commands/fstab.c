/*
 * Commands that work through an fstab. They run in a child, because they wait for devices and for
 * programs such as vold, which need init to serve properties meanwhile.
 */
#include <inttypes.h>
#include <sys/statvfs.h>

#include "common/str.h"
#include "fsmount/late/mount_all.h"
#include "fsmount/late/vdc.h"
#include "secondstage/property/client.h"
#include "secondstage/property/store.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/encryption.h"
#include "secondstage/rc/recovery.h"
#include "secondstage/selinux/policy.h"
#include "secondstage/shutdown/shutdown.h"

static const char *const phase_names[] = {
	[MOUNT_EVERYTHING] = "default",
	[MOUNT_EARLY] = "early",
	[MOUNT_LATE] = "late",
};

static const char *const crypto_states[] = {
	[MOUNT_NOT_ENCRYPTED] = "unsupported",
	[MOUNT_ENCRYPTED] = "encrypted",
	[MOUNT_ENCRYPTABLE] = "unencrypted",
};

/* A call's value is its outcome plus this, so that 0 is a child that never got to say. */
#define OUTCOME_BASE 1

/* mount_all [FSTAB [RC_FILE...]] [--early|--late] */
struct mount_request {
	enum mount_phase phase;
	size_t paths; /* how many arguments come before the options */
};

static void request_property(UNUSED void *context, const char *name, const char *value)
{
	log_failure(LEVEL_ERROR, property_request(name, value));
}

static struct mount_env child_env(const struct rc_call *call)
{
	return (struct mount_env){ .args = call->host->args,
				   .get_property = rc_live_property,
				   .set_property = request_property };
}

static struct error *load(const struct rc_call *call, struct fstab *fstab, const char *path)
{
	return path ? fstab_load_file(fstab, &tree_system, call->host->args, path)
		    : fstab_load_default(fstab, &tree_system, call->host->args);
}

static struct mount_request parse_request(const struct rc_call *call)
{
	struct mount_request request = { MOUNT_EVERYTHING, call->words.count - 1 };

	for (size_t i = request.paths; i > 0; i--) {
		const char *option = str_after(rc_argument(call, i), "--");

		if (option)
			request.paths = i - 1;
		if (str_equal(option, phase_names[MOUNT_EARLY]))
			request.phase = MOUNT_EARLY;
		else if (str_equal(option, phase_names[MOUNT_LATE]))
			request.phase = MOUNT_LATE;
	}
	return request;
}

struct error *rc_check_mount_all(struct rc_call *call)
{
	for (size_t i = parse_request(call).paths + 1; i < call->words.count; i++) {
		const char *word = rc_argument(call, i);

		if (!str_equal(word, "--early") && !str_equal(word, "--late"))
			return rc_bad_argument("\"%s\" is neither --early nor --late", word);
	}
	return NULL;
}

static bool data_is_writable(void)
{
	struct statvfs filesystem;

	return statvfs("/data", &filesystem) < 0 || !(filesystem.f_flag & ST_RDONLY);
}

static bool stops_boot(enum mount_outcome outcome)
{
	/* Some charger modes try mount_all with no vold, and then need nothing from /data. */
	if (str_equal(property_get("ro.bootmode", NULL), "charger") && !data_is_writable())
		return false;
	return outcome == MOUNT_DATA_UNUSABLE ||
	       (outcome == MOUNT_FORMAT_FAILED && recovery_may_wipe());
}

static struct error *mount_entries(struct rc_call *call)
{
	struct mount_request request = parse_request(call);
	AUTO(fstab_free) struct fstab fstab = { 0 };
	struct mount_env env = child_env(call);
	enum mount_outcome outcome = MOUNT_NOT_ENCRYPTED;
	uint64_t start = clock_ns();

	call->result.value = OUTCOME_BASE + MOUNT_NOT_ENCRYPTED;
	TRY(load(call, &fstab, request.paths ? rc_argument(call, 1) : NULL));

	const char *name = TRY_ALLOC(arena_printf(&call->arena, "ro.boottime.init.mount_all.%s",
						  phase_names[request.phase]));
	struct error *error = mount_all(&env, &fstab, request.phase, &outcome);
	const char *took = arena_printf(&call->arena, "%" PRIu64, (clock_ns() - start) / NS_PER_MS);

	if (took && !property_get(name, NULL))
		request_property(NULL, name, took);
	call->result.value = OUTCOME_BASE + (int)outcome;
	/* Here the error still has its id. */
	return stops_boot(outcome) ? recovery_stop_after(call, error) : error;
}

/* Up to Android 10 a vendor could leave its partitions, and so their scripts, to mount_all. */
static void import_late(struct rc_call *call, const struct mount_request *request)
{
	struct rc_script *script = call->script;

	for (size_t i = 2; i <= request->paths; i++)
		rc_script_import(script, rc_argument(call, i));
	if (request->paths > 1)
		return;
	vec_each(dir, &script->late_dirs)
		rc_script_import(script, *dir);
	script->late_dirs.count = 0;
}

static struct error *handle_failure(struct rc_call *call, int outcome, struct error *error)
{
	bool format_failed = outcome == MOUNT_FORMAT_FAILED || outcome == MOUNT_NEEDS_WIPE;

	if (format_failed && !recovery_may_wipe())
		error = error_context(error, "a format failed, and a DSU may not wipe /data");
	if (outcome == MOUNT_NEEDS_WIPE && recovery_may_wipe()) {
		log_failure_at(LEVEL_ERROR, call->file, call->line, error);
		recovery_request_wipe("--wipe_data", "fs_mgr_mount_all");
		return NULL;
	}
	/* If nothing can be stored meanwhile, init_user0 will offer a reset, as in AOSP. */
	if (outcome == MOUNT_DATA_LOCKED && (data_is_writable() || !encryption_in_use()))
		return recovery_stop_after(call, error_name(error, VDC_VOLD_FAILED));
	if (outcome == MOUNT_NEEDS_WIPE || (outcome < 0 && !shutdown_requested()))
		return recovery_stop_after(call, error);
	return error;
}

static struct error *confirm_encryption(struct rc_call *call)
{
	if (encryption_in_use()) {
		log_failure(LEVEL_WARNING, encryption_make_keyring());
		return NULL;
	}

	struct error *error = error_fault("crypto-type-wrong", "/data would not be encrypted");

	error_wanted(error, "ro.crypto.type=file");
	error_found(error, "%s", property_get("ro.crypto.type", "no value"));
	error_fix(error, "leave that property for mount_all to set");
	return recovery_stop_after(call, error);
}

static struct error *after_mounting(struct rc_call *call, struct error *error)
{
	struct mount_request request = parse_request(call);
	int outcome = call->result.value - OUTCOME_BASE;

	log_failure(LEVEL_WARNING, ids_load(&call->script->ids, &tree_system));
	if (call->script->properties.vendor_api_level <= API_LEVEL_Q && request.phase != MOUNT_LATE)
		import_late(call, &request);

	struct error *plain = outcome == MOUNT_ENCRYPTED ? confirm_encryption(call) : NULL;

	if (plain) {
		log_failure(LEVEL_ERROR, error);
		return plain;
	}
	if (error)
		return handle_failure(call, outcome, error);
	if (request.phase == MOUNT_EARLY)
		return NULL;
	if (!property_get("ro.crypto.state", NULL))
		TRY(property_set("ro.crypto.state", crypto_states[outcome]));
	/* Despite its name it follows encrypted mounts too, since vold has done its part. */
	return rc_queue_event(call->host->queue, "nonencrypted");
}

struct error *rc_mount_all(struct rc_call *call)
{
	TRY(rc_check_mount_all(call));
	call->then = after_mounting;
	return recovery_stop_after(call, rc_call_in_child(call, mount_entries));
}

static struct error *unmount_entries(struct rc_call *call)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	TRY(load(call, &fstab, rc_argument(call, 1)));
	return umount_all(&fstab);
}

struct error *rc_umount_all(struct rc_call *call)
{
	return rc_call_in_child(call, unmount_entries);
}

static struct error *apply(struct rc_call *call,
			   struct error *(*operation)(const struct mount_env *,
						      const struct fstab *))
{
	AUTO(fstab_free) struct fstab fstab = { 0 };
	struct mount_env env = child_env(call);

	TRY(load(call, &fstab, rc_argument(call, 1)));
	return operation(&env, &fstab);
}

static struct error *start_swapping(struct rc_call *call)
{
	return apply(call, swapon_all);
}

struct error *rc_swapon_all(struct rc_call *call)
{
	return rc_call_in_child(call, start_swapping);
}

static struct error *publish_verity(struct rc_call *call)
{
	return apply(call, verity_update_state);
}

struct error *rc_verity_update_state(struct rc_call *call)
{
	return rc_call_in_child(call, publish_verity);
}
