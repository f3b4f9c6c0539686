/* Finds the rc files of APEXes, and learns from apexd's list which APEXes are the vendor's. */
#include "secondstage/rc/apex.h"

#include "common/android/release.h"
#include "common/str.h"
#include "secondstage/selinux/policy.h"

#define INFO_LIST RC_APEX_DIR "/apex-info-list.xml"

/* Newer lists name the partition, and older ones only the path. */
static const char *const vendor_attributes[] = {
	"partition=\"VENDOR\"",
	"partition=\"ODM\"",
	"preinstalledModulePath=\"/vendor/",
	"preinstalledModulePath=\"/odm/",
};

struct candidate {
	const char *path;
	uint64_t version;
};

/* NAME@VERSION is the same APEX again. Up to Android 13, init may not even stat apexd's lists. */
static bool may_be_apex(const char *name)
{
	if (str_equal(name, "sharedlibs"))
		return release_has(TRAIT_APEX_SHAREDLIBS_DATA);
	return *name != '.' && !strchr(name, '@') && !str_ends_with(name, ".xml");
}

struct error *rc_apex_list(const struct tree *tree, const char *dir, struct arena *arena,
			   struct strvec *names)
{
	AUTO(vec_free) struct strvec all = { 0 };

	if (!tree_has(tree, dir))
		return NULL;
	TRY(tree_list(tree, dir, arena, &all));
	vec_each(name, &all) {
		enum tree_kind kind;

		if (!may_be_apex(*name))
			continue;
		TRY(tree_kind(tree, TRY_ALLOC(arena_printf(arena, "%s/%s", dir, *name)), &kind));
		if (kind == TREE_DIR)
			TRY(vec_push(names, *name));
	}
	return NULL;
}

static struct error *note_if_vendors(struct rc_script *script, const char *element)
{
	static const char attribute[] = "moduleName=\"";
	const char *name = strstr(element, attribute);

	for (size_t i = 0; name && i < ARRAY_SIZE(vendor_attributes); i++) {
		if (!strstr(element, vendor_attributes[i]))
			continue;
		name += strlen(attribute);

		char *key = TRY_ALLOC(arena_copy(&script->arena, name, strcspn(name, "\"")));

		return map_put(&script->vendor_apexes, key, key);
	}
	return NULL;
}

static struct error *read_info_list(struct rc_script *script, struct arena *arena)
{
	struct text text;

	if (!release_has(TRAIT_APEX_VENDOR_SCRIPTS) || !tree_has(script->tree, INFO_LIST))
		return NULL;
	TRY(text_from_tree(&text, arena, script->tree, INFO_LIST));
	for (const char *element; (element = str_token(&text.rest, "<"));)
		TRY(note_if_vendors(script, element));
	return NULL;
}

/* A preview release counts as newer than any number. */
static uint64_t running_sdk(const struct rc_script *script)
{
	uint64_t sdk;

	if (!str_equal(rc_script_property(script, "ro.build.version.codename"), "REL"))
		return API_LEVEL_FUTURE;

	const char *text = rc_script_property(script, "ro.build.version.sdk");

	return text && str_to_u64(text, 10, &sdk) ? sdk : API_LEVEL_FUTURE;
}

/* Cuts "init.32rc" down to "init" and 32. False for a name of any other form. */
static bool split_version(char *name, uint64_t *version)
{
	char *dot = strrchr(name, '.');

	*version = 0;
	if (!dot || !str_ends_with(dot, "rc"))
		return false;
	dot[strlen(dot) - strlen("rc")] = '\0';
	*dot = '\0';
	return !dot[1] ||
	       (release_has(TRAIT_APEX_VERSIONED_SCRIPTS) && str_to_u64(dot + 1, 10, version));
}

static struct error *import_newest(struct rc_script *script, struct arena *arena, const char *apex)
{
	const char *dir = TRY_ALLOC(arena_printf(arena, RC_APEX_DIR "/%s/etc", apex));
	AUTO(vec_free) struct strvec names = { 0 };
	AUTO(vec_free) struct strvec bases = { 0 };
	AUTO(map_free) struct map newest = { 0 };
	uint64_t sdk = running_sdk(script);

	if (!tree_has(script->tree, dir))
		return NULL;
	TRY(tree_list(script->tree, dir, arena, &names));
	vec_each(name, &names) {
		char *base = TRY_ALLOC(arena_strdup(arena, *name));
		struct candidate *file = TRY_ALLOC(arena_alloc(arena, sizeof(*file)));
		const struct candidate *rival;

		if (!split_version(base, &file->version) || file->version > sdk)
			continue;
		file->path = TRY_ALLOC(arena_printf(arena, "%s/%s", dir, *name));
		rival = map_get(&newest, base);
		if (!rival)
			TRY(vec_push(&bases, base));
		if (!rival || rival->version < file->version)
			TRY(map_put(&newest, base, file));
	}
	strvec_sort(&bases);
	vec_each(base, &bases)
		rc_script_import(script, ((const struct candidate *)map_get(&newest, *base))->path);
	return NULL;
}

struct error *rc_apex_import(struct rc_script *script, bool bootstrap)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	rc_script_report(script, NULL, 0, read_info_list(script, &arena));
	TRY(rc_apex_list(script->tree, RC_APEX_DIR, &arena, &names));
	vec_each(name, &names) {
		const char *early =
			TRY_ALLOC(arena_printf(&arena, RC_BOOTSTRAP_APEX_DIR "/%s", *name));

		if (bootstrap || !tree_has(script->tree, early))
			rc_script_report(script, NULL, 0, import_newest(script, &arena, *name));
	}
	return NULL;
}

struct error *rc_apex_import_one(struct rc_script *script, const char *name)
{
	AUTO(arena_free) struct arena arena = { 0 };

	rc_script_report(script, NULL, 0, read_info_list(script, &arena));
	return import_newest(script, &arena, name);
}
