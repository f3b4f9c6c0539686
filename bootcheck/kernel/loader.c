/*
 * Makes the kernel's checks in the kernel's order. A refusal is put in the kernel's own words and
 * goes through the boot's explanation, so both give one fault for one cause.
 */
#include "bootcheck/kernel/loader.h"

#include <limits.h>
#include <sys/stat.h>

#include "bootcheck/files/view.h"
#include "common/log.h"
#include "common/str.h"
#include "modload/explain.h"

#define LAYOUT_SYMBOL "module_layout"
#define SIGNATURE_MARK "~Module signature appended~\n"
#define READ_BUDGET (512 * MIB)
/* A stream that fails does not tell how much it unpacked first. */
#define DAMAGE_COST (READ_BUDGET / 8)

struct file {
	const char *path;
	enum compression packing;
	struct error *fault; /* why it is no module, or NULL */
	struct module_elf elf;
	struct module_symbols imports;
	struct module_symbols exports;
	const struct module_symbol *layout; /* NULL if it has no symbol versions */
};

struct attempt {
	struct loader *loader;
	const struct file *file;
	struct buf log;
};

static struct error *parse(struct loader *loader, struct file *file, struct span stored)
{
	struct span plain;

	if (loader->spent >= READ_BUDGET)
		return error_fault(TREE_UNREADABLE,
				   "too many modules before it are large or damaged");
	file->packing = compression_detect(stored);

	struct error *error = compression_unpack(&stored, MODULE_MAX_SIZE, &loader->arena, &plain);

	loader->spent += error ? DAMAGE_COST : plain.size;
	TRY(error);
	TRY(module_elf_parse(&file->elf, plain.data, plain.size));
	TRY(module_elf_imports(&file->elf, &file->imports));
	vec_each(symbol, &file->imports)
		if (symbol->has_crc && str_equal(symbol->name, LAYOUT_SYMBOL))
			file->layout = symbol;
	return module_elf_exports(&file->elf, &file->exports);
}

/* Sets *result to NULL if there is no such file. */
static struct error *open_file(struct loader *loader, const char *path, const struct file **result)
{
	const struct rootfs_file *stored = path ? rootfs_find(loader->rootfs, path, true) : NULL;

	*result = stored ? map_get(&loader->files, path) : NULL;
	if (*result || !stored || !S_ISREG(stored->entry->mode))
		return NULL;

	struct file *file = TRY_ALLOC(arena_alloc(&loader->arena, sizeof(*file)));

	file->path = TRY_ALLOC(arena_strdup(&loader->arena, path));
	TRY(map_put(&loader->files, file->path, file));
	file->fault = parse(loader, file, stored->entry->data);
	if (file->fault) {
		file->fault = error_context(file->fault, "%s", path);
		if (file->fault->code != ENOMEM && !error_is(file->fault, TREE_UNREADABLE))
			file->fault->id = "module-invalid";
	}
	*result = file;
	return NULL;
}

static const struct file *typical_file(const struct loader *loader)
{
	return CONTAINER_OF(loader->typical, struct file, elf);
}

static bool are_alike(const struct file *a, const struct file *b)
{
	return a->elf.machine == b->elf.machine &&
	       (a->layout && b->layout ? a->layout->crc == b->layout->crc
				       : str_equal(a->elf.vermagic, b->elf.vermagic));
}

/* Each module that differs cancels one that agrees, which leaves the majority if there is one. */
struct error *loader_survey(void *context, const struct module *module, bool *present)
{
	struct loader *loader = context;
	const struct file *file;

	TRY(open_file(loader, module->path, &file));
	*present = !file;
	if (file)
		TRY(vec_push(&loader->surveyed,
			     TRY_ALLOC(arena_strdup(&loader->arena, module->name))));
	if (!file || file->fault)
		return NULL;
	if (!loader->lead)
		loader->typical = &file->elf;
	if (are_alike(typical_file(loader), file))
		loader->lead++;
	else
		loader->lead--;
	return NULL;
}

static const char *wanted_vermagic(const struct loader *loader)
{
	return loader->kernel->vermagic ?: loader->typical->vermagic ?: "";
}

static const char *wanted_machine(const struct loader *loader)
{
	enum arch arch = loader->kernel->arch ?: arch_of_elf(loader->typical->file);

	return arch_name(arch);
}

static const struct module_symbol *find_symbol(const struct loader *loader, const char *name)
{
	return map_get(&loader->kernel->exports, name) ?: map_get(&loader->symbols, name);
}

