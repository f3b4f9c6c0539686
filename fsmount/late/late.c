/* Small services for the second stage's mounting. */
#include "fsmount/late/late.h"

#include <inttypes.h>
#include <stdio.h>

#include "common/android/release.h"
#include "common/clock.h"
#include "common/log.h"
#include "common/str.h"

void late_run_free(struct late_run *run)
{
	error_free(run->first_error);
	error_free(run->format_error);
	error_free(run->data_error);
	avb_trust_free(&run->trust);
	dm_close(&run->control);
	arena_free(&run->arena);
}

struct error *mount_may_destroy(const char *action)
{
	if (!release_older_than(RELEASE_OLDEST_SECOND_STAGE))
		return NULL;

	struct error *error =
		error_fault("release-too-old", "refusing to %s on %s", action, release_name());

	error_fix(error, "boot this release with its own second stage");
	return error;
}

const char *late_property(const struct mount_env *env, const char *name)
{
	return env->get_property(env->context, name) ?: "";
}

uint64_t late_number(const struct mount_env *env, const char *name, uint64_t fallback)
{
	uint64_t value;

	return str_to_u64(late_property(env, name), 10, &value) ? value : fallback;
}

bool late_enabled(const struct mount_env *env, const char *name)
{
	static const char *const truths[] = { "1", "y", "yes", "on", "true" };

	for (size_t i = 0; i < ARRAY_SIZE(truths); i++)
		if (str_equal(late_property(env, name), truths[i]))
			return true;
	return false;
}

void late_report_time(const struct mount_env *env, const char *stem, const char *target,
		      uint64_t start_ns)
{
	char name[DISKS_PATH_SIZE], value[NUMBER_TEXT_SIZE];

	if (log_failure(LEVEL_WARNING,
			str_format(name, sizeof(name), "%s%s", stem, str_basename(target))))
		return;
	(void)snprintf(value, sizeof(value), "%" PRIu64, (clock_ns() - start_ns) / NS_PER_MS);
	/* It is read-only, and a mount point can be mounted twice. */
	if (!*late_property(env, name))
		env->set_property(env->context, name, value);
}

void late_collect(struct error **first, const struct fstab_entry *entry, struct error *error)
{
	if (!error)
		return;
	error = error_context(error, "%s:%u: %s", entry->file, entry->line, entry->target);
	if (first && !*first)
		*first = error;
	else
		log_failure(LEVEL_ERROR, error);
}

bool late_is_data(const struct fstab_entry *entry)
{
	return str_equal(entry->target, "/data");
}

bool late_wants_casefold(const struct mount_env *env, const struct fstab_entry *entry)
{
	return late_is_data(entry) && late_enabled(env, "external_storage.casefold.enabled");
}

bool late_wants_project_quota(const struct mount_env *env)
{
	return release_has(TRAIT_PROJECT_QUOTAS_ALWAYS) ||
	       late_enabled(env, "external_storage.projid.enabled");
}
