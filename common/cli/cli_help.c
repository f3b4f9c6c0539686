/* Lays out usage lines, verbs, options and an example in 100 columns. */
#include "common/cli/cli_help.h"

#include <stdio.h>
#include <string.h>

enum {
	WIDTH = 100,
	TEXT_COLUMN = 34
};

static void print_wrapped(int column, int indent, const char *text)
{
	for (bool first = true; *text; first = false) {
		int length = (int)strcspn(text, " ");

		if (first && column < indent - 1)
			column += printf("%*s", indent - column, "");
		else if ((first && column) || (!first && column + 1 + length > WIDTH))
			column = printf("\n%*s", indent, "") - 1;
		else if (!first)
			column += printf(" ");
		column += printf("%.*s", length, text);
		text += length;
		text += strspn(text, " ");
	}
	putchar('\n');
}

static void print_option(const struct cli_option *option)
{
	int column = option->letter ? printf("  -%c, ", option->letter) : printf("      ");

	column += printf("--%s%s%s", option->name, option->value ? " " : "",
			 option->value ? option->value : "");
	print_wrapped(column, TEXT_COLUMN, option->help);
}

static void print_usage(const struct cli_program *program, const struct cli_verb *verb,
			const struct cli_options *options)
{
	printf("Usage: %s", program->name);
	if (!verb || verb->name)
		printf(" %s", verb ? verb->name : "VERB");
	vec_each(row, options)
		if ((*row)->required)
			printf(" --%s %s", (*row)->name, (*row)->value);
	printf(" [OPTION...]%s%s\n\n", verb && verb->operands ? " " : "",
	       verb && verb->operands ? verb->operands : "");
}

static void print_verbs(const struct cli_program *program)
{
	const char *heading = "\nVerbs, each with a --help of its own:\n";

	for (const struct cli_verb *const *verb = program->verbs; *verb; verb++) {
		if (!(*verb)->name || !(*verb)->summary)
			continue;
		fputs(heading, stdout);
		heading = "";
		print_wrapped(printf("  %s", (*verb)->name), TEXT_COLUMN, (*verb)->summary);
	}
}

void cli_print_help(const struct cli_program *program, const struct cli_verb *verb,
		    const struct cli_options *options)
{
	const char *example = (verb ? verb : program->verbs[0])->example;
	bool whole_program = !verb || !verb->name;

	print_usage(program, verb, options);
	print_wrapped(0, 0, whole_program || !verb->summary ? program->summary : verb->summary);
	if (whole_program)
		print_verbs(program);
	puts("\nOptions:");
	vec_each(row, options)
		if ((*row)->help)
			print_option(*row);
	if (example)
		printf("\nExample:\n  %s\n", example);
}
