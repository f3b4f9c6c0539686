/* devnodes coldboot and devnodes daemon: ueventd for a system with no Android properties. */
#include <limits.h>

#include "common/image/offline/output.h"
#include "common/str.h"
#include "devnodes/cmd/verbs.h"
#include "devnodes/ueventd/ueventd.h"

#define LOADER "modload"

static struct strvec configs, module_dirs;
static const char *ready_file;

static const struct cli_option shared_options[] = {
	{ "config", "FILE", "a ueventd.rc file; repeatable (default: /system/etc/ueventd.rc)", 'c',
	  .list = &configs },
	{ "modules", "DIR", "a directory for modalias_handling; repeatable", .list = &module_dirs },
	{ 0 },
};

static const struct cli_option daemon_options[] = {
	{ .include = shared_options },
	{ "ready", "FILE", "create FILE when coldboot is done", .text = &ready_file },
	{ 0 },
};

/* The loader that was installed beside this program comes before any other. */
static struct error *execute_loader(char *const *words)
{
	char self[PATH_MAX] = "", path[PATH_MAX];

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) > 0) {
		TRY(str_format(path, sizeof(path), "%.*s" LOADER, (int)(str_basename(self) - self),
			       self));
		execv(path, words);
	}
	execvp(LOADER, words);
	return error_errno("cannot run " LOADER ", which modalias_handling needs");
}

/* With no directory given or found here, the loader takes the running kernel's. */
static struct error *find_android_dirs(void)
{
	static const char *const dirs[] = { "/odm/lib/modules", "/vendor/lib/modules" };
	char path[PATH_MAX];

	for (size_t i = 0; i < ARRAY_SIZE(dirs); i++) {
		TRY(str_format(path, sizeof(path), "%s/modules.dep", dirs[i]));
		if (tree_has(&tree_system, path))
			TRY(vec_push(&module_dirs, dirs[i]));
	}
	return NULL;
}

static struct error *load_drivers(const struct strvec *aliases)
{
	AUTO(vec_free) struct strvec words = { 0 };

	if (!aliases->count)
		return module_dirs.count ? NULL : find_android_dirs();
	TRY(vec_push(&words, LOADER));
	TRY(vec_push(&words, "--devices"));
	vec_each(dir, &module_dirs) {
		TRY(vec_push(&words, "--dir"));
		TRY(vec_push(&words, *dir));
	}
	TRY(vec_push(&words, "--"));
	vec_each(alias, aliases)
		TRY(vec_push(&words, *alias));
	TRY(vec_push(&words, NULL));
	return execute_loader((char *const *)words.items);
}

static struct error *announce_ready(UNUSED unsigned ms)
{
	return ready_file ? output_save(ready_file, "", 0) : NULL;
}

static struct error *run(bool coldboot_only)
{
	return ueventd_run(&(struct ueventd_options){
		.hooks = { .coldboot_done = announce_ready, .load_drivers = load_drivers },
		.configs = configs.count ? &configs : NULL,
		.coldboot_only = coldboot_only,
	});
}

static struct error *run_coldboot(UNUSED const struct strvec *operands)
{
	return run(true);
}

static struct error *run_daemon(UNUSED const struct strvec *operands)
{
	return run(false);
}

const struct cli_verb devnodes_coldboot = {
	.name = "coldboot",
	.summary = "Make the nodes and links of every device that exists, and exit",
	.example = "devnodes coldboot --config /etc/ueventd.rc",
	.options = shared_options,
	.run = run_coldboot,
};

const struct cli_verb devnodes_daemon = {
	.name = "daemon",
	.summary = "Do a coldboot, then serve hotplug events and firmware requests until killed",
	.example = "devnodes daemon --config /etc/ueventd.rc --ready /run/coldboot-done",
	.options = daemon_options,
	.run = run_daemon,
};
