/* Picks the verb, parses its options, runs it and turns its error into an exit status. */
#include "common/cli/cli.h"

#include <ctype.h>
#include <signal.h>
#include <stdio.h>

#include "common/cli/cli_help.h"
#include "common/log.h"
#include "common/str.h"

#define ALREADY_REPORTED "already-reported"

enum {
	EXIT_USAGE = 2
};

struct parser {
	const struct cli_program *program;
	const struct cli_verb *verb;
	char **next;
	struct cli_options options;
	struct cli_options given;
	struct strvec operands;
};

static bool want_help, want_version;

/* They come last, so that a verb's own option of the same name or letter wins. */
static const struct cli_option standard_options[] = {
	{ "help", NULL, "Print this help", 'h', .flag = &want_help },
	{ "version", NULL, "Print the version", .flag = &want_version },
	{ 0 },
};

static struct error *collect(struct cli_options *options, const struct cli_option *table)
{
	for (; table && (table->name || table->include); table++)
		TRY(table->include ? collect(options, table->include) : vec_push(options, table));
	return NULL;
}

static struct error *find_long(const struct parser *parser, const char *name, size_t length,
			       const struct cli_option **found)
{
	const struct cli_option *rival = NULL;

	*found = NULL;
	vec_each(row, &parser->options) {
		if (strncmp((*row)->name, name, length))
			continue;
		rival = *found;
		*found = *row;
		if (!(*row)->name[length])
			return NULL;
	}
	if (!*found || !length)
		return error_usage("unknown option --%.*s", (int)length, name);
	if (rival)
		return error_usage("--%.*s could be --%s or --%s", (int)length, name, rival->name,
				   (*found)->name);
	return NULL;
}

static struct error *store_number(const struct cli_option *option, const char *value)
{
	struct cli_number *number = option->number;
	AUTO_FREE char *copy = TRY_ALLOC(strdup(value));
	const char *text = str_trim(copy);
	bool negative = number->is_offset && *text == '-';

	text += negative;
	if (!str_to_size(text, &number->value))
		return error_usage("--%s takes a number, not '%s'", option->name, value);
	/* Other tools take 01000000 for octal, for hex or for a mistake. */
	if (number->value && text[0] == '0' && isdigit((unsigned char)text[1]))
		return error_usage("--%s %s is ambiguous: start hex with 0x, and decimal with no 0",
				   option->name, value);
	number->value = negative ? -number->value : number->value;
	number->given = true;
	return NULL;
}

static struct error *store(const struct cli_option *option, const char *value)
{
	if (option->flag)
		*option->flag = true;
	else if (option->text)
		*option->text = value;
	else if (option->list)
		return vec_push(option->list, value);
	else if (option->call)
		return option->call(option, value);
	else if (option->number && value)
		return store_number(option, value);
	return NULL;
}

/* `value` is what was attached to the option, if anything. */
static struct error *apply(struct parser *parser, const struct cli_option *option,
			   const char *value)
{
	if (!option->value && value)
		return error_usage("--%s takes no value", option->name);
	if (option->value && !value) {
		if (!*parser->next)
			return error_usage("--%s needs a value: %s", option->name, option->value);
		value = *parser->next++;
	}
	TRY(vec_push(&parser->given, option));
	return store(option, value);
}

static struct error *parse_long(struct parser *parser, const char *word)
{
	const struct cli_option *option;
	size_t length = strcspn(word, "=");

	TRY(find_long(parser, word, length, &option));
	return apply(parser, option, word[length] ? word + length + 1 : NULL);
}

static struct error *parse_letters(struct parser *parser, const char *letters)
{
	const char *rest = letters + 1;

	vec_each(row, &parser->options) {
		if ((*row)->letter != *letters)
			continue;
		if ((*row)->value)
			return apply(parser, *row, *rest ? rest + (*rest == '=') : NULL);
		TRY(apply(parser, *row, NULL));
		return *rest ? parse_letters(parser, rest) : NULL;
	}
	return error_usage("unknown option -%c", *letters);
}

static bool starts_long_option(const struct parser *parser, const char *word)
{
	size_t length = strcspn(word, "=");

	vec_each(row, &parser->options)
		if (length > 1 && !strncmp((*row)->name, word, length))
			return true;
	return false;
}

static struct error *parse_option(struct parser *parser, const char *word)
{
	if (word[1] == '-')
		return parse_long(parser, word + 2);
	if (parser->verb && parser->verb->one_dash && starts_long_option(parser, word + 1))
		return parse_long(parser, word + 1);
	return parse_letters(parser, word + 1);
}

