/* Mounts the control group hierarchies. */
#include "secondstage/cgroup/cgroup_mounts.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "secondstage/property/property.h"

#define MOUNT_FLAGS (MS_NODEV | MS_NOEXEC | MS_NOSUID)
#define DEFAULT_MODE 0755
#define WORD_SIZE 64
#define RC_DIR_MODE 0711
#define RC_MODE 0644

static struct cgroup_config config;
static struct cgroup_layout layout;

const struct cgroup_layout *cgroups_layout(void)
{
	return &layout;
}

const struct cgroup_config *cgroups_config(void)
{
	return &config;
}

const struct cgroup_controller *cgroups_controller(const char *name)
{
	const struct cgroup_controller *controller = cgroup_config_find(&config, name);

	return controller && controller->mounted ? controller : NULL;
}

struct error *cgroups_write(const char *dir, const char *file, const char *value)
{
	char path[PATH_MAX];

	TRY(str_format(path, sizeof(path), "%s/%s", dir, file));
	return file_set(path, value);
}

struct error *cgroups_write_number(const char *path, int64_t value)
{
	char text[WORD_SIZE];

	TRY(str_format(text, sizeof(text), "%lld", (long long)value));
	return file_set(path, text);
}

pid_t cgroups_own_pid(void)
{
	char text[WORD_SIZE] = "";
	uint64_t pid;

	if (getpid() == 1 && readlink("/proc/self", text, sizeof(text) - 1) > 0 &&
	    str_to_u64(text, 10, &pid))
		return (pid_t)pid;
	return getpid();
}

struct error *cgroups_hand_over(const char *dir, mode_t mode, uid_t uid, gid_t gid)
{
	AUTO(dir_release) DIR *files = opendir(dir);

	if (!files)
		return error_errno("open %s", dir);
	for (struct dirent *file; (file = readdir(files));) {
		if (str_equal(file->d_name, "..") || file->d_type == DT_LNK)
			continue;
		TRY_SYS(fchownat(dirfd(files), file->d_name, uid, gid, 0), "set the owner of %s/%s",
			dir, file->d_name);
		TRY_SYS(fchmodat(dirfd(files), file->d_name, mode, 0), "set the mode of %s/%s", dir,
			file->d_name);
	}
	return NULL;
}

static struct error *activate_one(const struct cgroup_controller *controller, const char *dir,
				  int depth)
{
	char request[WORD_SIZE];

	if (!controller->needs_activation || depth >= controller->max_activation_depth)
		return NULL;
	TRY(str_format(request, sizeof(request), "+%s", controller->name));
	return cgroups_write(dir, "cgroup.subtree_control", request);
}

struct error *cgroups_activate(const char *dir, int depth)
{
	vec_each(controller, &config.controllers)
		if (controller->mounted)
			TRY(activate_one(controller, dir, depth));
	return NULL;
}

static struct error *set_owner(const struct cgroup_controller *controller, const char *dir,
			       const struct ids *ids)
{
	uid_t uid = (uid_t)-1;
	gid_t gid = (gid_t)-1;

	/* A mount point such as /acct, which has only a mode, may lie on the read-only root. */
	if (!*controller->user && (!controller->mode || controller->version == 1))
		return NULL;
	if (*controller->user)
		TRY(ids_user(ids, controller->user, &uid));
	if (*controller->group)
		TRY(ids_group(ids, controller->group, &gid));
	return cgroups_hand_over(dir, controller->mode ? controller->mode : DEFAULT_MODE, uid, gid);
}

static struct error *mount_v2(const char *path)
{
	/* The option is new in Linux 5.7. */
	if (release_has(TRAIT_CGROUP_RECURSIVE_PROTECTION) &&
	    mount("none", path, "cgroup2", MOUNT_FLAGS, "memory_recursiveprot") == 0)
		return NULL;
	/* A container may come with the hierarchy mounted. */
	if (mount("none", path, "cgroup2", MOUNT_FLAGS, NULL) < 0 && errno != EBUSY)
		return error_errno("mount %s", path);
	return NULL;
}

