/* Parses the modules.* files, and the module options on the kernel command line. */
#include <limits.h>

#include "common/str.h"
#include "common/text.h"
#include "modload/index_edit.h"

#define SEQUENTIAL_OPTION "load_sequential=1"

struct reader {
	struct module_index *index;
	const struct tree *tree;
	const char *dir;
	struct strvec *listed;
};

typedef struct error *line_parser(const struct reader *reader, char *line);

static size_t count_words(const char *line)
{
	size_t count = 0;

	for (line += strspn(line, " \t"); *line; line += strspn(line, " \t")) {
		line += strcspn(line, " \t");
		count++;
	}
	return count;
}

static struct error *parse_dep(const struct reader *reader, char *line)
{
	struct arena *arena = &reader->index->arena;
	char *rest = strchr(line, ':');
	struct module *module;

	if (rest)
		*rest++ = '\0';
	if (!rest || count_words(line) != 1)
		return error_new("expected 'MODULE: DEPENDENCY...'");
	line = str_trim(line);

	size_t count = count_words(rest);
	struct module **needs = arena_array(arena, count + 1, sizeof(struct module *));
	const char *path = *line == '/' ? line : arena_printf(arena, "%s/%s", reader->dir, line);

	if (!needs || !path)
		return error_no_memory();
	TRY(module_index_intern(reader->index, line, &module));
	for (size_t i = 0; i < count; i++)
		TRY(module_index_intern(reader->index, str_word(&rest), &needs[i]));
	module->path = path;
	module->needs = needs;
	module->need_count = count;
	return NULL;
}

static struct error *parse_alias(const struct reader *reader, char *line)
{
	const char *keyword = str_word(&line);
	char *pattern = str_word(&line);
	const char *name = str_word(&line);
	struct module *module;

	if (!str_equal(keyword, "alias") || !name || str_word(&line))
		return error_new("expected 'alias PATTERN MODULE'");
	TRY(module_index_intern(reader->index, name, &module));
	return module_index_add_alias(reader->index, pattern, module);
}

/*
 * depmod copies whatever a module declares. So a name may follow "pre:" with no space, and Linux
 * itself has names with neither "pre:" nor "post:", which kmod and AOSP pass over.
 */
static struct error *parse_softdep(const struct reader *reader, char *line)
{
	struct strvec *names = NULL;
	struct module *module;

	if (count_words(line) < 3 || !str_equal(str_word(&line), "softdep"))
		return error_new("expected 'softdep MODULE pre: NAME... post: NAME...'");
	TRY(module_index_intern(reader->index, str_word(&line), &module));
	for (const char *word; (word = str_word(&line));) {
		const char *before = str_after(word, "pre:"), *after = str_after(word, "post:");

		if (before || after) {
			names = before ? &module->soft_before : &module->soft_after;
			word = before ? before : after;
		}
		if (names && *word)
			TRY(vec_push(names, word));
	}
	return NULL;
}

/* The word is for the loader: the kernel would complain of it. */
static bool remove_sequential(char *options)
{
	for (char *word = options; *word; word += strspn(word, " \t")) {
		size_t length = strcspn(word, " \t");

		if (length == strlen(SEQUENTIAL_OPTION) && str_after(word, SEQUENTIAL_OPTION)) {
			const char *rest = word + length + strspn(word + length, " \t");

			memmove(word, rest, strlen(rest) + 1);
			return true;
		}
		word += length;
	}
	return false;
}

void module_set_options(struct module *module, char *options)
{
	module->sequential = remove_sequential(options);
	options = str_trim(options);
	module->options = *options ? options : NULL;
}

static struct error *parse_options(const struct reader *reader, char *line)
{
	const char *keyword = str_word(&line);
	const char *name = str_word(&line);
	bool dynamic = str_equal(keyword, "dyn_options");
	struct module *module;