static struct error *parse_words(struct parser *parser)
{
	bool options_ended = false;

	while (*parser->next && !want_help) {
		const char *word = *parser->next++;

		/* "-" and negative numbers are operands. */
		if (options_ended || word[0] != '-' || !word[1] || isdigit((unsigned char)word[1]))
			TRY(vec_push(&parser->operands, word));
		else if (!strcmp(word, "--"))
			options_ended = true;
		else
			TRY(parse_option(parser, word));
	}
	return NULL;
}

static bool was_given(const struct parser *parser, const struct cli_option *option)
{
	/* An alias counts, and shares the place where the value goes. */
	vec_each(row, &parser->given)
		if (*row == option || (option->text && (*row)->text == option->text) ||
		    (option->number && (*row)->number == option->number))
			return true;
	return false;
}

static struct error *check_complete(const struct parser *parser)
{
	const struct cli_verb *verb = parser->verb;
	const struct strvec *operands = &parser->operands;

	vec_each(row, &parser->options)
		if ((*row)->required && !was_given(parser, *row))
			return error_usage("--%s is required", (*row)->name);
	if (operands->count < verb->min_operands)
		return error_usage("too few arguments: it takes %s", verb->operands);
	if (operands->count > verb->max_operands)
		return error_usage("unexpected argument '%s'", operands->items[verb->max_operands]);
	return NULL;
}

static void choose_verb(struct parser *parser)
{
	for (const struct cli_verb *const *verb = parser->program->verbs; *verb; verb++) {
		if (!(*verb)->name)
			parser->verb = *verb;
		if (str_equal((*verb)->name, *parser->next)) {
			parser->verb = *verb;
			parser->next++;
			return;
		}
	}
}

static struct error *run(struct parser *parser)
{
	choose_verb(parser);
	if (!parser->verb && *parser->next && **parser->next != '-')
		return error_usage("unknown verb '%s'", *parser->next);
	TRY(collect(&parser->options, parser->verb ? parser->verb->options : NULL));
	TRY(collect(&parser->options, standard_options));
	TRY(parse_words(parser));
	if (want_help) {
		cli_print_help(parser->program, parser->verb, &parser->options);
		return NULL;
	}
	if (want_version) {
		printf("%s (Kindling) %s\n", parser->program->name, KINDLING_VERSION);
		return NULL;
	}
	if (!parser->verb)
		return error_usage("name a verb");
	TRY(check_complete(parser));
	return parser->verb->run(&parser->operands);
}

/* The length of the "file:line" that starts a message, or 0. */
static size_t place_length(const char *message)
{
	size_t colon = strcspn(message, ":");
	size_t digits = message[colon] ? strspn(message + colon + 1, "0123456789") : 0;

	return digits && str_after(message + colon + 1 + digits, ": ") ? colon + 1 + digits : 0;
}

static void print_error(const struct error *error)
{
	size_t length = place_length(error->message);
	AUTO_FREE char *place = length ? strndup(error->message, length) : NULL;

	log_at(LEVEL_ERROR, place, 0, "%s", error->message + (place ? length + 2 : 0));
	if (error->wanted)
		log_at(LEVEL_ERROR, "  wanted", 0, "%s", error->wanted);
	if (error->found)
		log_at(LEVEL_ERROR, "  found", 0, "%s", error->found);
	if (error->fix)
		log_at(LEVEL_ERROR, "  fix", 0, "%s", error->fix);
}

struct error *cli_failed(void)
{
	return error_fault(ALREADY_REPORTED, "failed");
}

int cli_main(const struct cli_program *program, int argc, char **argv)
{
	struct parser parser = { .program = program, .next = argv + (argc > 0) };

	want_help = want_version = false;
	log_to_stderr(program->name);
	/* A limit on file size is then an error with a message, like a full disk. */
	signal(SIGXFSZ, SIG_IGN);

	AUTO(error_release) struct error *error = run(&parser);

	vec_free(&parser.options);
	vec_free(&parser.given);
	vec_free(&parser.operands);
	log_to_sink(NULL, NULL);
	if ((fflush(stdout) || ferror(stdout)) && !error)
		error = error_code(errno ? errno : EIO, "writing standard output");
	if (!error)
		return EXIT_SUCCESS;
	if (!error_is(error, ALREADY_REPORTED))
		print_error(error);
	if (!error_is(error, ERROR_USAGE))
		return EXIT_FAILURE;

	const char *verb = parser.verb ? parser.verb->name : NULL;

	log_error("see '%s %s%s--help'", program->name, verb ? verb : "", verb ? " " : "");
	return EXIT_USAGE;
}
