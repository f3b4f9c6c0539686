/* Fills the properties: from the bootloader and the .prop files, and later from /data. */
#include "secondstage/property/setter.h"

#include <sys/stat.h>

#include "common/android/release.h"
#include "common/str.h"
#include "secondstage/property/contexts.h"
#include "secondstage/property/persistent.h"
#include "secondstage/property/prop_file.h"
#include "secondstage/property/rules.h"
#include "secondstage/selinux/policy.h"
#include "secondstage/selinux/selinux.h"

#define LOCAL_PROP "/data/local.prop"

static const struct {
	const char *name, *source, *fallback;
} boot_copies[] = {
	{ "ro.serialno", "ro.boot.serialno", NULL },
	{ "ro.bootmode", "ro.boot.mode", "unknown" },
	{ "ro.baseband", "ro.boot.baseband", "unknown" },
	{ "ro.bootloader", "ro.boot.bootloader", "unknown" },
	{ "ro.hardware", "ro.boot.hardware", "unknown" },
	{ "ro.revision", "ro.boot.revision", "0" },
};

static struct error *create(const char *dir, const struct tree *tree)
{
	AUTO(property_contexts_free) struct property_contexts contexts = { 0 };
	AUTO(buf_free) struct buf info = { 0 };

	TRY(property_contexts_load(&contexts, tree));
	TRY(property_contexts_serialize(&contexts, &info));
	return property_create(dir, (struct span){ info.data, info.size });
}

/* The first use of a name counts. A device tree's values have dots in place of commas. */
static struct error *set_from_arguments(const struct bootarg_list *list, bool device_tree)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char copy[PROPERTY_VALUE_MAX];

	vec_each(arg, list) {
		const char *key = str_after(arg->key, "androidboot.");

		if (!key)
			continue;

		char *name = TRY_ALLOC(arena_printf(&arena, "ro.boot.%s", key));
		char *value = TRY_ALLOC(arena_strdup(&arena, arg->value));

		for (char *at = value; device_tree && (at = strchr(at, ','));)
			*at = '.';
		if (!property_read(name, copy))
			log_failure(LEVEL_WARNING, property_set(name, value));
	}
	return NULL;
}

static struct error *set_from_bootloader(const struct bootargs *args)
{
	TRY(set_from_arguments(&args->device_tree, true));
	TRY(set_from_arguments(&args->cmdline, false));
	TRY(set_from_arguments(&args->bootconfig, false));
	for (size_t i = 0; i < ARRAY_SIZE(boot_copies); i++) {
		const char *value = property_get(boot_copies[i].source, boot_copies[i].fallback);

		if (value)
			log_failure(LEVEL_WARNING, property_set(boot_copies[i].name, value));
	}
	return NULL;
}

static struct error *permit_line(const struct prop_setting *setting, bool from_vendor)
{
	struct property_caller vendor = { SELINUX_VENDOR_INIT_CONTEXT, .pid = 1,
					  .unaudited = !release_has(TRAIT_PROP_FILES_AUDITED) };

	return property_permit(from_vendor ? &vendor : NULL, setting->name, setting->value);
}

static struct prop_files files_of(const struct tree *tree)
{
	struct prop_files files = { tree, *property_live_source(), .permit = permit_line };

	files.source.vendor_api_level = policy_vendor_api_level(tree);
	return files;
}

/* Only now, with all files read, so that a later one can override even an ro.* property. */
static void set_from_files(const struct prop_files *files)
{
	vec_each(each, &files->settings)
		log_failure_at(LEVEL_WARNING, (*each)->file, (*each)->line,
			       property_set((*each)->name, (*each)->value));
}

struct error *property_boot(const char *dir, const struct tree *tree, const struct bootargs *args,
			    bool debug)
{
	AUTO(prop_files_free) struct prop_files files = files_of(tree);

	TRY_IN(create(dir, tree), "creating the properties");
	TRY(set_from_bootloader(args));
	TRY(prop_files_read_boot(&files, debug));
	set_from_files(&files);
	property_derive_all();
	return NULL;
}

/* A developer's overrides, for debuggable builds only. */
static struct error *set_from_local_file(void)
{
	struct stat file;

	if (!property_get_bool("ro.debuggable", false) || lstat(LOCAL_PROP, &file) < 0)
		return NULL;
	if (!S_ISREG(file.st_mode) || (file.st_mode & (S_IWGRP | S_IWOTH)))
		return error_new(LOCAL_PROP
				 " is ignored: it must be a file that only its owner can write");

	AUTO(prop_files_free) struct prop_files files = files_of(&tree_system);

	TRY(prop_files_read(&files, LOCAL_PROP));
	set_from_files(&files);
	return NULL;
}

struct error *property_load_persistent(const char *dir)
{
	AUTO(persistent_free) struct persistent saved = { 0 };

	log_failure(LEVEL_WARNING, set_from_local_file());

	/* Programs wait for the last property below, so it is set whatever became of the file. */
	struct error *error = persistent_load(&saved, dir);

	vec_each(record, &saved.records)
		log_failure(LEVEL_WARNING, property_set((*record)->name, (*record)->value));
	if (property_get_bool("ro.force.debuggable", false))
		property_derive_usb_config();
	log_failure(LEVEL_ERROR, property_save_to(dir));
	if (!property_get("ro.persistent_properties.ready", NULL))
		log_failure(LEVEL_ERROR, property_set("ro.persistent_properties.ready", "true"));
	return error;
}