static struct error *mount_v1(const struct cgroup_controller *controller)
{
	/* Android expects "cpus", not "cpuset.cpus", which is what the cpuset filesystem gives. */
	bool cpuset = str_equal(controller->name, "cpuset");

	TRY_SYS(mount("none", controller->path, cpuset ? "cpuset" : "cgroup", MOUNT_FLAGS,
		      cpuset ? NULL : controller->name),
		"mount %s", controller->path);
	return NULL;
}

static struct error *set_up(const struct cgroup_controller *controller, const struct ids *ids)
{
	bool is_root = str_equal(controller->name, CGROUP_V2_ROOT);

	if (controller->version == 2 && !is_root && !cgroups_controller(CGROUP_V2_ROOT))
		return error_new("the version 2 hierarchy is not mounted");
	TRY(file_make_dirs(controller->path, DEFAULT_MODE));
	if (is_root)
		TRY(mount_v2(controller->path));
	TRY(set_owner(controller, controller->path, ids));
	/* A version 1 mount hides that owner, as in Android, where init.rc sets the real ones. */
	if (controller->version == 1)
		return mount_v1(controller);
	return activate_one(controller, controller->path, 0);
}

static struct error *make_branch(const char *name, const struct ids *ids)
{
	const struct cgroup_controller *root = cgroups_controller(CGROUP_V2_ROOT);
	char dir[PATH_MAX];

	if (!root || !layout.isolates_apps)
		return NULL;
	TRY(str_format(dir, sizeof(dir), "%s/%s", root->path, name));
	TRY(file_make_dirs(dir, DEFAULT_MODE));
	TRY(set_owner(root, dir, ids));
	return cgroups_activate(dir, 1);
}

static struct error *make_rc_dir(const struct ids *ids)
{
	uid_t system;

	TRY(ids_user(ids, "system", &system));
	TRY(label_create_for(CGROUP_RC_DIR, S_IFDIR));

	struct error *error = file_make_dirs(CGROUP_RC_DIR, RC_DIR_MODE);

	log_failure(LEVEL_ERROR, label_create_as(NULL));
	return error ? error : cgroups_hand_over(CGROUP_RC_DIR, RC_DIR_MODE, system, system);
}

static struct error *write_rc(const struct ids *ids)
{
	AUTO(buf_free) struct buf content = { 0 };

	TRY(cgroup_layout_encode(&layout, &config, &content));
	TRY(make_rc_dir(ids));

	AUTO_FD int fd = open(CGROUP_RC_PATH, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, RC_MODE);

	TRY_SYS(fd, "create " CGROUP_RC_PATH);
	return fd_write_all(fd, CGROUP_RC_PATH, content.data, content.size);
}

struct error *cgroups_setup(void)
{
	AUTO(ids_free) struct ids ids = { 0 };

	cgroup_config_load(&config, &tree_system,
			   (int)property_get_int("ro.product.first_api_level", 0));
	if (!config.controllers.count || access("/proc/cgroups", F_OK) < 0)
		return NULL;
	layout = cgroup_layout_of(&tree_system);
	TRY(ids_load(&ids, &tree_system));
	vec_each(controller, &config.controllers) {
		struct error *error = set_up(controller, &ids);

		controller->mounted = !error;
		if (error)
			log_failure(controller->optional ? LEVEL_DEBUG : LEVEL_ERROR,
				    error_context(error, "cgroup controller %s", controller->name));
	}
	log_failure(LEVEL_ERROR, make_branch(CGROUP_APPS_BRANCH, &ids));
	log_failure(LEVEL_ERROR, make_branch(CGROUP_SYSTEM_BRANCH, &ids));
	return layout.has_rc ? write_rc(&ids) : NULL;
}
