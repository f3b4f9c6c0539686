/* Divides rc files into sections, and follows their imports. */
#include <limits.h>

#include "common/android/rc_lexer.h"
#include "common/str.h"
#include "secondstage/rc/action.h"
#include "secondstage/rc/apex.h"
#include "secondstage/selinux/policy.h"

static const char *const script_dirs[] = {
	"/system/etc/init", "/system_ext/etc/init", "/vendor/etc/init",
	"/odm/etc/init",    "/product/etc/init",
};

struct import {
	const char *path;
	unsigned line;
};

struct parser {
	struct rc_script *script;
	struct service_origin origin;  /* of the open section */
	const struct section *section; /* NULL before the first */
	bool skipping;                 /* the section's first line was bad */
	struct rc_action *action;
	VEC(struct import) imports;
};

struct section {
	const char *keyword;
	struct error *(*begin)(struct parser *parser, const struct strvec *words);
	struct error *(*add)(struct parser *parser, unsigned line, const struct strvec *words);
};

static bool import_path(struct rc_script *script, const char *path, const char *from,
			unsigned line);

static struct error *begin_action(struct parser *parser, const struct strvec *words)
{
	if (str_after(parser->origin.file, RC_APEX_DIR "/") && !parser->origin.vendor)
		return error_fault("rc-apex-action", "only a vendor's APEX may have actions");
	return rc_action_begin(parser->script, &parser->origin, words, &parser->action);
}

static struct error *add_command(struct parser *parser, unsigned line, const struct strvec *words)
{
	return rc_action_add_command(parser->script, parser->action, line, words);
}

static struct error *begin_service(struct parser *parser, const struct strvec *words)
{
	return service_catalog_begin(&parser->script->services, &parser->origin, words);
}

static struct error *add_option(struct parser *parser, unsigned line, const struct strvec *words)
{
	return service_catalog_option(&parser->script->services, line, words);
}

static struct error *begin_import(struct parser *parser, const struct strvec *words)
{
	struct rc_script *script = parser->script;
	char *path;

	if (words->count != 2)
		return error_fault("rc-argument-count", "import takes one path");
	if (str_after(parser->origin.file, RC_APEX_DIR "/"))
		return error_fault("rc-apex-import", "an APEX may not import files");

	struct error *error = rc_script_expand(script, &script->arena, words->items[1], &path);

	if (error && !script->properties.lookup && error_is(error, "property-unset")) {
		error_free(error);
		return NULL;
	}
	if (error)
		return error_context(error, "import");
	return vec_push(&parser->imports, (struct import){ path, parser->origin.line });
}

static struct error *add_stray(UNUSED struct parser *parser, UNUSED unsigned line,
			       const struct strvec *words)
{
	return error_fault("rc-outside-section", "\"%s\" is in no action or service",
			   words->items[0]);
}

static const struct section sections[] = {
	{ "on", begin_action, add_command },
	{ "service", begin_service, add_option },
	{ "import", begin_import, add_stray },
};

static void end_section(struct parser *parser)
{
	if (parser->section && parser->section->begin == begin_service)
		rc_script_report(parser->script, parser->origin.file, parser->origin.line,
				 service_catalog_end(&parser->script->services));
}

static struct error *parse_statement(struct parser *parser, unsigned line,
				     const struct strvec *words)
{
	for (size_t i = 0; i < ARRAY_SIZE(sections); i++) {
		if (!str_equal(words->items[0], sections[i].keyword))
			continue;
		end_section(parser);
		parser->section = &sections[i];
		parser->origin.line = line;

		struct error *error = sections[i].begin(parser, words);

		parser->skipping = error != NULL;
		return error;
	}
	if (parser->skipping)
		return NULL;
	return (parser->section ? parser->section->add : add_stray)(parser, line, words);
}

static bool is_in_vendor_apex(const struct rc_script *script, const char *path)
{
	const char *rest = str_after(path, RC_APEX_DIR "/");
	size_t length = rest ? strcspn(rest, "/") : 0;
	char name[NAME_MAX + 1] = "";

	if (!length || length > NAME_MAX)
		return false;
	memcpy(name, rest, length);
	return map_get(&script->vendor_apexes, name) != NULL;
}

static bool is_vendor_file(const struct rc_script *script, const char *path)
{
	if (script->properties.vendor_api_level < API_LEVEL_P)
		return false;
	return str_after(path, "/vendor") || str_after(path, "/odm") ||
	       is_in_vendor_apex(script, path);
}

