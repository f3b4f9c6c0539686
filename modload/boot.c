/*
 * Chooses among the directories under /lib/modules as AOSP's first stage does, and loads one's
 * list.
 */
#include "modload/boot.h"

#include <limits.h>
#include <sys/utsname.h>

#include "common/log.h"
#include "common/str.h"
#include "modload/handler.h"
#include "modload/insert.h"

#define SMALLEST_PAGE 4096
#define ARG_PARALLEL "androidboot.load_modules_parallel"
#define DIGITS "0123456789"

static const char *const list_suffixes[] = {
	[MODULE_MODE_NORMAL] = "",
	[MODULE_MODE_RECOVERY] = ".recovery",
	[MODULE_MODE_CHARGER] = ".charger",
};

/* The length of "6.1" in "6.1.0-gki", or 0 if the name does not start with a version. */
static size_t version_length(const char *name)
{
	size_t major = strspn(name, DIGITS);
	size_t minor = major && name[major] == '.' ? strspn(name + major + 1, DIGITS) : 0;

	return minor ? major + 1 + minor : 0;
}

/* A directory with no page size in its name may be for any. */
static bool suits_kernel(const char *name, const char *release, const char *page_suffix)
{
	size_t length = version_length(release);
	bool sized = str_ends_with(name, "_16k") || str_ends_with(name, "_64k");

	if (sized && (!*page_suffix || !str_ends_with(name, page_suffix)))
		return false;
	return length && version_length(name) == length && !memcmp(name, release, length);
}

static struct error *add_dir(const struct tree *tree, const char *name, struct arena *arena,
			     struct strvec *dirs)
{
	const char *path = TRY_ALLOC(arena_printf(arena, MODULE_ROOT "/%s", name));
	enum tree_kind kind;

	TRY(tree_kind(tree, path, &kind));
	return kind == TREE_DIR ? vec_push(dirs, path) : NULL;
}

struct error *module_dirs(const struct tree *tree, const char *release, size_t page_size,
			  struct arena *arena, struct strvec *dirs)
{
	AUTO(vec_free) struct strvec names = { 0 };
	struct error *error = tree_list(tree, MODULE_ROOT, arena, &names);
	size_t count_before = dirs->count;
	char page_suffix[32] = "";

	if (error && error->code != ENOENT && error->code != ENOTDIR)
		return error;
	if (error) {
		error_free(error);
		return NULL;
	}
	if (page_size > SMALLEST_PAGE)
		TRY(str_format(page_suffix, sizeof(page_suffix), "_%zuk", page_size / 1024));
	vec_each(name, &names)
		if (str_equal(str_after(*name, release), page_suffix))
			TRY(add_dir(tree, *name, arena, dirs));
	if (dirs->count == count_before)
		vec_each(name, &names)
			if (suits_kernel(*name, release, page_suffix))
				TRY(add_dir(tree, *name, arena, dirs));
	return vec_push(dirs, MODULE_ROOT);
}

static struct error *read_list(const struct module_boot *boot, const char *dir,
			       struct module_index *index, struct strvec *names)
{
	const char *choices[] = { list_suffixes[boot->mode], "" };
	char path[PATH_MAX];

	for (size_t i = boot->mode == MODULE_MODE_NORMAL; i < ARRAY_SIZE(choices); i++) {
		TRY(str_format(path, sizeof(path), "%s/modules.load%s", dir, choices[i]));
		struct error *error = module_index_read_list(index, boot->tree, path, names);

		if (!error || error->code != ENOENT)
			return error;
		error_free(error);
	}
	return NULL;
}

static struct error *load_dir(const struct module_boot *boot, const char *dir,
			      struct module_totals *totals)
{
	AUTO(module_index_free) struct module_index index = { 0 };
	AUTO(module_plan_free) struct module_plan plan = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(read_list(boot, dir, &index, &names));
	if (!names.count)
		return NULL;
	TRY(module_index_read(&index, boot->tree, dir));
	if (boot->runs_handlers)
		module_run_handlers(&index);
	TRY(module_index_add_bootargs(&index, boot->args));
	TRY(module_plan_add(&plan, &index, &names));
	return module_plan_run(&plan, &boot->runner, totals);
}

static void tolerate(struct module_boot_result *result, struct error *error)
{
	if (error && !result->tolerated)
		result->tolerated = error_copy(error);
	log_failure(LEVEL_WARNING, error);
}

struct error *module_boot_run(const struct module_boot *boot, struct module_boot_result *result)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec dirs = { 0 };

	*result = (struct module_boot_result){ 0 };
	TRY(module_dirs(boot->tree, boot->release, boot->page_size, &arena, &dirs));
	vec_each(dir, &dirs) {
		struct error *error = load_dir(boot, *dir, &result->totals);

		if (result->totals.loaded) {
			memcpy(result->dir, *dir, strnlen(*dir, sizeof(result->dir) - 1));
			return error;
		}
		tolerate(result, error);
	}
	return NULL;
}

/* AOSP's three ways differ only in how long they keep threads idle. */
static bool wants_parallel(const struct bootargs *args)
{
	const char *way = bootargs_get(args, ARG_PARALLEL);

	if (str_equal(way, "true") || str_equal(way, "performance") ||
	    str_equal(way, "conservative"))
		return true;
	if (way && *way && !str_equal(way, "false"))
		log_warning(ARG_PARALLEL "=%s is unknown, so modules load one at a time", way);
	return false;
}

struct error *module_boot_load(const struct bootargs *args, enum module_mode mode, bool keep_going,
			       struct module_boot_result *result)
{
	long cpus = wants_parallel(args) ? sysconf(_SC_NPROCESSORS_ONLN) : 1;
	struct utsname kernel;
	const struct module_boot boot = {
		.tree = &tree_system,
		.args = args,
		.release = kernel.release,
		.page_size = (size_t)getpagesize(),
		.mode = mode,
		.runs_handlers = true,
		.runner = { .insert = module_insert,
			    .jobs = (unsigned)MAX(cpus, 1),
			    .keep_going = keep_going },
	};

	*result = (struct module_boot_result){ 0 };
	if (uname(&kernel))
		return error_errno("cannot read the kernel's release");
	return module_boot_run(&boot, result);
}
