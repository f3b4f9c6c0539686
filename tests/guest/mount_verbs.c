/* Runs one of the second stage's mount commands, and prints the properties that it sets. */
#include <stdio.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/block/system_nodes.h"
#include "fsmount/late/mount_all.h"

static const char *const outcomes[] = {
	[MOUNT_NOT_ENCRYPTED] = "plain",     [MOUNT_ENCRYPTED] = "encrypted",
	[MOUNT_ENCRYPTABLE] = "encryptable", [MOUNT_FORMAT_FAILED] = "format-failed",
	[MOUNT_NEEDS_WIPE] = "wipe",         [MOUNT_DATA_LOCKED] = "locked",
	[MOUNT_DATA_UNUSABLE] = "unusable",
};

static const char *get_property(UNUSED void *context, const char *name)
{
	return getenv(name);
}

static void set_property(UNUSED void *context, const char *name, const char *value)
{
	printf("property %s=%s\n", name, value);
	(void)setenv(name, value, 1);
}

/* Maps the start of a device, as an update maps its files in /data. */
static struct error *hold(const char *path)
{
	AUTO(dm_close) struct dm_control control = { 0 };
	AUTO(dm_table_free) struct dm_table table = { 0 };
	struct dm_device device;
	char params[DM_NAME_SIZE];

	TRY(str_format(params, sizeof(params), "%s 0", path));
	dm_table_add(&table, 8, "linear", params);
	TRY(system_nodes_open_mapper(&control));
	return dm_create(&control, "holder", &table, &device);
}

static enum mount_phase phase_of(const char *verb)
{
	if (str_equal(verb, "all"))
		return MOUNT_EVERYTHING;
	return str_equal(verb, "late") ? MOUNT_LATE : MOUNT_EARLY;
}

static struct error *run(const char *verb, const char *path)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };
	AUTO(fstab_free) struct fstab fstab = { 0 };
	struct mount_env env = { &args, NULL, get_property, set_property };
	enum mount_outcome outcome;

	release_learn_from(get_property, NULL);
	TRY(bootargs_load(&args, &tree_system));
	if (str_equal(verb, "hold"))
		return hold(path);
	if (str_equal(verb, "missing"))
		return mount_missing_system_partitions(&args);
	TRY(fstab_load_file(&fstab, &tree_system, &args, path));
	if (str_equal(verb, "umount"))
		return umount_all(&fstab);
	if (str_equal(verb, "swapon"))
		return swapon_all(&env, &fstab);
	if (str_equal(verb, "verity"))
		return verity_update_state(&env, &fstab);

	struct error *error = mount_all(&env, &fstab, phase_of(verb), &outcome);

	printf("outcome %s\n", outcomes[outcome]);
	return error;
}

int main(int argc, char **argv)
{
	return argc == 3 ? log_failure(LEVEL_ERROR, run(argv[1], argv[2])) : 2;
}
