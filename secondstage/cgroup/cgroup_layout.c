/* Learns what a system's libprocessgroup expects, and encodes cgroup.rc for it. */
#include "secondstage/cgroup/cgroup_layout.h"

#include <limits.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"

#define MAX_LIBRARY_SIZE (16 * MIB)

#define RC_VERSION 1
#define RC_NAME_SIZE 16
#define RC_PATH_SIZE 32

enum rc_flag {
	RC_MOUNTED = 1,
	RC_NEEDS_ACTIVATION = 2,
	RC_OPTIONAL = 4
};

static struct error *read_library(const struct tree *tree, const char *name, struct buf *content)
{
	char path[PATH_MAX];

	TRY(str_format(path, sizeof(path), "/system/%s/%s",
		       tree_has(tree, "/system/lib64") ? "lib64" : "lib", name));
	return tree_has(tree, path) ? tree_read(tree, path, MAX_LIBRARY_SIZE, content) : NULL;
}

/*
 * Neither the file's version nor a property tells the layouts apart, and one of them is a build
 * flag. A library holds the text only if it was built for the layout.
 */
static bool library_has(const struct tree *tree, const char *name, const char *text,
			enum release_trait otherwise)
{
	AUTO(buf_free) struct buf content = { 0 };

	if (log_failure(LEVEL_WARNING, read_library(tree, name, &content)) || !content.size)
		return release_has(otherwise);
	return memmem(content.data, content.size, text, strlen(text)) != NULL;
}

struct cgroup_layout cgroup_layout_of(const struct tree *tree)
{
	return (struct cgroup_layout){
		.has_rc = library_has(tree, "libcgrouprc.so", CGROUP_RC_PATH, TRAIT_CGROUP_RC),
		.rc_has_depth = library_has(tree, "libcgrouprc.so", "getMaxActivationDepth",
					    TRAIT_CGROUP_RC_DEPTH),
		.isolates_apps = library_has(tree, "libprocessgroup.so", "/system/uid_%u",
					     TRAIT_CGROUP_APP_ISOLATION),
	};
}

/* Readers map the file, so numbers are in the machine's own order. */
static void append_number(struct buf *out, uint32_t number)
{
	buf_append(out, &number, sizeof(number));
}

static void append_padded(struct buf *out, const char *text, size_t size)
{
	buf_puts(out, text);
	buf_extend(out, size - strlen(text));
}

/* As in AOSP, an optional controller counts as mounted even if the kernel lacks it. */
static uint32_t flags_of(const struct cgroup_controller *controller)
{
	return (controller->mounted ? RC_MOUNTED : 0U) |
	       (controller->needs_activation ? RC_NEEDS_ACTIVATION : 0U) |
	       (controller->optional ? RC_OPTIONAL | RC_MOUNTED : 0U);
}

static bool fits(const struct cgroup_controller *controller)
{
	if (strlen(controller->name) < RC_NAME_SIZE && strlen(controller->path) < RC_PATH_SIZE)
		return true;
	log_error("%s lacks the controller %s at %s: it holds names of %d bytes and paths of %d",
		  CGROUP_RC_PATH, controller->name, controller->path, RC_NAME_SIZE - 1,
		  RC_PATH_SIZE - 1);
	return false;
}

struct error *cgroup_layout_encode(const struct cgroup_layout *layout,
				   const struct cgroup_config *config, struct buf *out)
{
	AUTO(vec_free) struct strvec names = { 0 };

	vec_each(controller, &config->controllers)
		if (fits(controller))
			TRY(vec_push(&names, controller->name));
	strvec_sort(&names);
	append_number(out, RC_VERSION);
	append_number(out, (uint32_t)names.count);
	vec_each(name, &names) {
		const struct cgroup_controller *controller = cgroup_config_find(config, *name);
		uint64_t depth = (uint64_t)controller->max_activation_depth;

		append_number(out, (uint32_t)controller->version);
		append_number(out, flags_of(controller));
		if (layout->rc_has_depth)
			append_number(out, (uint32_t)MIN(depth, UINT32_MAX));
		append_padded(out, controller->name, RC_NAME_SIZE);
		append_padded(out, controller->path, RC_PATH_SIZE);
	}
	return buf_check(out);
}
