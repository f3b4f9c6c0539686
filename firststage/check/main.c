/* bootcheck: finds the boot loop before flashing. */
#include "common/cli.h"
#include "firststage/check/report.h"

static bool as_json;

static const struct cli_option options[] = {
	{ "json", NULL, "print the report as JSON", .flag = &as_json },
	{ 0 },
};

static struct error *run(const struct strvec *paths)
{
	AUTO(findings_free) struct findings findings = { 0 };

	vec_each(path, paths)
		findings_unchecked(&findings, "input-unknown", *path, "images are not read yet");
	return as_json ? report_json(&findings, NULL) : report_text(&findings);
}

static const struct cli_verb verb_check = {
	.operands = "IMAGE...",
	.summary = "Show the boot that these images would make, and what would stop it.",
	.example = "bootcheck --cmdline cmdline.txt boot.img vendor_boot.img vbmeta.img super.img",
	.options = options,
	.min_operands = 1,
	.max_operands = CLI_ANY,
	.run = run,
};

static const struct cli_verb *const verbs[] = {
	&verb_check,
	NULL,
};

int main(int argc, char **argv)
{
	static const struct cli_program program = { "bootcheck",
						    "Find a boot loop before flashing.", verbs };

	return cli_main(&program, argc, argv);
}