	if (dynamic && count_words(line) < 2)
		return error_new("expected 'dyn_options MODULE USER PROGRAM ARGUMENT...'");
	if (!dynamic && (!str_equal(keyword, "options") || !name))
		return error_new("expected 'options MODULE OPTION...'");
	TRY(module_index_intern(reader->index, name, &module));
	if (module->options || module->sequential || module->handler)
		return error_new("%s has options already, and only its first line counts", name);
	if (dynamic)
		module->handler = str_trim(line);
	else
		module_set_options(module, line);
	return NULL;
}

static struct error *parse_blocklist(const struct reader *reader, char *line)
{
	struct module *module;

	if (count_words(line) != 2 || !str_equal(str_word(&line), "blocklist"))
		return error_new("expected 'blocklist MODULE'");
	TRY(module_index_intern(reader->index, str_word(&line), &module));
	module->blocked = true;
	return NULL;
}

static struct error *parse_builtin(const struct reader *reader, char *line)
{
	struct module *module;

	TRY(module_index_intern(reader->index, line, &module));
	module->builtin = true;
	return NULL;
}

static struct error *parse_listed(const struct reader *reader, char *line)
{
	struct module *module;

	TRY(module_index_intern(reader->index, str_word(&line), &module));
	TRY(vec_push(reader->listed, module->name));
	const char *extra = str_word(&line);

	if (extra && *extra != '#')
		return error_new("only the first name on a line counts; '%.64s' is ignored", extra);
	return NULL;
}

static struct error *parse_file(const struct reader *reader, const char *path, line_parser *parse)
{
	struct text text;

	TRY(text_from_tree(&text, &reader->index->arena, reader->tree, path));
	for (char *line; (line = text_statement(&text));) {
		struct error *error = parse(reader, line);

		if (error && error->code == ENOMEM)
			return error;
		log_failure_at(LEVEL_WARNING, text.name, text.line, error);
	}
	return NULL;
}

struct error *module_index_read(struct module_index *index, const struct tree *tree,
				const char *dir)
{
	static const struct {
		const char *name;
		line_parser *parse;
	} files[] = {
		{ "dep", parse_dep },
		{ "alias", parse_alias },
		{ "softdep", parse_softdep },
		{ "options", parse_options },
		{ "blocklist", parse_blocklist },
		{ "builtin", parse_builtin },
	};
	const struct reader reader = { .index = index, .tree = tree, .dir = dir };
	char path[PATH_MAX];

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		TRY(str_format(path, sizeof(path), "%s/modules.%s", dir, files[i].name));
		struct error *error = parse_file(&reader, path, files[i].parse);

		if (error && error->code != ENOENT)
			return error;
		error_free(error);
	}
	return NULL;
}

struct error *module_index_read_list(struct module_index *index, const struct tree *tree,
				     const char *path, struct strvec *names)
{
	const struct reader reader = { .index = index, .tree = tree, .listed = names };

	return parse_file(&reader, path, parse_listed);
}

static struct error *add_option(struct arena *arena, struct module *module, const char *option,
				const char *value)
{
	const char *earlier = module->options ? module->options : "";
	const char *quote = strpbrk(value, " \t") ? "\"" : "";

	if (str_equal(option, "load_sequential") && str_equal(value, "1")) {
		module->sequential = true;
		return NULL;
	}
	module->options = arena_printf(arena, "%s%s%s=%s%s%s", earlier, *earlier ? " " : "", option,
				       quote, value, quote);
	return module->options ? NULL : error_no_memory();
}

struct error *module_index_add_bootargs(struct module_index *index, const struct bootargs *args)
{
	vec_each(arg, &args->cmdline) {
		const char *dot = strchr(arg->key, '.');
		char name[MODULE_NAME_SIZE] = "";

		if (!dot || !dot[1] || !*arg->value || (size_t)(dot - arg->key) >= sizeof(name))
			continue;
		memcpy(name, arg->key, (size_t)(dot - arg->key));
		struct module *module = module_index_find(index, name);

		if (module)
			TRY(add_option(&index->arena, module, dot + 1, arg->value));
	}
	return NULL;
}
