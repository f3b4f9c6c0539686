/* bootcheck: finds the boot loop before flashing. */
#include "common/cli.h"
#include "firststage/check/describe.h"
#include "firststage/check/report.h"

static bool as_json;
static struct check_options chosen;

static const struct cli_option options[] = {
	{ "cmdline", "FILE", "What the bootloader passes, as /proc/cmdline shows it",
	  .text = &chosen.cmdline },
	{ "bootconfig", "FILE", "Likewise for /proc/bootconfig", .text = &chosen.bootconfig },
	{ "recovery", NULL, "Check the boot into recovery", .flag = &chosen.recovery },
	{ "deep", NULL, "Verify every hash and hash tree in full", .flag = &chosen.deep },
	{ "json", NULL, "Print the report as JSON", .flag = &as_json },
	{ 0 },
};

static struct error *run(const struct strvec *paths)
{
	AUTO(check_free) struct check check = { .options = chosen };
	json_auto_t *boot = TRY_ALLOC(json_object());

	TRY(check_run(&check, paths));
	TRY(describe_boot(&check, boot));
	if (as_json)
		return report_json(&check.findings, boot);
	describe_print(boot);
	return report_text(&check.findings);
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
