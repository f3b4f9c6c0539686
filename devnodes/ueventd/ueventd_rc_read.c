/* Finds the ueventd.rc files, and follows their imports. */
#include "common/str.h"
#include "devnodes/ueventd/ueventd_rc.h"

#define MAIN_FILE "/system/etc/ueventd.rc"
/* Devices launched with Android 13 or later may not use the older paths. */
#define FIRST_API_WITHOUT_LEGACY 33

struct reader {
	struct ueventd_rc *rc;
	const struct ueventd_rc_source *source;
	unsigned files_read;
};

struct open_file {
	const char *path;
	const struct open_file *importer;
};

static struct error *read_path(struct reader *reader, const char *path,
			       const struct open_file *importer);

static struct error *expand(const struct ueventd_rc_source *source, const char *text,
			    struct buf *out)
{
	if (source->expand)
		TRY(source->expand(text, out));
	else if (strchr(text, '$'))
		return error_new("there are no properties here to expand in '%s'", text);
	else
		buf_puts(out, text);
	return buf_check(out);
}

/* AOSP's own file imports those of partitions that a device need not have. */
static struct error *read_import(struct reader *reader, const char *text,
				 const struct open_file *importer)
{
	AUTO(buf_free) struct buf path = { 0 };
	enum tree_kind kind;

	TRY(expand(reader->source, text, &path));
	TRY(tree_kind(reader->source->tree, buf_text(&path), &kind));
	return kind == TREE_ABSENT ? NULL : read_path(reader, buf_text(&path), importer);
}

static struct error *read_file(struct reader *reader, const char *path,
			       const struct open_file *importer)
{
	AUTO(vec_free) struct ueventd_rc_imports imports = { 0 };
	const struct open_file self = { path, importer };
	struct text text;

	for (; importer; importer = importer->importer)
		if (str_equal(importer->path, path))
			return error_new("the imports form a loop: %s is being read already", path);
	if (++reader->files_read > UEVENTD_RC_MAX_FILES)
		return error_new("more than %d files are imported", UEVENTD_RC_MAX_FILES);
	TRY(text_from_tree(&text, &reader->rc->arena, reader->source->tree, path));
	TRY(ueventd_rc_parse(reader->rc, reader->source->ids, &text, &imports));
	vec_each(import, &imports)
		TRY(ueventd_rc_skip(reader->rc, text.name, import->line,
				    read_import(reader, import->path, &self)));
	return NULL;
}

static struct error *read_path(struct reader *reader, const char *path,
			       const struct open_file *importer)
{
	AUTO(vec_free) struct strvec names = { 0 };
	const struct tree *tree = reader->source->tree;
	enum tree_kind kind;

	TRY(tree_kind(tree, path, &kind));
	if (kind != TREE_DIR)
		return read_file(reader, path, importer);
	TRY(tree_list(tree, path, &reader->rc->arena, &names));
	vec_each(name, &names) {
		const char *file =
			TRY_ALLOC(arena_printf(&reader->rc->arena, "%s/%s", path, *name));

		TRY(tree_kind(tree, file, &kind));
		if (kind == TREE_FILE)
			TRY(read_file(reader, file, importer));
	}
	return NULL;
}

struct error *ueventd_rc_read(struct ueventd_rc *rc, const struct ueventd_rc_source *source,
			      const char *path)
{
	return read_path(&(struct reader){ .rc = rc, .source = source }, path, NULL);
}

static struct error *allows_legacy(const struct ueventd_rc_source *source, bool *allowed)
{
	AUTO(buf_free) struct buf text = { 0 };
	uint64_t level;

	TRY(expand(source, "${ro.product.first_api_level:-none}", &text));
	*allowed = str_to_u64(buf_text(&text), 10, &level) && level < FIRST_API_WITHOUT_LEGACY;
	return NULL;
}

static struct error *read_legacy(struct reader *reader, const char *pattern, bool allowed)
{
	AUTO(buf_free) struct buf path = { 0 };

	if (allowed)
		return read_import(reader, pattern, NULL);
	TRY(expand(reader->source, pattern, &path));
	if (tree_has(reader->source->tree, buf_text(&path)))
		log_warning("%s is not read on a device launched with Android 13 or later; fix: "
			    "move it to /vendor/etc/ueventd.rc",
			    buf_text(&path));
	return NULL;
}

/* A file that cannot be read costs its rules, but the system still gets its nodes. */
struct error *ueventd_rc_read_default(struct ueventd_rc *rc, const struct ueventd_rc_source *source)
{
	static const char *const legacy[] = { "/vendor/ueventd.rc", "/odm/ueventd.rc",
					      "/ueventd.${ro.hardware:-unknown}.rc" };
	struct reader reader = { .rc = rc, .source = source };
	bool allowed = false;

	TRY(ueventd_rc_skip(rc, NULL, 0, read_import(&reader, MAIN_FILE, NULL)));
	if (!source->expand)
		return NULL;
	TRY(allows_legacy(source, &allowed));
	for (size_t i = 0; i < ARRAY_SIZE(legacy); i++)
		TRY(ueventd_rc_skip(rc, NULL, 0, read_legacy(&reader, legacy[i], allowed)));
	return NULL;
}
