/* Finds, lists and mounts flattened APEXes. */
#include "secondstage/startup/flattened_apex.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <sys/mount.h>

#include "common/file.h"
#include "common/log.h"
#include "common/protobuf.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "secondstage/rc/apex.h"

#define INFO_LIST RC_APEX_DIR "/apex-info-list.xml"
#define BAD_MANIFEST "apex-bad-manifest"
#define MANIFEST_SIZE_MAX MIB
#define FIELD_NAME PROTOBUF_KEY(1, PROTOBUF_SIZED)
#define FIELD_VERSION PROTOBUF_KEY(2, PROTOBUF_VARINT)
#define FIELD_VERSION_NAME PROTOBUF_KEY(5, PROTOBUF_SIZED)

/* Of two APEXes with one name, the later is mounted over the earlier. */
static const char *const sources[] = { "/system/apex", "/system_ext/apex", "/product/apex",
				       "/vendor/apex" };

static struct error *parse_manifest(struct flattened_apex *apex, struct arena *arena,
				    struct span rest)
{
	for (struct protobuf_field field; rest.size;) {
		if (!protobuf_take(&rest, &field))
			return error_fault(BAD_MANIFEST, "the manifest is cut short or garbled");
		if (field.key == FIELD_VERSION)
			apex->version = (int64_t)field.number;
		else if (field.key == FIELD_NAME || field.key == FIELD_VERSION_NAME)
			*(field.key == FIELD_NAME ? &apex->name : &apex->version_name) = TRY_ALLOC(
				arena_copy(arena, field.content.data, field.content.size));
	}
	if (!*apex->name || *apex->name == '.' || strchr(apex->name, '/'))
		return error_fault(BAD_MANIFEST, "'%s' is no name for an APEX", apex->name);
	return NULL;
}

struct error *flattened_apexes_add(struct flattened_apexes *apexes, const char *path,
				   struct span manifest)
{
	struct flattened_apex apex = { path, .name = "", .version_name = "" };

	TRY(parse_manifest(&apex, &apexes->arena, manifest));
	return vec_push(&apexes->list, apex);
}

static struct error *add_apex(struct flattened_apexes *apexes, const struct tree *tree,
			      const char *path)
{
	AUTO(buf_free) struct buf manifest = { 0 };
	char file[PATH_MAX];
	enum tree_kind kind;

	TRY(tree_kind(tree, path, &kind));
	if (kind != TREE_DIR)
		return NULL;
	TRY(str_format(file, sizeof(file), "%s/apex_manifest.pb", path));
	TRY_IN(tree_read(tree, file, MANIFEST_SIZE_MAX, &manifest), "%s is no APEX", path);
	TRY_IN(flattened_apexes_add(apexes, path, (struct span){ manifest.data, manifest.size }),
	       "%s", file);
	return NULL;
}

static struct error *add_all_in(struct flattened_apexes *apexes, const struct tree *tree,
				const char *source)
{
	AUTO(vec_free) struct strvec names = { 0 };

	if (tree_has(tree, source))
		TRY(tree_list(tree, source, &apexes->arena, &names));
	vec_each(name, &names) {
		const char *path = TRY_ALLOC(arena_printf(&apexes->arena, "%s/%s", source, *name));

		if (**name != '.')
			log_failure(LEVEL_ERROR, add_apex(apexes, tree, path));
	}
	return NULL;
}

struct error *flattened_apexes_find(struct flattened_apexes *apexes, const struct tree *tree)
{
	for (size_t i = 0; i < ARRAY_SIZE(sources); i++)
		TRY(add_all_in(apexes, tree, sources[i]));
	return NULL;
}

static void append_attribute(struct buf *out, const char *name, const char *value)
{
	buf_printf(out, " %s=\"", name);
	for (; *value; value++)
		buf_printf(out, strchr("\"&<>", *value) ? "&#%d;" : "%c", *value);
	buf_puts(out, "\"");
}

struct error *flattened_apexes_describe(const struct flattened_apexes *apexes, struct buf *out)
{
	buf_puts(out, "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<apex-info-list>\n");
	vec_each(apex, &apexes->list) {
		buf_puts(out, "    <apex-info");
		append_attribute(out, "moduleName", apex->name);
		append_attribute(out, "modulePath", apex->path);
		append_attribute(out, "preinstalledModulePath", apex->path);
		buf_printf(out, " versionCode=\"%" PRId64 "\"", apex->version);
		append_attribute(out, "versionName", apex->version_name);
		buf_puts(out, " isFactory=\"true\" isActive=\"true\" lastUpdateMillis=\"0\">\n"
			      "    </apex-info>\n");
	}
	buf_puts(out, "</apex-info-list>\n");
	return buf_check(out);
}

void flattened_apexes_free(struct flattened_apexes *apexes)
{
	vec_free(&apexes->list);
	arena_free(&apexes->arena);
}

static struct error *bind_apex(const struct flattened_apex *apex)
{
	char target[PATH_MAX];

	TRY(str_format(target, sizeof(target), RC_APEX_DIR "/%s", apex->name));
	TRY(file_make_dirs(target, 0755));
	TRY_SYS(mount(apex->path, target, NULL, MS_BIND, NULL), "cannot bind %s to %s", apex->path,
		target);
	return NULL;
}

static struct error *write_list(const struct flattened_apexes *apexes)
{
	AUTO(buf_free) struct buf list = { 0 };
	AUTO_FD int fd = open(INFO_LIST, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);

	TRY_SYS(fd, "cannot create " INFO_LIST);
	TRY(flattened_apexes_describe(apexes, &list));
	return fd_write_all(fd, INFO_LIST, list.data, list.size);
}

struct error *flattened_apexes_mount(void)
{
	AUTO(flattened_apexes_free) struct flattened_apexes apexes = { 0 };

	TRY(flattened_apexes_find(&apexes, &tree_system));
	vec_each(apex, &apexes.list)
		TRY(bind_apex(apex));
	TRY(write_list(&apexes));
	log_failure(LEVEL_ERROR, label_restore(INFO_LIST, 0));
	return NULL;
}
