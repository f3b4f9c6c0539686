/* Looks modules up by name and by alias, and adds to the tables behind that. */
#include "modload/index.h"

#include <fnmatch.h>

#include "common/str.h"
#include "modload/index_edit.h"

static const char *const extensions[] = { ".ko", ".ko.gz", ".ko.xz", ".ko.zst" };

bool module_name(const char *path, char name[MODULE_NAME_SIZE])
{
	const char *file = str_basename(path);
	size_t length = strlen(file);

	for (size_t i = 0; i < ARRAY_SIZE(extensions); i++) {
		if (str_ends_with(file, extensions[i])) {
			length -= strlen(extensions[i]);
			break;
		}
	}
	if (!length || length >= MODULE_NAME_SIZE)
		return false;
	for (size_t i = 0; i < length; i++)
		name[i] = (char)(file[i] == '-' ? '_' : file[i]);
	name[length] = '\0';
	return true;
}

struct module *module_index_find(const struct module_index *index, const char *name)
{
	char key[MODULE_NAME_SIZE];

	return module_name(name, key) ? map_get(&index->by_name, key) : NULL;
}

struct error *module_index_intern(struct module_index *index, const char *name,
				  struct module **module)
{
	char key[MODULE_NAME_SIZE];

	if (!module_name(name, key))
		return error_new("'%.64s' is not a module name", name);
	*module = map_get(&index->by_name, key);
	if (*module)
		return NULL;

	*module = TRY_ALLOC(arena_alloc(&index->arena, sizeof(**module)));
	(*module)->name = TRY_ALLOC(arena_strdup(&index->arena, key));
	TRY(vec_push(&index->modules, *module));
	return map_put(&index->by_name, (*module)->name, *module);
}

/* Within brackets a dash makes a range, and stays. */
static void unify_dashes(char *alias)
{
	bool in_brackets = false;

	for (; *alias; alias++) {
		if (*alias == '[' || *alias == ']')
			in_brackets = *alias == '[';
		else if (*alias == '-' && !in_brackets)
			*alias = '_';
	}
}

struct error *module_index_add_alias(struct module_index *index, char *pattern,
				     struct module *module)
{
	struct module_alias *alias = arena_alloc(&index->arena, sizeof(*alias));
	size_t fixed = strcspn(pattern, "*?[\\");

	unify_dashes(pattern);
	const char *prefix = pattern[fixed] ? arena_copy(&index->arena, pattern, fixed) : pattern;

	if (!alias || !prefix)
		return error_no_memory();
	*alias = (struct module_alias){ .pattern = pattern,
					.module = module,
					.position = index->aliases.count,
					.previous = map_get(&index->alias_by_prefix, prefix) };
	index->longest_prefix = MAX(index->longest_prefix, fixed);
	TRY(vec_push(&index->aliases, alias));
	return map_put(&index->alias_by_prefix, prefix, alias);
}

static int compare_positions(const void *left, const void *right)
{
	size_t a = *(const size_t *)left, b = *(const size_t *)right;

	return (a > b) - (a < b);
}

/* Only a pattern whose fixed start is a prefix of the name can match, so the rest are not tried. */
struct error *module_index_match(const struct module_index *index, const char *name,
				 struct module_list *modules)
{
	AUTO(vec_free) VEC(size_t) found = { 0 };
	AUTO_FREE char *key = TRY_ALLOC(strdup(name));

	unify_dashes(key);
	for (size_t length = 0, last = strnlen(key, index->longest_prefix); length <= last;
	     length++) {
		char cut = key[length];

		key[length] = '\0';
		const struct module_alias *alias = map_get(&index->alias_by_prefix, key);

		key[length] = cut;
		for (; alias; alias = alias->previous)
			if (!fnmatch(alias->pattern, key, 0))
				TRY(vec_push(&found, alias->position));
	}
	if (found.count > 1)
		qsort(found.items, found.count, sizeof(*found.items), compare_positions);
	vec_each(position, &found)
		TRY(vec_push(modules, index->aliases.items[*position]->module));
	return NULL;
}

void module_index_free(struct module_index *index)
{
	vec_each(module, &index->modules) {
		vec_free(&(*module)->soft_before);
		vec_free(&(*module)->soft_after);
	}
	vec_free(&index->modules);
	vec_free(&index->aliases);
	map_free(&index->by_name);
	map_free(&index->alias_by_prefix);
	arena_free(&index->arena);
	*index = (struct module_index){ 0 };
}
