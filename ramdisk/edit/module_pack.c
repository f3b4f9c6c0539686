/* Copies the closure of some modules out of a kernel's module tree. */
#include "ramdisk/edit/module_pack.h"

#include "common/log.h"
#include "common/str.h"
#include "modload/boot.h"
#include "modload/elf.h"
#include "ramdisk/archive/compression.h"

#define FILE_MODE 0644
#define SUFFIX ".ko"

struct packer {
	struct builder *builder;
	struct arena *arena;
	const char *dir;
	struct module_index index;
	struct module_plan plan;
	struct strvec names;
	VEC(const struct module *) packed; /* in load order */
	struct map file_by_name;           /* the packed modules' file names in the ramdisk */
	size_t room;                       /* what the modules may still unpack to */
};

static void packer_free(struct packer *packer)
{
	map_free(&packer->file_by_name);
	vec_free(&packer->packed);
	vec_free(&packer->names);
	module_plan_free(&packer->plan);
	module_index_free(&packer->index);
}

static struct error *choose_dir(struct packer *packer, const char *given)
{
	AUTO(vec_free) struct strvec releases = { 0 };
	const char *root = TRY_ALLOC(arena_printf(packer->arena, "%s" MODULE_ROOT, given));

	packer->dir = tree_has(&tree_system, root) ? root : given;
	TRY(tree_list(&tree_system, packer->dir, packer->arena, &releases));
	if (releases.count == 1 && !strvec_has(&releases, "modules.dep"))
		packer->dir = TRY_ALLOC(
			arena_printf(packer->arena, "%s/%s", packer->dir, releases.items[0]));
	if (tree_has(&tree_system,
		     TRY_ALLOC(arena_printf(packer->arena, "%s/modules.dep", packer->dir))))
		return NULL;
	struct error *error = error_fault("module-no-index", "%s has no modules.dep", packer->dir);

	error_fix(error, "name one kernel's lib/modules/RELEASE, and run depmod on it if need be");
	return error;
}

/* Android's modules.dep gives the paths that the modules have on the device, not here. */
static const char *source_of(const struct packer *packer, const struct module *module)
{
	if (str_after(module->path, packer->dir))
		return arena_strdup(packer->arena, module->path);
	return arena_printf(packer->arena, "%s/%s", packer->dir, str_basename(module->path));
}

/* A module_inserter that takes whatever has a file. */
static struct error *choose_module(void *context, const struct module *module, bool *present)
{
	struct packer *packer = context;
	struct module located = *module;

	if (module->path)
		located.path = TRY_ALLOC(source_of(packer, module));
	TRY(module_check_file((void *)&tree_system, &located, present));
	const char *base = str_basename(module->path);
	const char *suffix = strstr(base, SUFFIX);
	int length = (int)(suffix ? (size_t)(suffix - base) : strlen(base));

	TRY(map_put(&packer->file_by_name, module->name,
		    TRY_ALLOC(arena_printf(packer->arena, "%.*s" SUFFIX, length, base))));
	return vec_push(&packer->packed, module);
}

static struct error *check_module(const char *path, struct span data, struct init_target *target)
{
	struct module_elf elf;
	enum arch arch = arch_of_elf(data);

	TRY_IN(module_elf_parse(&elf, data.data, data.size), "%s", path);
	if (target->arch == ARCH_UNKNOWN)
		*target = (struct init_target){ arch, path };
	if (arch == target->arch)
		return NULL;
	struct error *error =
		error_fault("module-wrong-arch", "%s does not suit %s", path, target->witness);

	error_wanted(error, "%s", arch_name(target->arch));
	error_found(error, "%s", arch_name(arch));
	return error;
}

static const char *file_of(const struct packer *packer, const struct module *module)
{
	return map_get(&packer->file_by_name, module->name);
}

static struct error *add_file(struct packer *packer, const char *name, struct span data)
{
	const char *path = TRY_ALLOC(arena_printf(packer->arena, MODULE_ROOT "/%s", name));

	return builder_add_file(packer->builder, path, FILE_MODE, data);
}

static struct error *unpack_module(struct packer *packer, struct span stored, struct span *plain)
{
	struct error *error = compression_unpack(&stored, MIN(packer->room, MODULE_MAX_SIZE),
						 packer->arena, plain);

	if (!error)
		packer->room -= MIN(packer->room, plain->size);
	else if (error_is(error, "compression-too-large") && packer->room < MODULE_MAX_SIZE)
		error_fix(error, "pack fewer: a ramdisk takes %u MiB of modules",
			  (unsigned)(COMPRESSION_MAX_SIZE / MIB));
	return error;
}

static struct error *copy_module(struct packer *packer, const struct module *module,
				 struct init_target *target)
{
	const char *path = TRY_ALLOC(source_of(packer, module));
	struct span stored;
	struct span plain;

	TRY(host_files_read(&packer->builder->files, path, &stored));
	TRY_IN(unpack_module(packer, stored, &plain), "%s", path);
	TRY(check_module(path, plain, target));
	return add_file(packer, file_of(packer, module), plain);
}

