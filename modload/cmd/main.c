/* The modload command: loads modules with their dependencies, or prints the order. */
#include <limits.h>
#include <stdio.h>
#include <sys/utsname.h>

#include "common/cli/cli.h"
#include "common/str.h"
#include "modload/boot.h"
#include "modload/handler.h"
#include "modload/insert.h"

static struct {
	struct strvec dirs;
	const char *list;
	const char *cmdline;
	struct cli_number jobs;
	bool dry_run;
	bool show_options;
	bool devices;
} flags = { .jobs.value = 1 };

static const struct cli_option options[] = {
	{ "dir", "DIR", "a directory with modules.dep; repeatable (default: this kernel's)", 'd',
	  .list = &flags.dirs },
	{ "list", "FILE", "load the modules in FILE (default with no NAME: DIR/modules.load)", 'l',
	  .text = &flags.list },
	{ "jobs", "N", "load up to N modules at once", 'j', .number = &flags.jobs },
	{ "dry-run", NULL, "load nothing; print one path a line, in order", 'n',
	  .flag = &flags.dry_run },
	{ "show-options", NULL, "with --dry-run, print each module's options after its path",
	  .flag = &flags.show_options },
	{ "cmdline", "FILE", "take module options from FILE, not /proc/cmdline",
	  .text = &flags.cmdline },
	{ "devices", NULL, "each NAME is a device's MODALIAS; one with no driver is no error",
	  .flag = &flags.devices },
	{ 0 },
};

static struct error *choose_dir(struct arena *arena)
{
	AUTO(vec_free) struct strvec dirs = { 0 };
	struct utsname kernel;

	if (uname(&kernel))
		return error_errno("cannot read the kernel's release");
	TRY(module_dirs(&tree_system, kernel.release, (size_t)getpagesize(), arena, &dirs));
	return vec_push(&flags.dirs, dirs.count ? dirs.items[0] : MODULE_ROOT);
}

static struct error *require_index(const char *dir)
{
	char path[PATH_MAX];

	TRY(str_format(path, sizeof(path), "%s/modules.dep", dir));
	if (tree_has(&tree_system, path))
		return NULL;
	struct error *error = error_fault("module-index-missing", "there is no %s", path);

	error_fix(error, "name the modules' directory with --dir, or run depmod");
	return error;
}

static struct error *read_dirs(struct module_index *index)
{
	if (!flags.dirs.count)
		TRY(choose_dir(&index->arena));
	vec_each(dir, &flags.dirs) {
		size_t length = strlen(*dir);

		while (length > 1 && (*dir)[length - 1] == '/')
			length--;
		*dir = TRY_ALLOC(arena_copy(&index->arena, *dir, length));
		TRY(require_index(*dir));
		TRY(module_index_read(index, &tree_system, *dir));
	}
	return NULL;
}

static struct error *read_cmdline(struct module_index *index)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };
	AUTO(buf_free) struct buf text = { 0 };
	const char *path = flags.cmdline ? flags.cmdline : "/proc/cmdline";

	if (!flags.cmdline && !tree_has(&tree_system, path))
		return NULL;
	TRY(tree_read(&tree_system, path, MIB, &text));
	TRY(bootargs_add_cmdline(&args, path, buf_text(&text), text.size));
	return module_index_add_bootargs(index, &args);
}

/* A list is a path, or else a name in the first directory, such as modules.load.recovery. */
static struct error *read_list(struct module_index *index, struct strvec *names)
{
	const char *list = flags.list ? flags.list : "modules.load";
	char path[PATH_MAX];

	if (flags.list && (strchr(list, '/') || tree_has(&tree_system, list)))
		return module_index_read_list(index, &tree_system, list, names);
	TRY(str_format(path, sizeof(path), "%s/%s", flags.dirs.items[0], list));
	return module_index_read_list(index, &tree_system, path, names);
}

/* `context` is the tree to look for the file in, or NULL to trust the index. */
static struct error *print_module(void *context, const struct module *module, bool *present)
{
	bool with_options = flags.show_options && module->options;

	if (context || !module->path)
		TRY(module_check_file(context, module, present));
	printf("%s%s%s\n", module->path, with_options ? " " : "",
	       with_options ? module->options : "");
	return NULL;
}

/* Indexes are often studied apart from their modules, and then no file is missed. */
static bool has_module_files(const struct module_index *index)
{
	vec_each(module, &index->modules)
		if ((*module)->path && tree_has(&tree_system, (*module)->path))
			return true;
	return false;
}

static struct error *run_plan(const struct module_index *index, const struct module_plan *plan)
{
	struct module_totals totals = { 0 };
	struct module_runner runner = { .insert = module_insert,
					.jobs = (unsigned)flags.jobs.value,
					.keep_going = true };

	if (flags.dry_run) {
		runner.insert = print_module;
		runner.context = has_module_files(index) ? (void *)&tree_system : NULL;
		runner.jobs = 1;
	}
	return module_plan_run(plan, &runner, &totals);
}

/* A list may name blocklisted modules, but someone who types one expects it to load. */
static struct error *add_named(struct module_plan *plan, const struct module_index *index,
			       const struct strvec *names)
{
	TRY(module_plan_add(plan, index, names));
	vec_each(name, names) {
		const struct module *module = module_index_find(index, *name);
		const struct module_step *step =
			module ? map_get(&plan->by_name, module->name) : NULL;

		if (step && step->state == STEP_BLOCKED)
			return error_fault("module-blocked",
					   "modules.blocklist bars %s, or a module that it needs",
					   module->name);
	}
	return NULL;
}

static struct error *run(const struct strvec *names)
{
	AUTO(module_index_free) struct module_index index = { 0 };
	AUTO(module_plan_free) struct module_plan plan = { 0 };
	AUTO(vec_free) struct strvec listed = { 0 };

	if (!flags.jobs.value || flags.jobs.value > MODULE_MAX_JOBS)
		return error_usage("--jobs takes a number from 1 to %d", MODULE_MAX_JOBS);
	if (flags.show_options && !flags.dry_run)
		return error_usage("--show-options needs --dry-run");
	TRY(read_dirs(&index));
	if (!flags.dry_run)
		module_run_handlers(&index);
	TRY(read_cmdline(&index));
	if (flags.list || (!names->count && !flags.devices))
		TRY(read_list(&index, &listed));
	TRY(module_plan_add(&plan, &index, &listed));
	TRY(flags.devices ? module_plan_add_devices(&plan, &index, names)
			  : add_named(&plan, &index, names));
	return run_plan(&index, &plan);
}

static const struct cli_verb load = {
	.operands = "[NAME...]",
	.summary = "Load kernel modules and all that they depend on, by name, file name or alias",
	.example = "modload --dir vendor/lib/modules --dry-run dm-verity",
	.options = options,
	.max_operands = CLI_ANY,
	.run = run,
};

int main(int argc, char **argv)
{
	static const struct cli_verb *const verbs[] = { &load, NULL };
	static const struct cli_program program = { "modload", "Load kernel modules", verbs };

	return cli_main(&program, argc, argv);
}
