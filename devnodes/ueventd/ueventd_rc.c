/* Parses the statements of a ueventd.rc file. */
#include "devnodes/ueventd/ueventd_rc.h"

#include "common/android/rc_lexer.h"
#include "common/str.h"

/* Of each kind of statement whose names must differ, since each is compared with those before. */
#define MAX_NAMED 1000

const char *const ueventd_namings[NAMING_COUNT] = { "uevent_devname", "uevent_devpath",
						    "sys_name" };

struct parser {
	struct ueventd_rc *rc;
	const struct ids *ids;
	struct ueventd_rc_imports *imports;
	unsigned line;
	const char *const *words; /* of the statement, from its keyword on */
	size_t count;
	struct ueventd_section *section; /* the open one, or NULL */
	bool in_bad_section;             /* whose lines are dropped without a word */
};

static struct path_pattern pattern_from(const char *text, bool across_slashes)
{
	return (struct path_pattern){ text, strcspn(text, "*"), across_slashes };
}

/* `first` is the place of the mode among the words. */
static struct error *add_rule(struct parser *parser, struct ueventd_rules *rules, size_t first)
{
	const char *const *words = parser->words + first;
	const char *option = parser->count > first + 3 ? words[3] : NULL;
	struct ueventd_rule rule = { .pattern = pattern_from(parser->words[0], option),
				     .attribute = first > 1 ? parser->words[1] : NULL };

	if (!str_to_mode(words[0], &rule.mode))
		return error_new("'%s' is not an octal mode", words[0]);
	TRY(ids_user(parser->ids, words[1], &rule.uid));
	TRY(ids_group(parser->ids, words[2], &rule.gid));
	if (option && !str_equal(option, "no_fnm_pathname"))
		return error_new("unknown option '%s': the only one is no_fnm_pathname", option);
	return vec_push(rules, rule);
}

static struct error *parse_dev(struct parser *parser)
{
	return add_rule(parser, &parser->rc->dev_rules, 1);
}

static struct error *parse_sys(struct parser *parser)
{
	return add_rule(parser, &parser->rc->sys_rules, 2);
}

static struct error *parse_import(struct parser *parser)
{
	return vec_push(parser->imports,
			(struct ueventd_rc_import){ parser->words[1], parser->line });
}

static struct error *check_room(const struct parser *parser, size_t count)
{
	if (count < MAX_NAMED)
		return NULL;
	return error_new("more than %d %s statements", MAX_NAMED, parser->words[0]);
}

static struct error *parse_section(struct parser *parser)
{
	struct ueventd_sections *sections = str_equal(parser->words[0], "driver")
						    ? &parser->rc->drivers
						    : &parser->rc->subsystems;

	TRY(check_room(parser, sections->count));
	if (ueventd_section_find(sections, parser->words[1]))
		return error_new("%s %s has a section already, and only the first counts",
				 parser->words[0], parser->words[1]);
	TRY(vec_push(sections,
		     (struct ueventd_section){ .name = parser->words[1], .dir = "/dev" }));
	parser->section = &sections->items[sections->count - 1];
	return NULL;
}

static struct error *parse_devname(struct parser *parser)
{
	for (enum ueventd_naming naming = 0; naming < NAMING_COUNT; naming++) {
		if (str_equal(parser->words[1], ueventd_namings[naming])) {
			parser->section->naming = naming;
			return NULL;
		}
	}
	return error_new("'%s' is not uevent_devname, uevent_devpath or sys_name",
			 parser->words[1]);
}

static struct error *parse_dirname(struct parser *parser)
{
	if (*parser->words[1] != '/')
		return error_new("the directory '%s' does not start with '/'", parser->words[1]);
	parser->section->dir = parser->words[1];
	return NULL;
}

static struct error *parse_firmware_dirs(struct parser *parser)
{
	for (size_t i = 1; i < parser->count; i++)
		TRY(vec_push(&parser->rc->firmware_dirs, parser->words[i]));
	return NULL;
}

static struct error *parse_firmware_handler(struct parser *parser)
{
	struct firmware_handler handler = { .pattern = pattern_from(parser->words[1], true),
					    .command = parser->words[parser->count - 1] };

	TRY(check_room(parser, parser->rc->firmware_handlers.count));
	vec_each(other, &parser->rc->firmware_handlers)
		if (str_equal(other->pattern.text, handler.pattern.text))
			return error_new("%s has a handler already", handler.pattern.text);
	TRY(ids_user(parser->ids, parser->words[2], &handler.uid));
	if (parser->count > 4)
		TRY(ids_group(parser->ids, parser->words[3], &handler.gid));
	return vec_push(&parser->rc->firmware_handlers, handler);
}

static struct error *parse_switch(const struct parser *parser, bool *setting)
{
	bool enabled = str_equal(parser->words[1], "enabled");

	if (!enabled && !str_equal(parser->words[1], "disabled"))
		return error_new("'%s' is neither enabled nor disabled", parser->words[1]);
	*setting = enabled;
	return NULL;
}

static struct error *parse_modalias(struct parser *parser)
{
	return parse_switch(parser, &parser->rc->modalias_handling);
}

static struct error *parse_restorecon(struct parser *parser)
{
	return parse_switch(parser, &parser->rc->parallel_restorecon);
}

