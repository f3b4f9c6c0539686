/* Chooses the init to pack. */
#include "ramdisk/edit/inits.h"

#include <limits.h>
#include <sys/auxv.h>

#include "common/log.h"
#include "common/str.h"
#include "common/tree.h"

#define SELF "/proc/self/exe"

struct error *inits_own_dir(struct arena *arena, const char **dir)
{
	char path[PATH_MAX];
	const char *started_as = (const char *)getauxval(AT_EXECFN);

	/* A recovery or a chroot may have no /proc. */
	if (!realpath(SELF, path) && !(started_as && realpath(started_as, path)))
		return error_errno("finding this program through %s", SELF);
	*dir = TRY_ALLOC(arena_copy(arena, path, (size_t)(str_basename(path) - path) - 1));
	return NULL;
}

static enum arch own_arch(void)
{
#if defined(__x86_64__)
	return ARCH_X86_64;
#elif defined(__aarch64__)
	return ARCH_AARCH64;
#else
	return ARCH_ARM;
#endif
}

static struct error *check_arch(const char *path, struct span init, struct init_target target)
{
	enum arch arch = arch_of_elf(init);

	if (!init.size)
		return error_fault("init-empty", "%s is empty", path);
	/* A script runs wherever its interpreter does. */
	if (target.arch == ARCH_UNKNOWN || arch == target.arch || span_has_at(init, 0, "#!", 2))
		return NULL;
	if (arch_runs(target.arch, arch)) {
		log_warning("%s is for %s, so the %s kernel needs 32-bit support", path,
			    arch_name(arch), arch_name(target.arch));
		return NULL;
	}
	struct error *error =
		error_fault("init-wrong-arch", "%s does not suit %s", path, target.witness);

	error_wanted(error, "%s", arch_name(target.arch));
	error_found(error, "%s", arch_name(arch));
	error_fix(error, "give an init built with make ARCH=%s", arch_name(target.arch));
	return error;
}

static struct error *not_found(const char *name, enum arch arch, const struct strvec *tried)
{
	AUTO(buf_free) struct buf paths = { 0 };

	buf_join(&paths, tried, ", ");
	struct error *error = error_fault("init-not-found", "no %s for %s; tried %s", name,
					  arch_name(arch), buf_text(&paths));

	error_fix(error, "build it with make ARCH=%s%s", arch_name(arch),
		  str_equal(name, INITS_FIRST_STAGE) ? ", or name one with --init" : "");
	return error;
}

static struct error *find(const char *name, enum arch arch, struct host_files *files,
			  struct span *init)
{
	AUTO(vec_free) struct strvec paths = { 0 };
	struct arena *arena = &files->arena;
	const char *own;

	TRY(inits_own_dir(arena, &own));
	TRY(vec_push(&paths, TRY_ALLOC(arena_printf(arena, "%s/%s", own, name))));
	TRY(vec_push(&paths, TRY_ALLOC(arena_printf(arena, "%s/../lib/kindling/%s/%s", own,
						    arch_name(arch), name))));
	TRY(vec_push(&paths, TRY_ALLOC(arena_printf(arena, "%s/../../%s/bin/%s", own,
						    arch_name(arch), name))));
	vec_each(path, &paths) {
		if (!tree_has(&tree_system, *path))
			continue;
		TRY(host_files_read(files, *path, init));
		if (arch_of_elf(*init) == arch)
			return NULL;
	}
	return not_found(name, arch, &paths);
}

struct error *inits_load(const char *name, const char *path, struct init_target target,
			 struct host_files *files, struct span *init)
{
	if (!path)
		return find(name, target.arch == ARCH_UNKNOWN ? own_arch() : target.arch, files,
			    init);
	TRY(host_files_read(files, path, init));
	return check_arch(path, *init, target);
}
