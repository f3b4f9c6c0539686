/* Reads and sets the labels of single files. */
#include "devnodes/label/label.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include "common/str.h"
#include "devnodes/label/file_contexts.h"

/* Every process has this context until a policy is loaded. */
#define CONTEXT_WITHOUT_POLICY "kernel"
#define CREATION_CONTEXT "/proc/thread-self/attr/fscreate"

static struct file_contexts rules;
static bool rules_loaded;

/* In doubt the answer is yes, since "no" turns the access checks off. */
static bool policy_is_loaded(void)
{
	char context[sizeof(CONTEXT_WITHOUT_POLICY) + 1] = "";

	if (access("/sys/fs/selinux/enforce", F_OK) < 0 && errno == ENOENT)
		return false;

	AUTO_FD int fd = open("/proc/self/attr/current", O_RDONLY | O_CLOEXEC);

	return fd < 0 || read(fd, context, sizeof(context) - 1) < 0 ||
	       !str_equal(context, CONTEXT_WITHOUT_POLICY);
}

bool label_active(void)
{
	static bool known, active;

	if (!known)
		active = policy_is_loaded();
	known = true;
	return active;
}

struct error *label_preload(void)
{
	if (rules_loaded)
		return NULL;

	struct error *error = file_contexts_load(&rules, &tree_system);

	if (error)
		file_contexts_free(&rules);
	rules_loaded = !error;
	return error;
}

struct error *label_load(void)
{
	return label_active() ? label_preload() : NULL;
}

struct file_contexts *label_rules(void)
{
	return &rules;
}

struct error *label_lookup(const char *path, const struct strvec *links, mode_t mode,
			   const char **context)
{
	*context = NULL;
	TRY(label_load());
	return file_contexts_lookup(&rules, path, links, mode, context);
}

bool label_is_shared(const char *path, const char *other, mode_t mode)
{
	const char *first = NULL, *second = NULL;
	struct error *error =
		label_lookup(path, NULL, mode, &first) ?: label_lookup(other, NULL, mode, &second);

	return !log_failure(LEVEL_ERROR, error) && (first == second || str_equal(first, second));
}

static struct error *explain(struct error *error)
{
	if (error->code == EINVAL)
		error_fix(error, "declare the label's type in the policy");
	return error_name(error, "label-refused");
}

struct error *label_create_as(const char *context)
{
	if (!label_active())
		return NULL;

	AUTO_FD int fd = open(CREATION_CONTEXT, O_WRONLY | O_CLOEXEC);

	TRY_SYS(fd, "cannot open " CREATION_CONTEXT);
	if (write(fd, context ?: "", context ? strlen(context) + 1 : 0) < 0)
		return explain(error_errno("cannot create files as %s", context ?: "usual"));
	return NULL;
}

struct error *label_create_for(const char *path, mode_t mode)
{
	const char *context;

	TRY(label_lookup(path, NULL, mode, &context));
	return label_create_as(context);
}

struct error *label_set(const char *path, const char *context)
{
	char old[NAME_MAX + 2] = "";

	if (!context || !label_active())
		return NULL;
	/* Setting the same label again would need a permission that policies do not give. */
	if (lgetxattr(path, LABEL_XATTR, old, sizeof(old) - 1) > 0 && str_equal(old, context))
		return NULL;
	if (lsetxattr(path, LABEL_XATTR, context, strlen(context) + 1, 0) < 0)
		return explain(error_errno("cannot label %s as %s", path, context));
	return NULL;
}

struct error *label_make_dir(const char *path, mode_t mode)
{
	struct stat status;

	if (lstat(path, &status) == 0)
		return NULL;
	TRY(label_create_for(path, S_IFDIR));

	struct error *error = mkdir(path, mode) && errno != EEXIST ? error_errno("%s", path) : NULL;

	log_failure(LEVEL_ERROR, label_create_as(NULL));
	return error;
}