/* With the kernel's symbols unknown, the majority of the modules stands for it. */
static const struct module_symbol *wanted_layout(const struct loader *loader)
{
	return loader->kernel->exports.count ? find_symbol(loader, LAYOUT_SYMBOL)
					     : typical_file(loader)->layout;
}

static bool find_crc(const void *loader, const char *name, uint32_t *crc)
{
	const struct module_symbol *symbol =
		str_equal(name, LAYOUT_SYMBOL) ? wanted_layout(loader) : find_symbol(loader, name);

	*crc = symbol ? symbol->crc : 0;
	return symbol && symbol->has_crc;
}

#define complain(attempt, format, ...)                                                             \
	buf_printf(&(attempt)->log, "%s: " format "\n", (attempt)->file->elf.name ?: "",           \
		   __VA_ARGS__)

static struct error *refuse(struct attempt *attempt, int code)
{
	const struct loader *loader = attempt->loader;
	const char *vermagic = wanted_vermagic(loader);
	AUTO_FREE char *release = TRY_ALLOC(strndup(vermagic, strcspn(vermagic, " ")));

	TRY(buf_check(&attempt->log));
	return module_explain(
		&(struct module_refusal){ .path = attempt->file->path,
					  .code = code,
					  .unpacked = true,
					  .image = attempt->file->elf.file,
					  .release = loader->kernel->release ?: release,
					  .machine = wanted_machine(loader),
					  .kernel_log = (char *)attempt->log.data,
					  .find_crc = find_crc,
					  .context = loader });
}

/* The one format that the kernel unpacks, if any. */
static enum compression kernel_packing(const struct kernel *kernel)
{
	if (kernel_has(kernel, "MODULE_DECOMPRESS", "decompression failed with status") !=
	    KERNEL_YES)
		return COMPRESSION_NONE;
	if (kernel_has(kernel, "MODULE_COMPRESS_XZ", "not an xz compressed") == KERNEL_YES)
		return COMPRESSION_XZ;
	if (kernel_has(kernel, "MODULE_COMPRESS_ZSTD", "ZSTD-decompression") == KERNEL_YES)
		return COMPRESSION_ZSTD;
	return COMPRESSION_NONE;
}

static struct error *needs_plain(const struct file *file)
{
	struct error *error =
		module_explain_packing(file->path, compression_name(file->packing), NULL);

	error_wanted(error, "plain ELF, since Android's own init passes a module on as it is");
	return error;
}

/* Kindling's first stage unpacks gzip itself, and asks the kernel to unpack other formats. */
static struct error *check_packing(struct loader *loader, const struct file *file)
{
	if (file->packing == COMPRESSION_NONE)
		return NULL;
	if (loader->plain_only)
		return needs_plain(file);
	if (file->packing == COMPRESSION_GZIP || file->packing == loader->packing)
		return NULL;
	if (!loader->kernel->release &&
	    (file->packing == COMPRESSION_XZ || file->packing == COMPRESSION_ZSTD))
		return NULL;
	loader->packing = kernel_packing(loader->kernel);
	if (file->packing == loader->packing)
		return NULL;
	return module_explain_packing(file->path, compression_name(file->packing),
				      loader->packing ? compression_name(loader->packing) : NULL);
}

static bool is_signed(struct span file)
{
	size_t length = strlen(SIGNATURE_MARK);

	return file.size >= length && span_has_at(file, file.size - length, SIGNATURE_MARK, length);
}

static bool disagree(const struct module_symbol *a, const struct module_symbol *b)
{
	return a && b && a->has_crc && b->has_crc && a->crc != b->crc;
}

/* With symbol versions, the release in the version magic does not count. */
static bool has_right_version(struct attempt *attempt)
{
	const struct loader *loader = attempt->loader;
	const struct file *file = attempt->file;
	const char *wanted = wanted_vermagic(loader), *found = file->elf.vermagic;

	if (disagree(wanted_layout(loader), file->layout)) {
		complain(attempt, "disagrees about version of symbol %s", LAYOUT_SYMBOL);
		return false;
	}
	if (!found || !*wanted ||
	    (file->layout ? str_equal(strchrnul(wanted, ' '), strchrnul(found, ' '))
			  : str_equal(wanted, found)))
		return true;
	complain(attempt, "version magic '%s' should be '%s'", found, wanted);
	return false;
}

