/* Tables of the early mounts and nodes, and the code that makes what is not there yet. */
#include "firststage/early.h"

#include <fcntl.h>
#include <grp.h>
#include <linux/magic.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/label/context_files.h"

#define READPROC_GROUP 3009
#define ANDROID_PROC_OPTIONS "hidepid=2,gid=3009"
#define DATA_ONLY (MS_NOSUID | MS_NODEV | MS_NOEXEC)

/* The table of mounts is read through these, so only their magic tells if they are there. */
static const struct kernel_view {
	const char *target;
	const char *type;
	uint32_t magic;
} kernel_views[] = { { "/proc", "proc", PROC_SUPER_MAGIC }, { "/sys", "sysfs", SYSFS_MAGIC } };

enum audience {
	FOR_ANDROID,
	FOR_LINUX
};

static const struct mount_rule {
	const char *target;
	const char *type;
	unsigned long flags;
	const char *options;
	enum audience audience;
	bool optional; /* a kernel without it, or a read-only root with no place for it, boots */
} mount_rules[] = {
	{ "/dev", "tmpfs", MS_NOSUID, "mode=0755", FOR_ANDROID, false },
	{ "/dev", "devtmpfs", MS_NOSUID, "mode=0755", FOR_LINUX, false },
	{ "/dev/pts", "devpts", 0, NULL, FOR_ANDROID, false },
	{ "/dev/pts", "devpts", MS_NOSUID | MS_NOEXEC, "gid=5,mode=0620", FOR_LINUX, true },
	{ "/sys/fs/selinux", "selinuxfs", 0, NULL, FOR_ANDROID, true },
	{ "/mnt", "tmpfs", DATA_ONLY, "mode=0755,uid=0,gid=1000", FOR_ANDROID, true },
	{ "/debug_ramdisk", "tmpfs", DATA_ONLY, "mode=0755,uid=0,gid=0", FOR_ANDROID, true },
	{ EARLY_RESOURCES, "tmpfs", DATA_ONLY, "mode=0755,uid=0,gid=0", FOR_ANDROID, true },
};

static const struct mount_rule apex_rule = { "/apex",     "tmpfs",
					     DATA_ONLY,   "mode=0755,uid=0,gid=0",
					     FOR_ANDROID, false };

static const struct early_node {
	const char *path;
	mode_t mode;
	unsigned major, minor;
} early_nodes[] = {
	{ "/dev/kmsg", 0600, 1, 11 },   { "/dev/null", 0666, 1, 3 }, { "/dev/random", 0666, 1, 8 },
	{ "/dev/urandom", 0666, 1, 9 }, { "/dev/ptmx", 0666, 5, 2 },
};

static const char *const android_dirs[] = { "/dev/socket", "/dev/dm-user", "/mnt/vendor",
					    "/mnt/product" };

static const struct mounts no_mounts;

static bool is_for(const struct mount_rule *row, bool android)
{
	return row->audience == (android ? FOR_ANDROID : FOR_LINUX);
}

const char *early_mount_point(bool android, size_t number)
{
	if (number < ARRAY_SIZE(kernel_views))
		return kernel_views[number].target;
	number -= ARRAY_SIZE(kernel_views);
	for (const struct mount_rule *row = mount_rules;
	     row < mount_rules + ARRAY_SIZE(mount_rules); row++)
		if (is_for(row, android) && !strchr(row->target + 1, '/') && !number--)
			return row->target;
	if (android && !number && release_has(TRAIT_FIRST_STAGE_MOUNTS_APEX))
		return apex_rule.target;
	return NULL;
}

static struct error *mount_one(const struct mount_rule *row)
{
	if (!mount(row->type, row->target, row->type, row->flags, row->options))
		return NULL;
	if (errno == ENOENT) {
		TRY(file_make_dirs(row->target, 0755));
		if (!mount(row->type, row->target, row->type, row->flags, row->options))
			return NULL;
	}
	return error_errno("mounting %s on %s", row->type, row->target);
}

/* Whether the kernel lacks the filesystem, or the place for it cannot be made. */
static bool is_unavailable(const struct error *error)
{
	return error->code == ENODEV || error->code == EROFS || error->code == EPERM;
}

static struct error *ensure_mount(const struct mount_rule *row, const struct mounts *existing)
{
	const struct mount_row *there = mounts_find(existing, row->target);
	bool devices = !strcmp(row->type, "devtmpfs");

	/* A container's /dev is a tmpfs, and the host's devices must not be put in its place. */
	if (there &&
	    (!strcmp(there->type, row->type) || (devices && !strcmp(there->type, "tmpfs"))))
		return NULL;

	AUTO(error_release) struct error *error = mount_one(row);

	if (!error || (row->optional && is_unavailable(error)))
		return NULL;
	error_fix(error, "the root needs the directory %s, and the kernel needs %s", row->target,
		  row->type);
	return error_name(TAKE(error), "early-mount-failed");
}

struct error *early_mount_kernel_views(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(kernel_views); i++) {
		const struct kernel_view *view = &kernel_views[i];
		const struct mount_rule rule = { .target = view->target, .type = view->type };
		struct statfs filesystem;

