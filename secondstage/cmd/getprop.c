/* getprop: prints system properties, as Android's does. */
#include <stdio.h>

#include "common/cli/cli.h"
#include "secondstage/property/property.h"

static bool show_type, show_context;
static const char *dir = PROPERTY_DIR;

static const char *shown(const char *name, char copy[PROPERTY_VALUE_MAX])
{
	if (show_type)
		return property_type_of(name);
	return show_context ? property_context_of(name) : property_read(name, copy);
}

/* A name stays in the shared memory for good. */
static struct error *note_name(void *names, const char *name, const char *value UNUSED)
{
	return vec_push((struct strvec *)names, name);
}

static struct error *print_all(void)
{
	AUTO(vec_free) struct strvec names = { 0 };
	char copy[PROPERTY_VALUE_MAX];

	TRY(property_each(note_name, &names));
	strvec_sort(&names);
	vec_each(name, &names)
		printf("[%s]: [%s]\n", *name, shown(*name, copy) ?: "");
	return NULL;
}

static struct error *run(const struct strvec *operands)
{
	char copy[PROPERTY_VALUE_MAX];

	if (show_type && show_context)
		return error_usage("give only one of -T and -Z");
	TRY_IN(property_attach(dir), "no system properties here");
	if (!operands->count)
		return print_all();

	const char *value = shown(operands->items[0], copy);

	puts(value && *value ? value : operands->count > 1 ? operands->items[1] : "");
	return NULL;
}

static const struct cli_option options[] = {
	{ "type", .letter = 'T', .help = "show types in place of values", .flag = &show_type },
	{ "context", .letter = 'Z', .help = "show SELinux contexts in place of values",
	  .flag = &show_context },
	{ "dir", "DIR", "read a copy of " PROPERTY_DIR, .text = &dir },
	{ 0 },
};

static const struct cli_verb verb = {
	.operands = "[NAME [DEFAULT]]",
	.summary = "Print a system property, or DEFAULT if it is empty, or list them all",
	.example = "getprop ro.boot.slot_suffix",
	.options = options,
	.max_operands = 2,
	.run = run,
};

int main(int argc, char **argv)
{
	const struct cli_program program = { "getprop", verb.summary,
					     (const struct cli_verb *const[]){ &verb, NULL } };

	return cli_main(&program, argc, argv);
}
