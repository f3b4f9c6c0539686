/* Walks the structure block of a flattened device tree. */
#include "bootcheck/files/device_tree.h"

#include <limits.h>

#include "common/str.h"
#include "modload/elf.h"

#define KEPT_NODE "/firmware"
#define ANDROID_NODE KEPT_NODE "/android"
#define MAX_PATH 512
#define MAX_KEPT 4096

enum header_field {
	AT_TOTAL_SIZE = 4,
	AT_STRUCTURE = 8,
	AT_STRINGS = 12,
	AT_OLDEST_READER = 24,
	HEADER_SIZE = 40
};
#define OLDEST_READER 16

enum token {
	TOKEN_BEGIN = 1,
	TOKEN_END,
	TOKEN_PROPERTY,
	TOKEN_NOTHING,
};

struct item {
	const char *name;
	bool dir;
	struct span value;
	struct item *children;
	struct item *sibling;
};

struct walk {
	struct device_tree *tree;
	struct span rest;
	struct span strings;
	char path[MAX_PATH]; /* of the open node; "" for the root */
};

static bool take(struct walk *walk, uint64_t size, struct span *part)
{
	uint64_t padded = round_up(size, sizeof(uint32_t));

	if (padded > walk->rest.size)
		return false;
	*part = (struct span){ walk->rest.data, (size_t)size };
	span_skip(&walk->rest, (size_t)padded);
	return true;
}

static struct error *keep(struct walk *walk, struct item found)
{
	struct device_tree *tree = walk->tree;
	struct item *parent = map_get(&tree->by_path, walk->path);
	bool top = !*walk->path && str_equal(found.name, str_basename(KEPT_NODE));

	if ((!parent && !top) || tree->by_path.count >= MAX_KEPT)
		return NULL;

	struct item *item = TRY_ALLOC(arena_copy(&tree->arena, &found, sizeof(found)));
	const char *path =
		TRY_ALLOC(arena_printf(&tree->arena, "%s/%.*s", walk->path, MAX_PATH, found.name));

	if (parent) {
		item->sibling = parent->children;
		parent->children = item;
	}
	return map_put(&tree->by_path, path, item);
}

static struct error *begin_node(struct walk *walk, bool *sound)
{
	const char *name = module_elf_string(walk->rest, 0);
	size_t length = strlen(walk->path);
	struct span stored;

	*sound = name && take(walk, strlen(name) + 1, &stored) &&
		 length + stored.size < sizeof(walk->path) && !strchr(name, '/');
	if (!*sound || !*name)
		return NULL;
	TRY(keep(walk, (struct item){ .name = name, .dir = true }));
	return str_format(walk->path + length, sizeof(walk->path) - length, "/%s", name);
}

static struct error *add_property(struct walk *walk, bool *sound)
{
	struct item item = { 0 };
	struct span header, name;

	*sound = take(walk, 2 * sizeof(uint32_t), &header) &&
		 take(walk, load_be32(header.data), &item.value) &&
		 span_slice(walk->strings, load_be32(header.data + sizeof(uint32_t)), 0, &name);
	if (!*sound)
		return NULL;
	name.size = MIN(MAX_PATH, walk->strings.size - (size_t)(name.data - walk->strings.data));
	item.name = module_elf_string(name, 0);
	return item.name ? keep(walk, item) : NULL;
}

static struct error *read_blob(struct walk *walk)
{
	struct span word;

	for (bool sound = true; sound && take(walk, sizeof(uint32_t), &word);) {
		uint32_t token = load_be32(word.data);
		char *slash = strrchr(walk->path, '/');

		if (token == TOKEN_BEGIN)
			TRY(begin_node(walk, &sound));
		else if (token == TOKEN_PROPERTY)
			TRY(add_property(walk, &sound));
		else if (token == TOKEN_END && slash)
			*slash = '\0';
		else
			sound = token == TOKEN_NOTHING;
	}
	return NULL;
}

/* The size of the blob that `data` starts with, or 0 if its header is not one. */
static size_t open_blob(struct span data, struct walk *walk)
{
	if (data.size < HEADER_SIZE || load_be32(data.data + AT_OLDEST_READER) != OLDEST_READER)
		return 0;

	uint32_t size = load_be32(data.data + AT_TOTAL_SIZE);
	uint32_t structure = load_be32(data.data + AT_STRUCTURE);
	uint32_t strings = load_be32(data.data + AT_STRINGS);

	if (size > data.size || structure > size || strings > size)
		return 0;
	walk->rest = (struct span){ data.data + structure, size - structure };
	walk->strings = (struct span){ data.data + strings, size - strings };
	return size;
}

struct error *device_tree_scan(struct device_tree *tree, struct span data)
{
	const uint8_t *at;

	while (data.size &&
	       (at = memmem(data.data, data.size, DEVICE_TREE_MAGIC, strlen(DEVICE_TREE_MAGIC)))) {
		struct walk walk = { .tree = tree };

		span_skip(&data, (size_t)(at - data.data));

		size_t size = open_blob(data, &walk);

		span_skip(&data, size ?: 1);
		if (size && tree->blobs.count < MAX_KEPT)
			TRY(vec_push(&tree->blobs, (struct span){ at, size }));
		if (!size || map_get(&tree->by_path, ANDROID_NODE))
			continue;
		map_free(&tree->by_path);
		arena_free(&tree->arena);
		TRY(read_blob(&walk));
		if (map_get(&tree->by_path, ANDROID_NODE))
			tree->chosen = (struct span){ at, size };
	}
	return NULL;
}

static bool is_within(const struct device_tree *part, const struct device_tree *whole)
{
	map_each(entry, &part->by_path) {
		const struct item *item = entry->value,
				  *other = map_get(&whole->by_path, entry->key);

		if (str_after(entry->key, ANDROID_NODE) &&
		    (!other || !span_equal(item->value, other->value)))
			return false;
	}
	return true;
}

bool device_tree_equal(const struct device_tree *a, const struct device_tree *b)
{
	return is_within(a, b) && is_within(b, a);
}

static const struct item *item_at(const struct tree *files, const char *path)
{
	static const struct item root = { .dir = true };
	const struct device_tree *tree = files->context;

	return str_equal(path, "/") ? &root : map_get(&tree->by_path, path);
}

static struct error *kind_of(const struct tree *files, const char *path, enum tree_kind *kind)
{
	const struct item *item = item_at(files, path);

	*kind = !item ? TREE_ABSENT : item->dir ? TREE_DIR : TREE_FILE;
	return NULL;
}

static struct error *read_value(const struct tree *files, const char *path, size_t limit,
				struct buf *out)
{
	struct span value = item_at(files, path)->value;

	if (value.size > limit)
		return error_code(EFBIG, "%s", path);
	buf_append(out, value.data, value.size);
	return buf_check(out);
}

static struct error *list_node(const struct tree *files, const char *path,
			       UNUSED struct arena *arena, struct strvec *names)
{
	for (const struct item *item = item_at(files, path)->children; item; item = item->sibling)
		TRY(vec_push(names, item->name));
	return NULL;
}

static struct error *no_link(UNUSED const struct tree *files, const char *path, UNUSED char *out)
{
	return error_code(EINVAL, "%s", path);
}

struct tree device_tree_files(const struct device_tree *tree)
{
	static const struct tree_ops ops = { kind_of, read_value, list_node, no_link };

	return (struct tree){ &ops, tree };
}

void device_tree_free(struct device_tree *tree)
{
	map_free(&tree->by_path);
	arena_free(&tree->arena);
	vec_free(&tree->blobs);
	*tree = (struct device_tree){ 0 };
}
