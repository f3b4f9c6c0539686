/* Finds each partition's share of a *_contexts file. */
#include "devnodes/label/context_files.h"

#include <ctype.h>
#include <limits.h>

#include "common/str.h"

static const struct share {
	const char *dir;
	const char *prefix;
} shares[] = {
	{ "/system/etc/selinux", "plat" },           { CONTEXT_FILES_APEX_DIR, "apex" },
	{ "/system_ext/etc/selinux", "system_ext" }, { "/product/etc/selinux", "product" },
	{ "/vendor/etc/selinux", "vendor" },         { "/odm/etc/selinux", "odm" },
};

/* A recovery ramdisk has no partitions, and keeps copies in its root. */
static struct error *read_share(const struct tree *tree, const struct share *share,
				const char *kind, struct arena *arena, struct text *text)
{
	char path[PATH_MAX];

	TRY(str_format(path, sizeof(path), "%s/%s_%s", share->dir, share->prefix, kind));
	if (!tree_has(tree, path))
		TRY(str_format(path, sizeof(path), "/%s_%s", share->prefix, kind));
	return text_from_tree(text, arena, tree, path);
}

struct error *context_files_read(const struct tree *tree, const char *kind, struct arena *arena,
				 context_file_parser *parse, void *context)
{
	for (size_t i = 0; i < ARRAY_SIZE(shares); i++) {
		struct text text;
		struct error *error = read_share(tree, &shares[i], kind, arena, &text);

		if (!error)
			TRY(parse(context, &text));
		else if (error->code == ENOENT)
			error_free(error);
		else if (i == 0 || error->code == ENOMEM)
			return error;
		else /* The platform's own files and properties work without the others. */
			log_failure(LEVEL_ERROR, error);
	}
	return NULL;
}

bool context_is_well_formed(const char *context)
{
	const char *first = strchr(context, ':');

	for (const char *at = context; *at; at++)
		if (!isalnum((unsigned char)*at) && !strchr("_-.,:", *at))
			return false;
	return first && strchr(first + 1, ':') && strlen(context) <= NAME_MAX;
}
