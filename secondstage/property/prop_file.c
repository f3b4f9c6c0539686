/* Parses .prop files, and reads a boot's in order. */
#include "secondstage/property/prop_file.h"

#include <limits.h>

#include "common/str.h"
#include "secondstage/property/rules.h"
#include "secondstage/selinux/policy.h"

#define BAD_LINE "prop-bad-line"
#define BAD_IMPORT "prop-bad-import"
/* Devices have a few. This also ends any loop. */
#define IMPORTS_MAX 64

#define RECOVERY_PROGRAM "/system/bin/recovery"

static struct error *parse(struct prop_files *files, struct text *text, const char *filter);

/* A filter is a name, or the start of names and a star. */
static bool passes(const char *filter, const char *name)
{
	if (filter && str_ends_with(filter, "*"))
		return !strncmp(name, filter, strlen(filter) - 1);
	return !filter || str_equal(name, filter);
}

static bool is_vendors(const struct prop_files *files, const char *path)
{
	return files->source.vendor_api_level >= API_LEVEL_P &&
	       (str_after(path, "/vendor") || str_after(path, "/odm"));
}

static struct error *check_setting(const struct prop_files *files,
				   const struct prop_setting *setting)
{
	if (str_ends_with(setting->name, "?"))
		return error_fault("prop-build-syntax",
				   "%s= is for Android's build; on a device only = works",
				   setting->name);
	TRY(property_check_name(setting->name));
	if (property_is_command(setting->name))
		return error_fault(BAD_LINE, "%s is a command to init, which a file may not give",
				   setting->name);
	TRY(property_check_value(setting->name, setting->value));
	return files->permit ? files->permit(setting, is_vendors(files, setting->file)) : NULL;
}

static struct error *keep(struct prop_files *files, const struct prop_setting *setting)
{
	struct prop_setting *kept = map_get(&files->by_name, setting->name);

	if (!kept) {
		kept = TRY_ALLOC(arena_alloc(&files->arena, sizeof(*kept)));
		TRY(map_put(&files->by_name, setting->name, kept));
		TRY(vec_push(&files->settings, kept));
	}
	*kept = *setting;
	return NULL;
}

static struct error *parse_setting(struct prop_files *files, const struct text *text, char *line,
				   const char *filter)
{
	struct prop_setting setting = { .file = text->name, .line = text->line };

	setting.name = str_trim(strsep(&line, "="));
	if (!passes(filter, setting.name))
		return NULL;
	if (!line)
		return error_fault(BAD_LINE, "neither NAME=VALUE nor an import");
	setting.value = str_trim(line);
	TRY(check_setting(files, &setting));
	return keep(files, &setting);
}

static const char *any_value(void *context UNUSED, const char *name)
{
	return name;
}

static struct error *parse_import(struct prop_files *files, char *rest)
{
	const struct property_source anything = { .lookup = any_value,
						  .vendor_api_level =
							  files->source.vendor_api_level };
	const char *pattern = str_word(&rest) ?: "";
	const char *filter = str_word(&rest);
	struct text text;
	char *path;

	if (str_word(&rest))
		return error_fault(BAD_IMPORT, "an import takes a path and at most one filter");
	TRY(property_expand_from(files->tree ? &files->source : &anything, &files->arena, pattern,
				 &path));
	if (!files->tree)
		return NULL;
	if (++files->imports > IMPORTS_MAX)
		return error_fault(BAD_IMPORT, "more than %d imports; does %s import itself?",
				   IMPORTS_MAX, path);

	struct error *error = text_from_tree(&text, &files->arena, files->tree, path);

	return error ? error_name(error, BAD_IMPORT) : parse(files, &text, filter);
}

/* Only a lack of memory stops the reading. */
static struct error *skip_failure(const char *file, unsigned line, struct error *error)
{
	if (error && error->code == ENOMEM)
		return error;
	log_failure_at(LEVEL_WARNING, file, line, error);
	return NULL;
}

static struct error *parse(struct prop_files *files, struct text *text, const char *filter)
{
	for (char *line; (line = text_statement(text));) {
		bool is_import =
			!filter && (str_after(line, "import ") || str_after(line, "import\t"));
		struct error *error = is_import ? parse_import(files, line + strlen("import"))
						: parse_setting(files, text, line, filter);

		TRY(skip_failure(text->name, text->line, error));
	}
	return NULL;
}

struct error *prop_files_parse(struct prop_files *files, struct text *text)
{
	return parse(files, text, NULL);
}

struct error *prop_files_read(struct prop_files *files, const char *path)
{
	struct text text;
	struct error *error = text_from_tree(&text, &files->arena, files->tree, path);

	if (!error)
		return parse(files, &text, NULL);
	if (error->code != ENOENT && error->code != ENOTDIR)
		return skip_failure(NULL, 0, error);
	error_free(error);
	return NULL;
}

/* From the most general to the most specific, which wins. */
static const struct boot_file {
	const char *path;
	const char
		*partition; /* if set, an old one may have its files in its top directory instead */
	int last_old_version;
} boot_files[] = {
	{ .path = "/second_stage_resources/system/etc/ramdisk/build.prop" },
	{ .path = "/system/build.prop" },
	{ "/system_ext/etc/build.prop", "system_ext", API_LEVEL_R },
	{ .path = "/system_dlkm/etc/build.prop" },
	{ .path = "/vendor/default.prop" },
	{ .path = "/vendor/build.prop" },
	{ .path = "/vendor_dlkm/etc/build.prop" },
	{ .path = "/odm_dlkm/etc/build.prop" },
	{ "/odm/etc/build.prop", "odm", API_LEVEL_P },
	{ "/product/etc/build.prop", "product", API_LEVEL_R },
};

static struct error *read_old_path(struct prop_files *files, const struct boot_file *file,
				   const char *name)
{
	char path[NAME_MAX], version_name[NAME_MAX];
	int64_t version;

	TRY(str_format(path, sizeof(path), "/%s/%s", file->partition, name));
	TRY(str_format(version_name, sizeof(version_name), "ro.%s.build.version.sdk",
		       file->partition));
	TRY(prop_files_read(files, path));

	const struct prop_setting *sdk = map_get(&files->by_name, version_name);

	if (!sdk || !str_equal(sdk->file, path) ||
	    (property_parse_int(sdk->value, &version) && version <= file->last_old_version))
		return NULL;

	struct error *error = error_fault("prop-legacy-path",
					  "%s is at a path that only old partitions use", path);

	error_wanted(error, "%s up to %d", version_name, file->last_old_version);
	error_found(error, "%s", sdk->value);
	error_fix(error, "move it to %s", file->path);
	return error;
}

struct error *prop_files_read_boot(struct prop_files *files, bool debug)
{
	if (tree_has(files->tree, RECOVERY_PROGRAM))
		TRY(prop_files_read(files, "/prop.default"));
	for (size_t i = 0; i < ARRAY_SIZE(boot_files); i++) {
		const struct boot_file *file = &boot_files[i];

		if (!file->partition || tree_has(files->tree, file->path)) {
			TRY(prop_files_read(files, file->path));
		} else {
			TRY(read_old_path(files, file, "default.prop"));
			TRY(read_old_path(files, file, "build.prop"));
		}
	}
	return debug ? prop_files_read(files, "/debug_ramdisk/adb_debug.prop") : NULL;
}

void prop_files_free(struct prop_files *files)
{
	map_free(&files->by_name);
	vec_free(&files->settings);
	arena_free(&files->arena);
}
