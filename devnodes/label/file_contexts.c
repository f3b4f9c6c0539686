/* Parses file_contexts, and chooses among the rules as libselinux does. */
#include "devnodes/label/file_contexts.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <limits.h>
#include <pcre2.h>
#include <sys/stat.h>
#include <zlib.h>

#include "common/str.h"
#include "devnodes/label/context_files.h"

#define BAD_LINE "file-contexts-bad-line"
#define NO_LABEL "<<none>>"
#define OPERATORS ".^$?*+|[({"
/* Steps for one match, so that no pattern makes a lookup endless. */
#define MATCH_LIMIT "(*LIMIT_MATCH=200000)"

struct file_context_rule {
	const char *pattern;
	const char *context; /* NULL for NO_LABEL */
	const char *file;
	unsigned line;
	mode_t type;
	bool fixed;          /* has no operator, and so beats each rule that has one */
	size_t fixed_length; /* up to the first operator; the longer, the more specific */
	bool broken;
	pcre2_code *code; /* compiled on first use: a boot needs few of the thousands */
};

static const struct {
	const char *name;
	mode_t type;
} file_types[] = {
	{ "--", S_IFREG }, { "-d", S_IFDIR },  { "-c", S_IFCHR }, { "-b", S_IFBLK },
	{ "-l", S_IFLNK }, { "-s", S_IFSOCK }, { "-p", S_IFIFO },
};

static size_t length_before_operator(const char *pattern)
{
	size_t at = 0;

	while (pattern[at] && !strchr(OPERATORS, pattern[at]))
		at += pattern[at] == '\\' && pattern[at + 1] ? 2 : 1;
	return at;
}

static struct error *parse_type(const char *name, mode_t *type)
{
	for (size_t i = 0; i < ARRAY_SIZE(file_types); i++) {
		if (str_equal(name, file_types[i].name)) {
			*type = file_types[i].type;
			return NULL;
		}
	}
	return error_fault(BAD_LINE, "'%s' is not one of the file types -- -d -c -b -l -s -p",
			   name);
}

static struct error *parse_rule(char *line, struct file_context_rule *rule)
{
	const char *pattern = str_word(&line);
	const char *context = str_word(&line);
	const char *third = str_word(&line);

	if (!pattern || !context)
		return error_fault(BAD_LINE, "the pattern has no label");
	if (third) {
		TRY(parse_type(context, &rule->type));
		context = third;
	}
	if (!str_equal(context, NO_LABEL)) {
		if (!context_is_well_formed(context))
			return error_fault(BAD_LINE, "'%s' is not an SELinux label", context);
		rule->context = context;
	}
	rule->pattern = pattern;
	rule->fixed_length = length_before_operator(pattern);
	rule->fixed = !pattern[rule->fixed_length];
	return NULL;
}

struct error *file_contexts_parse(struct file_contexts *contexts, struct text *text)
{
	for (char *line; (line = text_statement(text));) {
		struct file_context_rule rule = { .file = text->name, .line = text->line };

		contexts->checksum =
			(uint32_t)crc32_z(contexts->checksum, (uint8_t *)line, strlen(line) + 1);
		if (log_failure_at(LEVEL_WARNING, rule.file, rule.line, parse_rule(line, &rule)))
			continue;
		TRY(vec_push(&contexts->rules, rule));
		TRY(heads_add(&contexts->heads, &contexts->arena, rule.pattern,
			      (uint32_t)contexts->rules.count - 1));
	}
	return NULL;
}

static struct error *parse_file(void *contexts, struct text *text)
{
	return file_contexts_parse(contexts, text);
}

struct error *file_contexts_load(struct file_contexts *contexts, const struct tree *tree)
{
	return context_files_read(tree, "file_contexts", &contexts->arena, parse_file, contexts);
}

static void give_up_on(struct file_context_rule *rule, int status)
{
	PCRE2_UCHAR reason[128] = "";

	pcre2_get_error_message(status, reason, sizeof(reason));
	log_failure_at(LEVEL_WARNING, rule->file, rule->line,
		       error_fault(BAD_LINE, "bad pattern '%s': %s", rule->pattern, reason));
	rule->broken = true;
}

static struct error *compile(struct file_context_rule *rule)
{
	AUTO(buf_free) struct buf source = { 0 };
	PCRE2_SIZE offset;
	int status;

	if (rule->code || rule->broken)
		return NULL;
	buf_printf(&source, MATCH_LIMIT "^%s$", rule->pattern);
	TRY(buf_check(&source));
	rule->code = pcre2_compile(source.data, source.size, PCRE2_DOTALL, &status, &offset, NULL);
	if (!rule->code && status == PCRE2_ERROR_HEAP_FAILED)
		return error_no_memory();
	if (!rule->code)
		give_up_on(rule, status);
	return NULL;
}

struct error *file_contexts_check(struct file_contexts *contexts)
{
	vec_each(rule, &contexts->rules)
		TRY(compile(rule));
	return NULL;
}

struct error *file_contexts_each(const struct file_contexts *contexts, file_context_visitor *visit,
				 void *visitor)
{
	vec_each(rule, &contexts->rules)
		if (rule->context)
			TRY(visit(visitor, rule->context, rule->file, rule->line));
	return NULL;
}

struct query {
	const char *path;
	size_t length;
	bool partial; /* a path that starts so would do */
	pcre2_match_data *scratch;
};

