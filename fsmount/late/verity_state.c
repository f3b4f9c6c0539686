/* Reports a running system's verity devices, and takes them down with their mounts. */
#include <sys/mount.h>

#include "common/android/release.h"
#include "common/mounts.h"
#include "common/str.h"
#include "fsmount/block/system_nodes.h"
#include "fsmount/late/late.h"

/* Words of a verity table. */
#define HASH_NAME_WORD 7
#define ROOT_DIGEST_WORD 8

static struct error *remove_verity(struct dm_control *control, const struct fstab_entry *entry)
{
	char name[DM_NAME_SIZE];

	TRY(verity_device_name(entry, name));
	TRY(system_nodes_open_mapper(control));

	AUTO(error_release) struct error *error = dm_remove(control, name);

	/* There is none when verification is disabled. */
	return error && error->code != ENXIO ? TAKE(error) : NULL;
}

static struct error *unmount_entry(struct dm_control *control, const struct fstab_entry *entry)
{
	TRY_SYS(umount(entry->target), "cannot unmount");
	return fstab_wants_verity(entry) ? remove_verity(control, entry) : NULL;
}

struct error *umount_all(const struct fstab *fstab)
{
	AUTO(dm_close) struct dm_control control = { 0 };
	AUTO(mounts_free) struct mounts mounted = { 0 };
	AUTO(vec_free) struct strvec done = { 0 };
	struct error *first = NULL;

	TRY(mounts_read(&mounted, &tree_system));
	/* Backwards, so that what lies on a mount goes before it. */
	for (size_t i = fstab->count; i--;) {
		const struct fstab_entry *entry = &fstab->items[i];
		bool leads = !i || fstab_alternatives(fstab, entry - 1) == 1;
		const struct mount_row *there = mounts_find(&mounted, entry->target);

		if (!leads || !there || strvec_has(&done, entry->target) ||
		    (fstab_is_overlay(entry) && !str_equal(there->type, "overlay")))
			continue;
		late_collect(&first, entry, unmount_entry(&control, entry));
		if (!fstab_is_overlay(entry))
			late_collect(&first, entry, vec_push(&done, entry->target));
	}
	return first;
}

static struct error *set_state(const struct mount_env *env, const struct fstab_entry *entry,
			       const char *detail, const char *value)
{
	const char *partition =
		str_equal(entry->target, "/") ? "system" : str_basename(entry->target);
	char name[DISKS_PATH_SIZE];

	TRY(str_format(name, sizeof(name), "partition.%s.verified%s", partition, detail));
	env->set_property(env->context, name, value);
	return NULL;
}

static struct error *report_table(const struct mount_env *env, const struct fstab_entry *entry,
				  const char *mode, const char *params)
{
	AUTO_FREE char *copy = TRY_ALLOC(strdup(params));
	const char *words[ROOT_DIGEST_WORD + 1];
	char *rest = copy;

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		words[i] = str_word(&rest) ?: "";
	TRY(set_state(env, entry, "", mode));
	TRY(set_state(env, entry, ".hash_alg", words[HASH_NAME_WORD]));
	if (release_has(TRAIT_VERITY_DIGEST_PROPERTY))
		TRY(set_state(env, entry, ".root_digest", words[ROOT_DIGEST_WORD]));
	if (!release_has(TRAIT_VERITY_ONCE_PROPERTY))
		return NULL;
	return set_state(env, entry, ".check_at_most_once",
			 strstr(params, "check_at_most_once") ? "1" : "0");
}

static struct error *report_entry(const struct mount_env *env, struct dm_control *control,
				  const struct fstab_entry *entry, const char *mode)
{
	AUTO(dm_table_free) struct dm_table table = { 0 };
	char name[DM_NAME_SIZE];

	TRY(verity_device_name(entry, name));
	TRY(system_nodes_open_mapper(control));

	AUTO(error_release) struct error *error = dm_read_table(control, name, &table);

	if (error)
		return error->code == ENXIO ? NULL : TAKE(error);
	if (!str_equal(dm_table_type(&table), "verity"))
		return NULL;
	return report_table(env, entry, mode, dm_table_params(&table));
}

struct error *verity_update_state(const struct mount_env *env, const struct fstab *fstab)
{
	const char *mode = bootargs_get(env->args, "androidboot.veritymode") ?: "enforcing";
	/* Android's numbers for what corruption leads to: an I/O error, a log line, a restart. */
	const char *number = str_equal(mode, "enforcing") ? "2"
			     : str_equal(mode, "logging") ? "1"
							  : "0";
	AUTO(dm_close) struct dm_control control = { 0 };
	struct error *first = NULL;

	vec_each(entry, fstab)
		if (fstab_wants_verity(entry))
			late_collect(&first, entry, report_entry(env, &control, entry, number));
	return first;
}
