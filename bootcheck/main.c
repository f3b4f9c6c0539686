/* bootcheck: finds the boot loop before flashing. */
#include "bootcheck/boot/describe.h"
#include "bootcheck/lint/verb.h"
#include "bootcheck/log/verb.h"
#include "bootcheck/report.h"
#include "bootcheck/root/root.h"
#include "common/cli/cli.h"

static bool as_json;
static const char *root_dir;
static struct check_options chosen;

static const struct cli_option options[] = {
	{ "cmdline", "FILE", "What the bootloader passes, as /proc/cmdline shows it",
	  .text = &chosen.cmdline },
	{ "bootconfig", "FILE", "Likewise for /proc/bootconfig", .text = &chosen.bootconfig },
	{ "recovery", NULL, "Check the boot into recovery", .flag = &chosen.recovery },
	{ "deep", NULL, "Verify every hash and hash tree in full", .flag = &chosen.deep },
	{ "root", "DIR", "Check an unpacked system, alone or beside images", .text = &root_dir },
	{ "json", NULL, "Print the report as JSON", .flag = &as_json },
	{ 0 },
};

static struct error *run(const struct strvec *paths)
{
	AUTO(check_free) struct check check = { .options = chosen };
	json_auto_t *boot = TRY_ALLOC(json_object());
	struct root_summary root;

	if (!paths->count && !root_dir)
		return error_usage("name an IMAGE, or --root DIR");
	if (!paths->count && (chosen.deep || chosen.recovery))
		return error_usage("--deep and --recovery need an IMAGE");
	if (paths->count)
		TRY(check_run(&check, paths) ?: describe_boot(&check, boot));
	else
		TRY(check_read_arguments(&check));
	if (root_dir)
		TRY(root_check(root_dir, &check.args, &check.findings, &root)
			    ?: json_put(boot, "root", root_json(&root)));
	if (as_json)
		return report_json(&check.findings, boot);
	if (paths->count)
		describe_print(boot);
	if (root_dir)
		root_print(&root);
	return report_text(&check.findings);
}

static const struct cli_verb verb_check = {
	.operands = "[IMAGE...]",
	.summary = "Show the boot that these images would make, and what would stop it.",
	.example = "bootcheck --cmdline cmdline.txt boot.img vendor_boot.img vbmeta.img super.img",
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