void rc_script_parse(struct rc_script *script, struct text *text)
{
	AUTO(rc_lexer_free) struct rc_lexer lexer = { .text = text };
	struct parser parser = {
		.script = script,
		.origin = { .file = text->name, .vendor = is_vendor_file(script, text->name) },
	};

	do {
		struct error *error = rc_lexer_next(&lexer);

		if (lexer.words.count)
			error = parse_statement(&parser, text->line, &lexer.words);
		rc_script_report(script, text->name, text->line, error);
	} while (lexer.words.count);
	end_section(&parser);

	/* Real files import paths that only some devices have. */
	vec_each(import, &parser.imports)
		if (script->tree && !import_path(script, import->path, text->name, import->line))
			log_at(LEVEL_INFO, text->name, import->line, "nothing to import at %s",
			       import->path);
	vec_free(&parser.imports);
}

static struct error *vet(struct rc_script *script, const char *path)
{
	struct error *error = script->vet_file ? script->vet_file(path) : NULL;

	if (error && !script->first_refused)
		script->first_refused = arena_strdup(&script->arena, path);
	return error;
}

static struct error *import_file(struct rc_script *script, const char *path)
{
	struct text text;

	TRY(vet(script, path));
	TRY(text_from_tree(&text, &script->arena, script->tree, path));
	script->bytes_read += strlen(text.rest);
	rc_script_parse(script, &text);
	return NULL;
}

static struct error *import_dir(struct rc_script *script, const char *path)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };
	const char *slash = str_ends_with(path, "/") ? "" : "/";

	TRY(tree_list(script->tree, path, &arena, &names));
	vec_each(name, &names) {
		const char *file = TRY_ALLOC(arena_printf(&arena, "%s%s%s", path, slash, *name));
		enum tree_kind kind;

		if (!rc_script_report(script, file, 0, tree_kind(script->tree, file, &kind)) &&
		    kind == TREE_FILE)
			import_path(script, file, NULL, 0);
	}
	return NULL;
}

static struct error *describe_loop(const struct rc_script *script, const char *path)
{
	AUTO(buf_free) struct buf chain = { 0 };

	buf_join(&chain, &script->importing, " -> ");
	return error_fault("rc-import-loop", "imports form a loop: %s -> %s", buf_text(&chain),
			   path);
}

static struct error *import_existing(struct rc_script *script, const char *path,
				     enum tree_kind kind)
{
	if (strvec_has(&script->importing, path))
		return describe_loop(script, path);
	if (script->importing.count == RC_MAX_IMPORT_DEPTH || script->files_read == RC_MAX_FILES ||
	    script->bytes_read > RC_MAX_TOTAL_SIZE)
		return error_fault("rc-too-large",
				   "%s is left out: the limits are %d files, %d deep, and %d MiB",
				   path, RC_MAX_FILES, RC_MAX_IMPORT_DEPTH,
				   (int)(RC_MAX_TOTAL_SIZE / MIB));
	if (kind == TREE_OTHER)
		return error_new("%s is neither a file nor a directory", path);
	script->files_read++;
	TRY(vec_push(&script->importing, path));

	struct error *error =
		kind == TREE_DIR ? import_dir(script, path) : import_file(script, path);

	script->importing.count--;
	return error;
}

static bool import_path(struct rc_script *script, const char *path, const char *from, unsigned line)
{
	enum tree_kind kind;
	struct error *error = tree_kind(script->tree, path, &kind);

	if (!error && kind == TREE_ABSENT)
		return false;
	rc_script_report(script, from, line, error ? error : import_existing(script, path, kind));
	return true;
}

bool rc_script_import(struct rc_script *script, const char *path)
{
	return import_path(script, path, NULL, 0);
}

static struct error *check_something_runs(struct rc_script *script, const char *searched)
{
	/* The other scripts of a system count on the triggers of the main one. */
	if (script->first_refused &&
	    (!script->actions.count || str_equal(script->first_refused, RC_MAIN_SCRIPT)))
		TRY_IN(vet(script, script->first_refused), "nothing would start");
	if (script->actions.count)
		return NULL;

	struct error *error = error_fault(
		"rc-not-found", "no action was found in %s, so nothing would start", searched);

	error_fix(error, "install an init.rc with an `on init` section");
	return error;
}

struct error *rc_script_import_boot(struct rc_script *script)
{
	const char *chosen = rc_script_property(script, "ro.boot.init_rc");

	if (chosen) {
		chosen = TRY_ALLOC(arena_strdup(&script->arena, chosen));
		rc_script_import(script, chosen);
		return check_something_runs(script, chosen);
	}
	rc_script_import(script, RC_MAIN_SCRIPT);
	for (size_t i = 0; i < ARRAY_SIZE(script_dirs); i++)
		if (!rc_script_import(script, script_dirs[i]))
			TRY(vec_push(&script->late_dirs, script_dirs[i]));
	return check_something_runs(script, RC_MAIN_SCRIPT " or a partition's etc/init");
}
