/* devnodes rules: prints ueventd.rc files as they were understood. */
#include <inttypes.h>
#include <stdio.h>

#include "devnodes/cmd/verbs.h"
#include "devnodes/ueventd/ueventd_rc.h"

static const char *root;

static const struct cli_option options[] = {
	{ "root", "DIR", "find each FILE, its imports, users and groups under DIR", .text = &root },
	{ 0 },
};

static void print_rules(const struct ueventd_rules *rules)
{
	vec_each(rule, rules)
		printf("%s%s%s %04o %u %u%s\n", rule->pattern.text, rule->attribute ? " " : "",
		       rule->attribute ? rule->attribute : "", rule->mode, rule->uid, rule->gid,
		       rule->pattern.across_slashes ? " no_fnm_pathname" : "");
}

static void print_sections(const char *keyword, const struct ueventd_sections *sections)
{
	vec_each(section, sections)
		printf("%s %s\n    devname %s\n    dirname %s\n", keyword, section->name,
		       ueventd_namings[section->naming], section->dir);
}

static void print_settings(const struct ueventd_rc *rc)
{
	vec_each(dir, &rc->firmware_dirs)
		printf("firmware_directories %s\n", *dir);
	vec_each(handler, &rc->firmware_handlers)
		printf("external_firmware_handler %s %u %u \"%s\"\n", handler->pattern.text,
		       handler->uid, handler->gid, handler->command);
	if (rc->buffer_size)
		printf("uevent_socket_rcvbuf_size %" PRIu64 "\n", rc->buffer_size);
	if (rc->modalias_handling)
		puts("modalias_handling enabled");
	if (rc->parallel_restorecon)
		puts("parallel_restorecon enabled");
	vec_each(dir, &rc->restorecon_dirs)
		printf("parallel_restorecon_dir %s\n", *dir);
}

static struct error *run(const struct strvec *files)
{
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };
	AUTO(ids_free) struct ids ids = { 0 };
	const struct tree tree = root ? tree_under(root) : tree_system;

	TRY(ids_load(&ids, &tree));
	vec_each(file, files)
		TRY(ueventd_rc_read(&rc, &(struct ueventd_rc_source){ .tree = &tree, .ids = &ids },
				    *file));
	print_settings(&rc);
	print_sections("subsystem", &rc.subsystems);
	print_sections("driver", &rc.drivers);
	print_rules(&rc.dev_rules);
	print_rules(&rc.sys_rules);
	return rc.bad_lines ? cli_failed() : NULL;
}

const struct cli_verb devnodes_rules = {
	.name = "rules",
	.operands = "FILE...",
	.summary = "Print what ueventd.rc files say, with ids as numbers, and report bad lines",
	.example = "devnodes rules --root unpacked /system/etc/ueventd.rc",
	.options = options,
	.min_operands = 1,
	.max_operands = CLI_ANY,
	.run = run,
};
