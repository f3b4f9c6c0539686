/*
 * What a directory's modules.* files say about its kernel modules. A zeroed index is empty; it owns
 * everything that it points to until module_index_free.
 */
#pragma once

#include "common/android/bootargs.h"
#include "common/map.h"

/* Far above the kernel's own limit, since a file may be named more freely than its module. */
#define MODULE_NAME_SIZE 256

struct module {
	const char *name;    /* as module_name gives it */
	const char *path;    /* NULL if it has no line in modules.dep */
	const char *options; /* for the kernel, without load_sequential=1; NULL if there are none */
	const char *handler; /* "USER PROGRAM ARGUMENT..." from dyn_options, or NULL */
	struct module **needs; /* as in modules.dep, so the last is loaded first */
	size_t need_count;
	struct strvec soft_before; /* names or aliases, as written */
	struct strvec soft_after;
	bool builtin;
	bool blocked;
	bool sequential; /* nothing else may load while it does */
};

struct module_list {
	VEC_FIELDS(struct module *);
};

struct module_alias {
	const char *pattern; /* a glob, with '_' for '-' outside brackets */
	struct module *module;
	size_t position;                     /* in `aliases` */
	const struct module_alias *previous; /* with the same text before its first wildcard */
};

struct module_index {
	struct arena arena;
	struct module_list modules;         /* every name that a file mentions */
	VEC(struct module_alias *) aliases; /* in the order of the files */
	struct map by_name;
	struct map alias_by_prefix;
	size_t longest_prefix;
};

/*
 * Adds modules.dep, .alias, .softdep, .options, .blocklist and .builtin from `dir`. Any may be
 * absent. A bad line is logged and skipped. Relative paths get the directory in front.
 */
MUST_CHECK struct error *module_index_read(struct module_index *index, const struct tree *tree,
					   const char *dir);
/* Adds the command line's `module.option=value` words. Call it after reading the directories. */
MUST_CHECK struct error *module_index_add_bootargs(struct module_index *index,
						   const struct bootargs *args);
/* Appends the names in a file such as modules.load. The error's code is ENOENT if it is absent. */
MUST_CHECK struct error *module_index_read_list(struct module_index *index, const struct tree *tree,
						const char *path, struct strvec *names);
/* By name, file name or path, in either spelling; NULL if no file mentions it. */
struct module *module_index_find(const struct module_index *index, const char *name);
/* Appends each module that has an alias matching `name`, in the order of the files. */
MUST_CHECK struct error *module_index_match(const struct module_index *index, const char *name,
					    struct module_list *modules);
void module_index_free(struct module_index *index);

/* "dm_mod" for "drivers/md/dm-mod.ko.xz". False if that is empty or too long. */
MUST_CHECK bool module_name(const char *path, char name[MODULE_NAME_SIZE]);