static void query_end(struct query *query)
{
	pcre2_match_data_free(query->scratch);
}

static struct error *match_pattern(struct file_context_rule *rule, struct query *query,
				   bool *matches)
{
	*matches = false;
	TRY(compile(rule));
	if (rule->broken)
		return NULL;
	if (!query->scratch)
		query->scratch = TRY_ALLOC(pcre2_match_data_create(1, NULL));

	int status = pcre2_match(rule->code, (PCRE2_SPTR)query->path, query->length, 0,
				 query->partial ? PCRE2_PARTIAL_SOFT : 0, query->scratch, NULL);

	if (status == PCRE2_ERROR_NOMEMORY)
		return error_no_memory();
	*matches = status >= 0 || status == PCRE2_ERROR_PARTIAL;
	if (!*matches && status != PCRE2_ERROR_NOMATCH)
		return error_fault(BAD_LINE, "%s:%u: '%s' takes too long to match %s", rule->file,
				   rule->line, rule->pattern, query->path);
	return NULL;
}

static struct error *match(struct file_contexts *contexts, const struct head *head,
			   struct query *query, bool *matches)
{
	size_t known = MIN(query->length, head->length);
	char next = query->path[known];

	/* Heads in one directory differ at their ends. */
	*matches = (known == head->length || query->partial) &&
		   (!known || head->text[known - 1] == query->path[known - 1]) &&
		   !memcmp(head->text, query->path, known);
	if (!*matches || known < head->length || head->tail == TAIL_ANYTHING)
		return NULL;
	if (head->tail == TAIL_PATTERN)
		return match_pattern(&contexts->rules.items[head->rule], query, matches);
	*matches = !next || (next == '/' && head->tail == TAIL_SUBTREE);
	return NULL;
}

/* Drops doubled slashes and a last one. */
static struct error *tidy_path(const char *path, char tidy[PATH_MAX], size_t *length)
{
	size_t kept = 0;

	if (strlen(path) >= PATH_MAX)
		return error_code(ENAMETOOLONG, "cannot look up a label");
	for (const char *at = path; *at; at++)
		if (*at != '/' || (at[1] != '/' && (at[1] || !kept)))
			tidy[kept++] = *at;
	tidy[kept] = '\0';
	*length = kept;
	return NULL;
}

/* Moves *length past the next slash of the path. False if there is none. */
static bool next_dir(const char *path, size_t *length)
{
	const char *slash = strchr(path + *length, '/');

	if (slash)
		*length = (size_t)(slash - path) + 1;
	return slash;
}

static bool beats(const struct file_context_rule *rule, const struct file_context_rule *other)
{
	return !other || (rule->fixed == other->fixed ? rule > other : rule->fixed);
}

/* The last fixed rule that matches, or else the last of the others. */
static struct error *find_rule(struct file_contexts *contexts, const char *path, mode_t type,
			       const struct file_context_rule **found)
{
	char tidy[PATH_MAX];
	AUTO(query_end) struct query query = { .path = tidy };
	const struct head *head;
	size_t length = 0;

	*found = NULL;
	TRY(tidy_path(path, tidy, &query.length));
	while (heads_in(&contexts->heads, tidy, length, &head)) {
		for (; head; head = head->next) {
			const struct file_context_rule *rule = &contexts->rules.items[head->rule];
			bool matches = false;

			if (beats(rule, *found) && (!type || !rule->type || type == rule->type))
				TRY(match(contexts, head, &query, &matches));
			if (matches)
				*found = rule;
		}
		if (!next_dir(tidy, &length))
			break;
	}
	return NULL;
}

struct error *file_contexts_lookup(struct file_contexts *contexts, const char *path,
				   const struct strvec *links, mode_t mode, const char **context)
{
	const struct file_context_rule *best;

	TRY(find_rule(contexts, path, mode & S_IFMT, &best));
	if (best && !best->context)
		best = NULL;
	for (size_t i = 0; links && i < links->count && !(best && best->fixed); i++) {
		const struct file_context_rule *rule;

		TRY(find_rule(contexts, links->items[i], mode & S_IFMT, &rule));
		if (rule && rule->context &&
		    (rule->fixed || rule->fixed_length > (best ? best->fixed_length : 0)))
			best = rule;
	}
	*context = best ? best->context : NULL;
	return NULL;
}

struct error *file_contexts_reach(struct file_contexts *contexts, const char *dir, bool *reached)
{
	AUTO(query_end) struct query query = { dir, strlen(dir), .partial = true };
	char inside[PATH_MAX];
	const struct head *head;
	size_t length = 0;

	TRY(str_format(inside, sizeof(inside), "%s/", dir));
	*reached = heads_in(&contexts->heads, inside, query.length + 1, &head);
	while (!*reached && heads_in(&contexts->heads, inside, length, &head)) {
		for (; head && !*reached; head = head->next)
			TRY(match(contexts, head, &query, reached));
		if (!next_dir(dir, &length))
			break;
	}
	return NULL;
}

void file_contexts_free(struct file_contexts *contexts)
{
	vec_each(rule, &contexts->rules)
		pcre2_code_free(rule->code);
	vec_free(&contexts->rules);
	heads_free(&contexts->heads);
	arena_free(&contexts->arena);
	*contexts = (struct file_contexts){ 0 };
}