		if (statfs(view->target, &filesystem) || (uint32_t)filesystem.f_type != view->magic)
			TRY(ensure_mount(&rule, &no_mounts));
	}
	return NULL;
}

static struct error *make_nodes(void)
{
	for (const struct early_node *node = early_nodes;
	     node < early_nodes + ARRAY_SIZE(early_nodes); node++) {
		dev_t number = makedev(node->major, node->minor);

		/* A container may forbid new nodes; it then supplies those that it allows. */
		if (mknod(node->path, S_IFCHR | node->mode, number) && errno != EEXIST &&
		    errno != EPERM)
			return error_errno("making %s", node->path);
	}
	return NULL;
}

static struct error *redirect(const char *path, int flags, int first, int last)
{
	int fd = open(path, flags);

	TRY_SYS(fd, "%s", path);
	for (int standard = first; standard <= last; standard++)
		TRY_SYS(dup2(fd, standard), "redirecting to %s", path);
	if (fd < first || fd > last)
		close(fd);
	return NULL;
}

/* With no console the kernel leaves 0, 1 and 2 closed, and the next file opened would be one. */
static struct error *set_up_streams(bool android)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if ((android && fd == STDIN_FILENO) || fcntl(fd, F_GETFD) < 0)
			TRY(redirect("/dev/null", O_RDWR, fd, fd));
	log_to_kernel("init");
	if (!android)
		return NULL;

	AUTO(error_release)
	struct error *error = redirect("/dev/kmsg", O_WRONLY, STDOUT_FILENO, STDERR_FILENO);

	/* A container that is denied the kernel's log keeps its own streams. */
	if (!error || error->code == ENOENT || error->code == EPERM || error->code == EACCES)
		return NULL;
	return TAKE(error);
}

/* Other users must not see each other's processes, nor the raw arguments with the serial number. */
static struct error *restrict_proc(void)
{
	static const char *const files[] = { "/proc/cmdline", "/proc/bootconfig" };

	TRY_SYS(setgroups(1, &(gid_t){ READPROC_GROUP }), "joining the readproc group");
	/* A container may deny both: its /proc is then as its owner chose. */
	if (mount(NULL, "/proc", NULL, MS_REMOUNT, ANDROID_PROC_OPTIONS) < 0 && errno != EPERM)
		return error_errno("remounting /proc with " ANDROID_PROC_OPTIONS);
	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		if (chmod(files[i], 0440) < 0 && errno != ENOENT && errno != EPERM &&
		    errno != EROFS)
			return error_errno("hiding %s", files[i]);
	return NULL;
}

/* As systemd would have mounted them. A container's are as its owner chose. */
static struct error *restrict_kernel_views(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(kernel_views); i++) {
		const char *target = kernel_views[i].target;
		struct statfs filesystem;

		if (statfs(target, &filesystem) || (filesystem.f_flags & MS_RDONLY))
			continue;
		if (mount(NULL, target, NULL, MS_REMOUNT | MS_BIND | DATA_ONLY, NULL) < 0 &&
		    errno != EPERM)
			return error_errno("remounting %s with nosuid,nodev,noexec", target);
	}
	return NULL;
}

static struct error *make_android_dirs(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(android_dirs); i++) {
		AUTO(error_release)
		struct error *error = file_make_dirs(android_dirs[i], 0755);

		if (error && error->code != EROFS)
			return TAKE(error);
	}
	return NULL;
}

struct error *early_set_up(const struct mounts *existing, bool android)
{
	const struct mount_row *dev = mounts_find(existing, "/dev");
	/* A new /dev hides whatever was mounted inside the old one. */
	bool new_dev = !dev || (android && strcmp(dev->type, "tmpfs"));

	for (size_t i = 0; i < ARRAY_SIZE(mount_rules); i++) {
		const struct mount_rule *row = &mount_rules[i];

		if (!is_for(row, android))
			continue;
		TRY(ensure_mount(row, new_dev && str_after(row->target, "/dev") ? &no_mounts
										: existing));
		/* From here on a failure reaches the kernel's log. */
		if (!strcmp(row->target, "/dev")) {
			TRY(make_nodes());
			TRY(set_up_streams(android));
		}
	}
	if (!android)
		return restrict_kernel_views();
	TRY(make_android_dirs());
	return restrict_proc();
}

struct error *early_suit_release(void)
{
	/* It fails only where there is no such mount, and nothing to run from it. */
	if (release_has(TRAIT_EXECUTABLE_RESOURCES))
		mount(NULL, EARLY_RESOURCES, NULL, MS_REMOUNT | MS_NOSUID | MS_NODEV, NULL);
	if (release_has(TRAIT_APEX_POLICY_DIR_ALWAYS))
		TRY(file_make_dirs(CONTEXT_FILES_APEX_DIR, 0744));
	return release_has(TRAIT_FIRST_STAGE_MOUNTS_APEX) ? ensure_mount(&apex_rule, &no_mounts)
							  : NULL;
}
