/* bootcheck: finds the boot loop before flashing. */
#include "bootcheck/boot/describe.h"
#include "bootcheck/lint/verb.h"
#include "bootcheck/log/verb.h"
#include "bootcheck/report.h"
#include "bootcheck/root/root.h"
#include "common/cli/cli.h"

static bool as_json, all;
static struct check_options chosen;

static const struct cli_option options[] = {
	{ "cmdline", "FILE", "What the bootloader passes, as /proc/cmdline shows it",
	  .text = &chosen.cmdline },
	{ "bootconfig", "FILE", "Likewise for /proc/bootconfig", .text = &chosen.bootconfig },
	{ "recovery", NULL, "Check the boot into recovery", .flag = &chosen.recovery },
	{ "deep", NULL, "Verify every hash and hash tree in full", .flag = &chosen.deep },
	{ "root", "DIR", "Check an unpacked system, alone or beside images", .text = &chosen.root },
	{ "all", NULL, "List every warning, however many are alike", .flag = &all },
	{ "json", NULL, "Print the report as JSON", .flag = &as_json },
	{ 0 },
};

static struct error *run(const struct strvec *paths)
{
	AUTO(check_free) struct check check = { .options = chosen };
	json_auto_t *boot = TRY_ALLOC(json_object());

	if (!paths->count && !chosen.root)
		return error_usage("name an IMAGE, or --root DIR");
	if (!paths->count && (chosen.deep || chosen.recovery))
		return error_usage("--deep and --recovery need an IMAGE");
	if (paths->count)
		TRY(check_run(&check, paths) ?: describe_boot(&check, boot));
	else
		TRY(check_read_arguments(&check));
	if (chosen.root)
		TRY(root_check_dir(chosen.root, &check.args, &check.findings, &check.root));
	if (check.root.policy)
		TRY(json_put(boot, "root", root_json(&check.root)));
	if (as_json)
		return report_json(&check.findings, boot);
	if (paths->count)
		describe_print(boot);
	if (check.root.policy)
		root_print(&check.root);
	return report_text(&check.findings, all);
}

static const struct cli_verb verb_check = {
	.operands = "[IMAGE...]",
	.summary = "Show the boot that these images would make, and what would stop it.",
	.example = "bootcheck ota.zip patched_boot.img",
	.options = options,
	.max_operands = CLI_ANY,
	.run = run,
};

static const struct cli_verb *const verbs[] = {
	&verb_check,
	&lint_verb,
	&log_verb,
	NULL,
};

int main(int argc, char **argv)
{
	static const struct cli_program program = { "bootcheck",
						    "Find a boot loop before flashing.", verbs };

	return cli_main(&program, argc, argv);
}
