/* Runs each parser on one file, with no partition around it. */
#include "bootcheck/lint/kinds.h"

#include "common/str.h"
#include "devnodes/label/file_contexts.h"
#include "devnodes/ueventd/ueventd_rc.h"
#include "fsmount/fstab/fstab.h"
#include "secondstage/property/contexts.h"
#include "secondstage/property/prop_file.h"
#include "secondstage/rc/script.h"
#include "secondstage/selinux/policy.h"

/* Every name that some device could resolve. */
static const struct ids any_device = { .legacy_oem = true, .assume_files = true };

static struct error *read_fstab(const char *path, size_t *entries)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	TRY(fstab_read(&fstab, &tree_system, path));
	vec_each(entry, &fstab)
		log_failure_at(LEVEL_WARNING, entry->file, entry->line,
			       fstab_check_encryption(entry));
	*entries = fstab.count;
	return NULL;
}

static struct error *read_rc(const char *path, size_t *entries)
{
	AUTO(rc_script_free) struct rc_script script = { 0 };
	struct text text;

	TRY(rc_script_open(&script, rc_verb_find));
	script.ids = any_device;
	TRY(text_from_tree(&text, &script.arena, &tree_system, path));
	rc_script_parse(&script, &text);
	rc_script_check(&script);
	*entries = script.actions.count + script.services.entries.count;
	return NULL;
}

static struct error *read_ueventd(const char *path, size_t *entries)
{
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };
	AUTO(vec_free) struct ueventd_rc_imports imports = { 0 };
	struct text text;

	TRY(text_from_tree(&text, &rc.arena, &tree_system, path));
	TRY(ueventd_rc_parse(&rc, &any_device, &text, &imports));
	*entries = rc.dev_rules.count + rc.sys_rules.count;
	return NULL;
}

static struct error *read_prop(const char *path, size_t *entries)
{
	AUTO(prop_files_free) struct prop_files files = { 0 };
	struct text text;

	files.source.vendor_api_level = API_LEVEL_FUTURE;
	TRY(text_from_tree(&text, &files.arena, &tree_system, path));
	TRY(prop_files_parse(&files, &text));
	*entries = files.settings.count;
	return NULL;
}

static struct error *read_property_contexts(const char *path, size_t *entries)
{
	AUTO(property_contexts_free) struct property_contexts contexts = { 0 };
	AUTO(buf_free) struct buf info = { 0 };
	struct text text;

	TRY(text_from_tree(&text, &contexts.arena, &tree_system, path));
	TRY(property_contexts_parse(&contexts, &text, API_LEVEL_FUTURE));
	*entries = contexts.rules.count;
	return property_contexts_serialize(&contexts, &info);
}

static struct error *read_file_contexts(const char *path, size_t *entries)
{
	AUTO(file_contexts_free) struct file_contexts contexts = { 0 };
	struct text text;

	TRY(text_from_tree(&text, &contexts.arena, &tree_system, path));
	TRY(file_contexts_parse(&contexts, &text));
	*entries = contexts.rules.count;
	return file_contexts_check(&contexts);
}

static const struct lint_kind kinds[] = {
	{ "fstab", "line", "fstab-line", read_fstab },
	{ "rc", "section", "rc-line", read_rc },
	{ "ueventd", "rule", "ueventd-bad-line", read_ueventd },
	{ "prop", "name", "prop-bad-line", read_prop },
	{ "property_contexts", "rule", "property-contexts-bad-line", read_property_contexts },
	{ "file_contexts", "rule", "file-contexts-bad-line", read_file_contexts },
};

const struct lint_kind *lint_kind_find(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (str_equal(name, kinds[i].name))
			return &kinds[i];
	return NULL;
}
