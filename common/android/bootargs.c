/* Parses the three sources of boot arguments and answers from them in AOSP's order. */
#include "common/android/bootargs.h"

#include <limits.h>

#include "common/str.h"
#include "common/text.h"

#define DEFAULT_DEVICE_TREE "/proc/device-tree/firmware/android"

static struct error *add(struct bootarg_list *list, const char *key, const char *value)
{
	return vec_push(list, (struct bootarg){ key, value });
}

/* Cuts off the next word and drops its quotes. An unclosed quote runs to the end. */
static char *next_word(char **cursor)
{
	char *word = *cursor + strspn(*cursor, " \t\n"), *in = word, *out = word;
	bool quoted = false;

	if (!*word)
		return NULL;
	for (; *in && (quoted || !strchr(" \t\n", *in)); in++) {
		if (*in == '"')
			quoted = !quoted;
		else
			*out++ = *in;
	}
	*cursor = *in ? in + 1 : in;
	*out = '\0';
	return word;
}

struct error *bootargs_add_cmdline(struct bootargs *args, const char *name, const void *data,
				   size_t size)
{
	struct text text;

	TRY(text_from_memory(&text, &args->arena, name, data, size));

	char *cursor = str_trim(text.rest);

	for (char *word; (word = next_word(&cursor));) {
		const char *key = strsep(&word, "=");

		if (*key)
			TRY(add(&args->cmdline, key, word ? word : ""));
	}
	return NULL;
}

/*
 * Rewrites `"a", 'b', c` in place as its elements joined by `separator`. The kernel prints the
 * quoted form, and images hold the bare one.
 */
static const char *join_elements(char *list, char separator)
{
	char *in = list, *out = list;

	for (;;) {
		in += strspn(in, " \t");

		const char *closing = *in == '"' || *in == '\'' ? strchr(in + 1, *in) : NULL;
		const char *start = in + !!closing;
		size_t length = closing ? (size_t)(closing - start) : strcspn(in, ",;#");
		char *after = in + length + (closing ? 2 : 0);

		while (!closing && length && strchr(" \t", start[length - 1]))
			length--;
		after += strspn(after, " \t");

		bool more = *after == ',';

		out = (char *)memmove(out, start, length) + length;
		if (!more)
			break;
		*out++ = separator;
		in = after + 1;
	}
	*out = '\0';
	return list;
}

struct error *bootargs_add_bootconfig(struct bootargs *args, const char *name, const void *data,
				      size_t size)
{
	struct text text;

	TRY(text_from_memory(&text, &args->arena, name, data, size));
	for (char *line; (line = text_statement(&text));) {
		const char *key = str_trim(strsep(&line, "="));

		if (key[strcspn(key, " \t{}+:")]) {
			text_warning(&text, "'%s' is skipped: only lines of key=value are read",
				     key);
			continue;
		}

		/* A device's name may hold a comma, so that list alone is separated by spaces. */
		bool devices = str_equal(key, "androidboot.boot_devices") ||
			       str_equal(key, "androidboot.boot_device");

		if (*key)
			TRY(add(&args->bootconfig, key,
				line ? join_elements(line, devices ? ' ' : ',') : ""));
	}
	return NULL;
}

static struct error *add_device_tree_property(struct bootargs *args, const struct tree *tree,
					      const char *name)
{
	char path[PATH_MAX], *value;
	enum tree_kind kind;

	TRY(str_format(path, sizeof(path), "%s/%s", bootargs_device_tree_dir(args), name));
	TRY(tree_kind(tree, path, &kind));
	if (kind != TREE_FILE || !strcmp(name, "name") || !strcmp(name, "compatible"))
		return NULL;
	TRY(tree_read_value(tree, path, &args->arena, &value));

	const char *key = TRY_ALLOC(arena_printf(&args->arena, "androidboot.%s", name));

	return value ? add(&args->device_tree, key, value) : NULL;
}

struct error *bootargs_add_device_tree(struct bootargs *args, const struct tree *tree)
{
	AUTO(vec_free) struct strvec names = { 0 };
	char path[PATH_MAX], *compatible;
	const char *given = bootargs_get(args, "androidboot.android_dt_dir");

	if (given && *given)
		args->device_tree_dir = TRY_ALLOC(
			arena_copy(&args->arena, given, strlen(given) - str_ends_with(given, "/")));
	TRY(str_format(path, sizeof(path), "%s/compatible", bootargs_device_tree_dir(args)));
	TRY(tree_read_value(tree, path, &args->arena, &compatible));
	if (!str_equal(compatible, "android,firmware"))
		return NULL;
	TRY(tree_list(tree, bootargs_device_tree_dir(args), &args->arena, &names));
	vec_each(name, &names)
		TRY(add_device_tree_property(args, tree, *name));
	return NULL;
}

struct error *bootargs_load(struct bootargs *args, const struct tree *tree)
{
	AUTO(buf_free) struct buf content = { 0 };

	TRY(tree_read(tree, "/proc/cmdline", TEXT_MAX_SIZE, &content));
	TRY(bootargs_add_cmdline(args, "/proc/cmdline", content.data, content.size));
	buf_truncate(&content, 0);

	AUTO(error_release)
	struct error *error = tree_read(tree, "/proc/bootconfig", TEXT_MAX_SIZE, &content);

	if (error && error->code != ENOENT)
		return TAKE(error);
	TRY(bootargs_add_bootconfig(args, "/proc/bootconfig", content.data, content.size));
	return bootargs_add_device_tree(args, tree);
}

void bootargs_free(struct bootargs *args)
{
	vec_free(&args->cmdline);
	vec_free(&args->bootconfig);
	vec_free(&args->device_tree);
	arena_free(&args->arena);
	args->device_tree_dir = NULL;
}

const char *bootarg_find(const struct bootarg_list *list, const char *key)
{
	vec_each(arg, list)
		if (!strcmp(arg->key, key))
			return arg->value;
	return NULL;
}

const char *bootargs_get(const struct bootargs *args, const char *key)
{
	const char *value = bootarg_find(&args->device_tree, key);

	if (!value)
		value = bootarg_find(&args->bootconfig, key);
	return value ? value : bootarg_find(&args->cmdline, key);
}

const char *bootargs_slot_suffix(const struct bootargs *args)
{
	const char *suffix = bootargs_get(args, "androidboot.slot_suffix");

	if (suffix || !bootargs_linux_init(args))
		return suffix ? suffix : "";

	const char *label = str_after(bootargs_get(args, "root") ?: "", "PARTLABEL=") ?: "";
	const char *name = bootargs_get(args, "rauc.slot") ?: "";

	if (str_ends_with(label, "_a") || str_ends_with(label, "_b"))
		return strrchr(label, '_');
	return !strcasecmp(name, "a") ? "_a" : !strcasecmp(name, "b") ? "_b" : "";
}

const char *bootargs_linux_init(const struct bootargs *args)
{
	const char *init = bootargs_get(args, "kindling.init");

	return init && *init ? init : NULL;
}

bool bootargs_unlocked(const struct bootargs *args)
{
	return str_equal(bootargs_get(args, "androidboot.verifiedbootstate"), "orange");
}

const char *bootargs_device_tree_dir(const struct bootargs *args)
{
	return args->device_tree_dir ? args->device_tree_dir : DEFAULT_DEVICE_TREE;
}
