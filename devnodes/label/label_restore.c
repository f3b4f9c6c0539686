/* restorecon: gives a file, or all below a directory, the labels that file_contexts asks for. */
#include "devnodes/label/label.h"

#include <fnmatch.h>
#include <limits.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <sys/xattr.h>

#include "common/file.h"
#include "common/str.h"
#include "devnodes/label/file_contexts.h"

/* Marks a directory with the rules that its last complete walk applied. */
#define WALKED_XATTR "security.sehash"
/* vold labels these directories, and init what is in them. */
#define USER_PROFILES "/data/misc/profiles/cur/*"

/* installd labels these by each app's identity, and policies do not let init stat them. */
static const char *const app_data[] = {
	"/data/data/*",
	"/data/user/*/*",
	"/data/user_de/*/*",
	"/data/misc_[cd]e/*/sdksandbox/*",
	"/data/storage_area/*",
	"/data/misc_ce/*/storage_area_keys/*",
	"/mnt/expand/*/user/*/*",
	"/mnt/expand/*/user_de/*/*",
	"/mnt/expand/*/misc_[cd]e/*/sdksandbox/*",
	NULL,
};
static const char *const credential_encrypted[] = {
	"/data/system_ce/*",
	"/data/misc_ce/*",
	"/data/vendor_ce/*",
	NULL,
};

struct walk {
	char path[PATH_MAX];
	unsigned flags;
	dev_t device;
	bool in_sys; /* huge, with few rules: it pays to ask whether any reaches into a directory */
	struct error *first_error;
};

static bool is_listed(const char *const *patterns, const char *path)
{
	for (; *patterns; patterns++)
		if (!fnmatch(*patterns, path, FNM_PATHNAME | FNM_LEADING_DIR))
			return true;
	return false;
}

static struct error *restore_one(const char *path, mode_t mode)
{
	const char *context;

	TRY(label_lookup(path, NULL, mode, &context));
	return label_set(path, context);
}

static void note(struct walk *walk, struct error *error)
{
	/* Files come and go during a walk. */
	if (walk->first_error || (error && error->code == ENOENT))
		error_free(error);
	else
		walk->first_error = error;
}

static bool may_enter(const struct walk *walk, const struct stat *dir)
{
	if (dir->st_dev != walk->device && !(walk->flags & LABEL_CROSS_FILESYSTEMS))
		return false;
	return !(walk->flags & LABEL_SKIP_CE) || !is_listed(credential_encrypted, walk->path);
}

/* What the policy hides stays hidden, so it must not make every later boot walk again. */
static struct error *unless_hidden(struct error *error)
{
	if (error->code != EACCES)
		return error;
	log_failure(LEVEL_WARNING, error);
	return NULL;
}

static struct error *visit(struct walk *walk);

static struct error *visit_children(struct walk *walk)
{
	size_t length = strlen(walk->path);
	const char *slash = length > 1 ? "/" : "";
	AUTO(dir_release) DIR *dir = opendir(walk->path);

	if (!dir)
		return unless_hidden(error_errno("cannot list %s", walk->path));
	for (const struct dirent *entry; (entry = dir_next(dir));) {
		note(walk, str_format(walk->path + length, sizeof(walk->path) - length, "%s%s",
				      slash, entry->d_name)
				   ?: visit(walk));
		walk->path[length] = '\0';
	}
	return errno ? error_errno("cannot list %s", walk->path) : NULL;
}

static struct error *visit(struct walk *walk)
{
	struct stat file;
	bool reached = true;

	if (is_listed(app_data, walk->path))
		return NULL;
	if (lstat(walk->path, &file) < 0)
		return unless_hidden(error_errno("cannot label %s", walk->path));
	if (!S_ISDIR(file.st_mode))
		return restore_one(walk->path, file.st_mode);
	if (walk->in_sys)
		TRY(file_contexts_reach(label_rules(), walk->path, &reached));
	if (!reached)
		return NULL;
	if (fnmatch(USER_PROFILES, walk->path, FNM_PATHNAME))
		note(walk, restore_one(walk->path, file.st_mode));
	return may_enter(walk, &file) ? visit_children(walk) : NULL;
}

static bool is_on_disk(const char *path)
{
	struct statfs filesystem;

	return statfs(path, &filesystem) == 0 && filesystem.f_blocks &&
	       filesystem.f_type != TMPFS_MAGIC;
}

/* A directory on a disk is walked once for each set of rules, or /data would slow every boot. */
static struct error *restore_all(struct walk *walk)
{
	uint32_t mark[] = { label_rules()->checksum, walk->flags & ~(unsigned)LABEL_FORCE };
	uint32_t old[ARRAY_SIZE(mark)];

	/* By path, since debugfs, tracefs and others are mounted there too. */
	walk->in_sys = !fnmatch("/sys", walk->path, FNM_LEADING_DIR);

	bool lasting = !walk->in_sys && is_on_disk(walk->path);

	if (lasting && !(walk->flags & LABEL_FORCE) &&
	    lgetxattr(walk->path, WALKED_XATTR, old, sizeof(old)) == sizeof(old) &&
	    !memcmp(old, mark, sizeof(mark)))
		return NULL;
	note(walk, visit(walk));
	if (lasting && !walk->first_error &&
	    lsetxattr(walk->path, WALKED_XATTR, mark, sizeof(mark), 0) < 0)
		log_debug("cannot mark %s as labelled: %s", walk->path, strerror(errno));
	return walk->first_error;
}

/* Rules name real paths. A link at the end is labelled itself. */
static struct error *resolve_dirs(const char *path, bool is_link, char resolved[PATH_MAX])
{
	char dir[PATH_MAX];
	const char *name = is_link ? str_basename(path) : "";

	TRY(str_format(dir, sizeof(dir), "%.*s%s", (int)(strlen(path) - strlen(name)), path,
		       is_link ? "." : ""));
	if (!realpath(dir, resolved))
		return error_errno("cannot label %s", path);

	size_t length = strlen(resolved);

	return str_format(resolved + length, PATH_MAX - length, "%s%s",
			  is_link && length > 1 ? "/" : "", name);
}

struct error *label_restore(const char *path, unsigned flags)
{
	struct walk walk = { .flags = flags & ~(unsigned)LABEL_IF_PRESENT };
	struct stat file;

	if (!label_active())
		return NULL;
	if (lstat(path, &file) < 0)
		return errno == ENOENT && (flags & LABEL_IF_PRESENT)
			       ? NULL
			       : error_errno("cannot label %s", path);
	TRY(label_load());
	TRY(resolve_dirs(path, S_ISLNK(file.st_mode), walk.path));
	walk.device = file.st_dev;
	if (S_ISDIR(file.st_mode) && (flags & LABEL_RECURSE))
		return restore_all(&walk);
	return is_listed(app_data, walk.path) ? NULL : restore_one(walk.path, file.st_mode);
}