/* An alias stays an alias, since any one of its providers will do at boot. */
static void write_load(const struct packer *packer, struct buf *out)
{
	vec_each(goal, &packer->plan.goals) {
		const struct module *module = module_index_find(&packer->index, goal->name);
		const char *file = module ? file_of(packer, module) : NULL;

		buf_printf(out, "%s\n", file ? file : goal->name);
	}
}

static void write_dep(const struct packer *packer, struct buf *out)
{
	vec_each(module, &packer->packed) {
		buf_printf(out, "%s:", file_of(packer, *module));
		for (size_t i = 0; i < (*module)->need_count; i++) {
			const char *file = file_of(packer, (*module)->needs[i]);

			if (file)
				buf_printf(out, " %s", file);
		}
		buf_puts(out, "\n");
	}
}

static void write_soft(const char *label, const struct strvec *names, struct buf *out)
{
	if (names->count)
		buf_printf(out, " %s: ", label);
	buf_join(out, names, " ");
}

static void write_softdep(const struct packer *packer, struct buf *out)
{
	vec_each(module, &packer->packed) {
		if (!(*module)->soft_before.count && !(*module)->soft_after.count)
			continue;
		buf_printf(out, "softdep %s", (*module)->name);
		write_soft("pre", &(*module)->soft_before, out);
		write_soft("post", &(*module)->soft_after, out);
		buf_puts(out, "\n");
	}
}

static void write_alias(const struct packer *packer, struct buf *out)
{
	vec_each(alias, &packer->index.aliases) {
		if (file_of(packer, (*alias)->module))
			buf_printf(out, "alias %s %s\n", (*alias)->pattern, (*alias)->module->name);
	}
}

static void write_options(const struct packer *packer, struct buf *out)
{
	vec_each(each, &packer->packed) {
		const struct module *module = *each;

		if (module->handler)
			buf_printf(out, "dyn_options %s %s\n", module->name, module->handler);
		if (module->options || module->sequential)
			buf_printf(out, "options %s %s%s\n", module->name,
				   module->sequential ? "load_sequential=1 " : "",
				   module->options ? module->options : "");
	}
}

static struct error *add_indexes(struct packer *packer)
{
	static const struct {
		const char *name;
		void (*write)(const struct packer *packer, struct buf *out);
	} indexes[] = {
		{ "modules.load", write_load },       { "modules.dep", write_dep },
		{ "modules.softdep", write_softdep }, { "modules.alias", write_alias },
		{ "modules.options", write_options },
	};

	for (size_t i = 0; i < ARRAY_SIZE(indexes); i++) {
		AUTO(buf_free) struct buf text = { 0 };

		indexes[i].write(packer, &text);
		TRY(buf_check(&text));
		const uint8_t *kept = TRY_ALLOC(arena_copy(packer->arena, text.data, text.size));

		TRY(add_file(packer, indexes[i].name, (struct span){ kept, text.size }));
	}
	return NULL;
}

static bool is_listed(const struct packer *packer, const struct module *module)
{
	vec_each(name, &packer->names)
		if (module_index_find(&packer->index, *name) == module)
			return true;
	return false;
}

/* What the tree lacks is built in, or else bootcheck will miss it. */
static struct error *add_implied(struct packer *packer, const struct strvec *implied)
{
	AUTO(buf_free) struct buf added = { 0 };

	vec_each(name, implied) {
		const struct module *module = module_index_find(&packer->index, *name);

		if (!module || !module->path || module->blocked || is_listed(packer, module))
			continue;
		TRY(vec_push(&packer->names, *name));
		buf_printf(&added, " %s", *name);
	}
	if (added.size)
		log_info("the fstab implies these modules too:%s", buf_text(&added));
	return NULL;
}

static struct error *choose_modules(struct packer *packer)
{
	struct module_runner runner = { .insert = choose_module, .context = packer };
	struct module_totals totals = { 0 };

	vec_each(name, &packer->names) {
		const struct module *module = module_index_find(&packer->index, *name);

		if (module && module->blocked)
			log_warning("%s is in modules.blocklist, so it is left out", *name);
	}
	TRY(module_plan_add(&packer->plan, &packer->index, &packer->names));
	TRY_IN(module_plan_run(&packer->plan, &runner, &totals), "%s", packer->dir);
	return NULL;
}

struct error *module_pack(struct builder *builder, const char *dir,
			  const struct module_wishes *wishes, struct init_target *target)
{
	AUTO(packer_free)
	struct packer packer = { .builder = builder,
				 .arena = &builder->files.arena,
				 .room = COMPRESSION_MAX_SIZE };

	TRY(choose_dir(&packer, dir));
	TRY(module_index_read(&packer.index, &tree_system, packer.dir));
	if (wishes->list)
		TRY(module_index_read_list(&packer.index, &tree_system, wishes->list,
					   &packer.names));
	vec_each(name, wishes->named)
		TRY(vec_push(&packer.names, *name));
	TRY(add_implied(&packer, wishes->implied));
	TRY(choose_modules(&packer));
	vec_each(module, &packer.packed)
		TRY(copy_module(&packer, *module, target));
	return add_indexes(&packer);
}