/* With the kernel's symbols unknown, what a module's own dependency would export is still known. */
static struct error *add_withheld(struct attempt *attempt, const char *name, struct map *withheld)
{
	const char *path = attempt->file->path, *base = str_basename(path);
	char key[MODULE_NAME_SIZE], sibling[PATH_MAX];
	const struct file *needed;

	if (!module_name(name, key) || map_get(&attempt->loader->loaded, key))
		return NULL;
	TRY(str_format(sibling, sizeof(sibling), "%.*s%s%s", (int)(base - path), path, name,
		       strstr(base, ".ko") ?: ""));
	TRY(open_file(attempt->loader, sibling, &needed));
	if (!needed) {
		log_failure(LEVEL_WARNING,
			    error_fault("module-unresolved-symbol",
					"%s depends on %s, which is not loaded before it", path,
					name));
		return NULL;
	}
	vec_each(symbol, &needed->exports)
		TRY(map_put(withheld, symbol->name, symbol));
	return NULL;
}

static struct error *list_withheld(struct attempt *attempt, struct map *withheld)
{
	AUTO_FREE char *list =
		TRY_ALLOC(strdup(module_elf_info(&attempt->file->elf, "depends") ?: ""));
	char *rest = list;

	for (const char *name; (name = str_token(&rest, ","));)
		TRY(add_withheld(attempt, name, withheld));
	return NULL;
}

static struct error *check_symbols(struct attempt *attempt)
{
	const struct loader *loader = attempt->loader;
	AUTO(map_free) struct map withheld = { 0 };
	bool complete = loader->kernel->exports.count;
	int code = 0;

	if (!complete)
		TRY(list_withheld(attempt, &withheld));
	vec_each(import, &attempt->file->imports) {
		const struct module_symbol *export = find_symbol(loader, import->name);

		if (disagree(export, import)) {
			complain(attempt, "disagrees about version of symbol %s", import->name);
			code = EINVAL;
		} else if (!export && !import->weak &&
			   (complete || map_get(&withheld, import->name)) &&
			   !str_equal(import->name, "_GLOBAL_OFFSET_TABLE_")) {
			complain(attempt, "Unknown symbol %s", import->name);
			code = code ?: ENOENT;
		}
	}
	return code ? refuse(attempt, code) : NULL;
}

static struct error *judge(struct attempt *attempt)
{
	struct loader *loader = attempt->loader;
	const struct file *file = attempt->file;

	if (file->fault)
		return error_copy(file->fault);
	if (kernel_has(loader->kernel, "MODULES", NULL) == KERNEL_NO)
		return refuse(attempt, ENOSYS);
	TRY(check_packing(loader, file));
	if (loader->signatures_enforced && !is_signed(file->elf.file))
		return refuse(attempt, EKEYREJECTED);
	if (!str_equal(wanted_machine(loader), arch_name(arch_of_elf(file->elf.file))) ||
	    !has_right_version(attempt))
		return refuse(attempt, ENOEXEC);
	return check_symbols(attempt);
}

static struct error *admit(struct loader *loader, const char *name, const struct file *file)
{
	const char *kept = TRY_ALLOC(arena_strdup(&loader->arena, name));

	vec_each(symbol, &file->exports)
		TRY(map_put(&loader->symbols, symbol->name, symbol));
	vec_each(symbol, &file->imports)
		if (!symbol->weak && !find_symbol(loader, symbol->name))
			TRY(map_put(&loader->symbols, symbol->name, symbol));
	TRY(map_put(&loader->loaded, kept, loader));
	return vec_push(&loader->order, kept);
}

struct error *loader_insert(void *context, const struct module *module, bool *present)
{
	struct loader *loader = context;
	struct attempt attempt = { .loader = loader };

	TRY(open_file(loader, module->path, &attempt.file));
	if (attempt.file && !attempt.file->fault && !loader->typical)
		loader->typical = &attempt.file->elf;

	AUTO(error_release)
	struct error *error = attempt.file ? judge(&attempt) : module_explain_missing(module);

	buf_free(&attempt.log);
	*present = error && kernel_shows_module(loader->kernel, module->name);
	if (error)
		return *present ? NULL : TAKE(error);
	return admit(loader, module->name, attempt.file);
}

void loader_free(struct loader *loader)
{
	map_each(entry, &loader->files) {
		struct file *file = entry->value;

		error_free(file->fault);
		vec_free(&file->imports);
		vec_free(&file->exports);
	}
	map_free(&loader->files);
	map_free(&loader->symbols);
	map_free(&loader->loaded);
	vec_free(&loader->order);
	vec_free(&loader->surveyed);
	arena_free(&loader->arena);
}
