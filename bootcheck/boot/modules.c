/* Runs the first stage's loading of modules against a stand-in for the kernel. */
#include <ctype.h>

#include "bootcheck/kernel/loader.h"
#include "bootcheck/system/program.h"
#include "common/log.h"
#include "common/str.h"

/* With no kernel to ask, the first directory for pages of 4 KiB is the one. */
static struct error *guess_release(struct check *check, const struct tree *files,
				   const char **release)
{
	AUTO(vec_free) struct strvec names = { 0 };

	*release = "";
	error_free(tree_list(files, MODULE_ROOT, &check->arena, &names));
	vec_each(name, &names) {
		if (!isdigit((unsigned char)**name) || !strchr(*name, '.') ||
		    strstr(*name, ".ko") || str_ends_with(*name, "_16k") ||
		    str_ends_with(*name, "_64k"))
			continue;
		*release = *name;
		return vec_push(&check->assumptions,
				TRY_ALLOC(arena_printf(&check->arena, "the kernel suits %s/%s",
						       MODULE_ROOT, *name)));
	}
	return NULL;
}

static void survey(struct module_boot boot)
{
	struct module_boot_result result;

	boot.runner.insert = loader_survey;
	boot.runner.keep_going = true;
	log_set_level(LEVEL_FATAL);
	error_free(module_boot_run(&boot, &result));
	error_free(result.tolerated);
	log_set_level(LEVEL_INFO);
}

static bool drives_a_disk(const char *name)
{
	static const char *const parts[] = { "ufs",  "mmc",  "sdhci",     "nvme",
					     "ahci", "scsi", "virtio_blk" };

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		if (strstr(name, parts[i]))
			return true;
	return false;
}

/* A boot outlives a failure of its very first module, but loads no more, and then finds no disk. */
static bool loses_its_disk(const struct check *check, const struct loader *loader)
{
	bool listed = false;

	if (!check->modules.tolerated || loader->order.count || !check->mode.mounts_fstab ||
	    kernel_has(&check->kernel, "MODULES", NULL) == KERNEL_NO)
		return false;
	vec_each(name, &loader->surveyed) {
		if (!drives_a_disk(*name))
			continue;
		if (kernel_shows_module(&check->kernel, *name))
			return false;
		listed = true;
	}
	return listed;
}

static void note_unknowns(struct check *check, const struct loader *loader)
{
	if (!check->kernel_source)
		findings_unchecked(
			&check->findings, "kernel-unknown", NULL,
			"no kernel was given, so its drivers were not checked%s",
			loader->typical ? ", and modules are compared only with each other" : "");
	else if (check->kernel.release && loader->typical && !check->kernel.exports.count)
		findings_unchecked(
			&check->findings, "kernel-unknown", check->kernel_source,
			"the kernel's symbols cannot be recovered, so those of modules are "
			"compared only with each other");
}

/* With no kernel to ask, the modules show its architecture, which /init must suit. */
static void adopt_arch(struct check *check, enum arch arch)
{
	check->arch = arch;
	if (check->init.arch != ARCH_UNKNOWN)
		check_note(check, SEVERITY_STOPS, check->init.source,
			   program_check_arch(check, &check->init));
}

struct error *check_modules(struct check *check)
{
	if (!check->has_ramdisk || check->other_init)
		return NULL;

	const struct kernel *kernel = &check->kernel;
	struct tree files = rootfs_tree(&check->rootfs);
	AUTO(loader_free)
	struct loader loader = {
		.kernel = kernel,
		.rootfs = &check->rootfs,
		.plain_only = check->init.arch != ARCH_UNKNOWN && !check->init.first_stage,
		.signatures_enforced =
			kernel_has(kernel, "MODULE_SIG_FORCE", NULL) == KERNEL_YES ||
			str_equal(bootargs_get(&check->args, "module.sig_enforce"), "1"),
	};
	struct module_boot boot = {
		.tree = &files,
		.args = &check->args,
		.release = kernel->release,
		.page_size = kernel->page_size,
		.mode = check->mode.kind,
		.runner = { .insert = loader_insert,
			    .context = &loader,
			    .keep_going = check->mode.console != MODE_CONSOLE_OFF },
	};

	if (!boot.release)
		TRY(guess_release(check, &files, &boot.release));
	survey(boot);

	struct error *error = module_boot_run(&boot, &check->modules);

	if (error && boot.runner.keep_going && !check->modules.tolerated)
		check->modules.tolerated = error_copy(error);
	check->modules_stop = error && !boot.runner.keep_going;
	check_note(check, check->modules_stop ? SEVERITY_STOPS : SEVERITY_WARNING, NULL, error);
	if (loses_its_disk(check, &loader))
		check->modules_stop = check_note(check, SEVERITY_STOPS, NULL,
						 error_copy(check->modules.tolerated));
	note_unknowns(check, &loader);
	if (check->arch == ARCH_UNKNOWN && loader.typical)
		adopt_arch(check, arch_of_elf(loader.typical->file));
	vec_each(name, &loader.order)
		TRY(vec_push(&check->modules_loaded,
			     TRY_ALLOC(arena_strdup(&check->arena, *name))));
	return NULL;
}