static struct error *parse_restorecon_dir(struct parser *parser)
{
	return vec_push(&parser->rc->restorecon_dirs, parser->words[1]);
}

static struct error *parse_buffer_size(struct parser *parser)
{
	uint64_t size;

	if (!str_to_size(parser->words[1], &size))
		return error_new("'%s' is not a size, such as 16M", parser->words[1]);
	parser->rc->buffer_size = size;
	return NULL;
}

enum role {
	ROLE_PLAIN,
	ROLE_OPENS_SECTION,
	ROLE_IN_SECTION
};

/* A keyword that ends in '/' stands for every word that starts with it. */
static const struct statement {
	const char *keyword;
	const char *usage;
	size_t min_words, max_words;
	struct error *(*parse)(struct parser *parser);
	enum role role;
} statements[] = {
	{ "/dev/", "PATH MODE USER GROUP [no_fnm_pathname]", 4, 5, parse_dev, ROLE_PLAIN },
	{ "/sys/", "PATH ATTRIBUTE MODE USER GROUP [no_fnm_pathname]", 5, 6, parse_sys,
	  ROLE_PLAIN },
	{ "import", " PATH", 2, 2, parse_import, ROLE_PLAIN },
	{ "subsystem", " NAME", 2, 2, parse_section, ROLE_OPENS_SECTION },
	{ "driver", " NAME", 2, 2, parse_section, ROLE_OPENS_SECTION },
	{ "devname", " SOURCE", 2, 2, parse_devname, ROLE_IN_SECTION },
	{ "dirname", " DIR", 2, 2, parse_dirname, ROLE_IN_SECTION },
	{ "firmware_directories", " DIR...", 2, SIZE_MAX, parse_firmware_dirs, ROLE_PLAIN },
	{ "external_firmware_handler", " DEVPATH USER [GROUP] COMMAND", 4, 5,
	  parse_firmware_handler, ROLE_PLAIN },
	{ "modalias_handling", " enabled|disabled", 2, 2, parse_modalias, ROLE_PLAIN },
	{ "parallel_restorecon", " enabled|disabled", 2, 2, parse_restorecon, ROLE_PLAIN },
	{ "parallel_restorecon_dir", " DIR", 2, 2, parse_restorecon_dir, ROLE_PLAIN },
	{ "uevent_socket_rcvbuf_size", " SIZE", 2, 2, parse_buffer_size, ROLE_PLAIN },
};

static const struct statement *find_statement(const char *word)
{
	for (size_t i = 0; i < ARRAY_SIZE(statements); i++) {
		const char *rest = str_after(word, statements[i].keyword);

		if (rest && (!*rest || *word == '/'))
			return &statements[i];
	}
	return NULL;
}

static struct error *parse_statement(struct parser *parser)
{
	const struct statement *statement = find_statement(parser->words[0]);

	if (statement && statement->role != ROLE_IN_SECTION) {
		parser->section = NULL;
		parser->in_bad_section = statement->role == ROLE_OPENS_SECTION;
	} else if (!parser->section && parser->in_bad_section) {
		return NULL;
	} else if (!statement) {
		return error_new("'%s' is no keyword, and no path in /dev or /sys",
				 parser->words[0]);
	} else if (!parser->section) {
		return error_new("%s belongs in a subsystem or driver section", parser->words[0]);
	}
	if (parser->count < statement->min_words || parser->count > statement->max_words)
		return error_new("expected '%s%s', found %zu word%s", statement->keyword,
				 statement->usage, parser->count, parser->count == 1 ? "" : "s");
	return statement->parse(parser);
}

struct error *ueventd_rc_skip(struct ueventd_rc *rc, const char *file, unsigned line,
			      struct error *error)
{
	if (error && error->code == ENOMEM)
		return error;
	rc->bad_lines +=
		log_failure_at(LEVEL_WARNING, file, line, error_name(error, "ueventd-bad-line"));
	return NULL;
}

struct error *ueventd_rc_parse(struct ueventd_rc *rc, const struct ids *ids, struct text *text,
			       struct ueventd_rc_imports *imports)
{
	AUTO(rc_lexer_free) struct rc_lexer lexer = { .text = text };
	struct parser parser = { .rc = rc, .ids = ids, .imports = imports };

	for (;;) {
		struct error *error = rc_lexer_next(&lexer);

		if (error || !lexer.words.count)
			return ueventd_rc_skip(rc, text->name, text->line, error);
		parser.line = text->line;
		parser.words = lexer.words.items;
		parser.count = lexer.words.count;
		TRY(ueventd_rc_skip(rc, text->name, text->line, parse_statement(&parser)));
	}
}

const struct ueventd_section *ueventd_section_find(const struct ueventd_sections *sections,
						   const char *name)
{
	vec_each(section, sections)
		if (str_equal(section->name, name))
			return section;
	return NULL;
}

void ueventd_rc_free(struct ueventd_rc *rc)
{
	vec_free(&rc->dev_rules);
	vec_free(&rc->sys_rules);
	vec_free(&rc->subsystems);
	vec_free(&rc->drivers);
	vec_free(&rc->firmware_dirs);
	vec_free(&rc->firmware_handlers);
	vec_free(&rc->restorecon_dirs);
	arena_free(&rc->arena);
	*rc = (struct ueventd_rc){ 0 };
}
