/* Each service's own control groups: creating, limiting, signalling and removing them. */
#include <glob.h>
#include <sys/stat.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "secondstage/cgroup/cgroup_mounts.h"
#include "secondstage/loop.h"
#include "secondstage/property/property.h"

#define RETRY_NS (100 * NS_PER_MS)
#define REMOVAL_TRIES 50
#define PERCENT 100
#define FIRST_APP_UID 10000

enum hierarchy {
	UNIFIED,
	MEMORY_V1,
	HIERARCHY_COUNT
};

/* A group whose members were still dying when its service ended. */
struct leftover {
	uid_t uid;
	pid_t pid;
	unsigned tries;
};

static VEC(struct leftover) leftovers;

static const char *branch_of(enum hierarchy hierarchy, uid_t uid)
{
	if (hierarchy == UNIFIED && !cgroups_layout()->isolates_apps)
		return "";
	return hierarchy == UNIFIED && uid < FIRST_APP_UID ? "/" CGROUP_SYSTEM_BRANCH
							   : "/" CGROUP_APPS_BRANCH;
}

/* Fills `path` with the directory that holds uid_N; false if it is not mounted. */
static bool root_of(enum hierarchy hierarchy, uid_t uid, char path[PATH_MAX])
{
	bool unified = hierarchy == UNIFIED;
	const struct cgroup_controller *controller =
		cgroups_controller(unified ? CGROUP_V2_ROOT : "memory");

	return controller && controller->version == (unified ? 2 : 1) &&
	       !log_failure(LEVEL_ERROR, str_format(path, PATH_MAX, "%s%s", controller->path,
						    branch_of(hierarchy, uid)));
}

static bool group_of(enum hierarchy hierarchy, uid_t uid, pid_t pid, char path[PATH_MAX])
{
	char root[PATH_MAX];

	return root_of(hierarchy, uid, root) &&
	       !log_failure(LEVEL_ERROR,
			    str_format(path, PATH_MAX, "%s/uid_%u/pid_%d", root, uid, pid));
}

/* It gets the root's owner and mode, which is what lets system_server manage it. */
static struct error *make_group(const char *path, const struct stat *root)
{
	if (mkdir(path, root->st_mode & ~(mode_t)S_IFMT) < 0)
		return errno == EEXIST ? NULL : error_errno("create %s", path);
	return cgroups_hand_over(path, root->st_mode & ~(mode_t)S_IFMT, root->st_uid, root->st_gid);
}

static struct error *join(enum hierarchy hierarchy, uid_t uid)
{
	char root[PATH_MAX];
	char path[PATH_MAX];
	struct stat status;

	if (!root_of(hierarchy, uid, root) || !group_of(hierarchy, uid, cgroups_own_pid(), path))
		return NULL;
	TRY(file_make_dirs(root, S_IRWXU));
	TRY_SYS(stat(root, &status), "%s", root);

	char *last_slash = path + (str_basename(path) - path) - 1;

	*last_slash = '\0';
	TRY(make_group(path, &status));
	if (hierarchy == UNIFIED && release_has(TRAIT_CGROUP_UID_ACTIVATION))
		TRY(cgroups_activate(path, cgroups_layout()->isolates_apps ? 2 : 1));
	*last_slash = '/';
	TRY(make_group(path, &status));
	return cgroups_write(path, "cgroup.procs", "0");
}

static int64_t memory_limit(const struct service_memory *memory)
{
	int64_t limit = memory->limit;

	if (memory->limit_percent != SERVICE_UNSET) {
		int64_t total = (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
		int64_t share = total / PERCENT * MIN(memory->limit_percent, PERCENT);

		limit = limit == SERVICE_UNSET ? share : MIN(limit, share);
	}
	return memory->limit_property ? property_get_int(memory->limit_property, limit) : limit;
}

static struct error *set_memory(const char *group, const char *file, int64_t value)
{
	char path[PATH_MAX];

	if (value < 0)
		return NULL;
	TRY(str_format(path, sizeof(path), "%s/memory.%s", group, file));
	return cgroups_write_number(path, value);
}

static struct error *limit_memory(const struct service_def *def)
{
	const struct service_memory *memory = &def->memory;
	const struct cgroup_controller *controller = cgroups_controller("memory");
	bool old = controller && controller->version == 1;
	bool per_app = property_get_bool("ro.config.per_app_memcg",
					 property_get_bool("ro.config.low_ram", false));
	int64_t limit = memory_limit(memory);
	bool limited = limit >= 0 || memory->soft_limit >= 0 || memory->swappiness >= 0;
	char group[PATH_MAX];

	if (old && (per_app || limited))
		TRY(join(MEMORY_V1, def->uid));
	if (!limited)
		return NULL;
	if (!controller || !group_of(old ? MEMORY_V1 : UNIFIED, def->uid, cgroups_own_pid(), group))
		return error_new("its memcg options need the memory controller in cgroups.json");
	TRY(set_memory(group, old ? "limit_in_bytes" : "max", limit));
	TRY(set_memory(group, old ? "soft_limit_in_bytes" : "low", memory->soft_limit));
	return set_memory(group, "swappiness", memory->swappiness);
}

/* A service that has no `writepid` for a cpuset joins ro.cpuset.default. */
static struct error *join_default_cpuset(const struct service_def *def)
{
	const struct cgroup_controller *cpuset = cgroups_controller("cpuset");
	const char *name = property_get("ro.cpuset.default", NULL);
	char path[PATH_MAX];

	if (!cpuset || !name || !*name ||
	    (!def->pid_files.count && !release_has(TRAIT_DEFAULT_CPUSET_FOR_ALL)))
		return NULL;
	vec_each(file, &def->pid_files)
		if (str_after(*file, cpuset->path))
			return NULL;
	TRY(str_format(path, sizeof(path), "%s/%s", cpuset->path, name));
	return cgroups_write(path, "tasks", "0");
}

struct error *cgroups_enter(const struct service_def *def)
{
	TRY(join(UNIFIED, def->uid));
	TRY(limit_memory(def));
	TRY(join_default_cpuset(def));
	if (!release_has(TRAIT_NORMAL_IO_PRIORITY) ||
	    !map_get(&cgroups_config()->profiles, "NormalIoPriority"))
		return NULL;
	return cgroups_apply_profile("NormalIoPriority", def->uid);
}

static struct error *signal_members(const char *group, pid_t leader, int number)
{
	AUTO(buf_free) struct buf members = { 0 };
	char path[PATH_MAX];
	uint64_t pid;

	TRY(str_format(path, sizeof(path), "%s/cgroup.procs", group));
	TRY(file_read(path, MIB, &members));

	char *rest = (char *)members.data;

	/* A member in another PID namespace is listed as 0. */
	for (char *word; rest && (word = str_word(&rest));)
		if (str_to_u64(word, 10, &pid) && pid > 1 && (pid_t)pid != leader &&
		    getpgid((pid_t)pid) != leader)
			kill((pid_t)pid, number);
	return NULL;
}

void cgroups_signal(uid_t uid, pid_t pid, int number)
{
	char group[PATH_MAX];

	if (!group_of(UNIFIED, uid, pid, group))
		return;
	/* cgroup.kill, new in Linux 5.14, also catches a member that is forking. */
	if (number != SIGKILL || log_failure(LEVEL_DEBUG, cgroups_write(group, "cgroup.kill", "1")))
		log_failure(LEVEL_DEBUG, signal_members(group, pid, number));
}

static bool try_removal(uid_t uid, pid_t pid)
{
	char group[PATH_MAX];
	bool gone = true;

	for (enum hierarchy hierarchy = 0; hierarchy < HIERARCHY_COUNT; hierarchy++)
		if (group_of(hierarchy, uid, pid, group) && rmdir(group) < 0 && errno == EBUSY)
			gone = false;
	return gone;
}

static void retry_removals(struct loop_timer *timer)
{
	size_t kept = 0;

	vec_each(leftover, &leftovers)
		if (!try_removal(leftover->uid, leftover->pid) && ++leftover->tries < REMOVAL_TRIES)
			leftovers.items[kept++] = *leftover;
	leftovers.count = kept;
	if (kept)
		loop_timer_start(timer, clock_ns() + RETRY_NS);
}

void cgroups_remove(uid_t uid, pid_t pid)
{
	static struct loop_timer timer = { .expired = retry_removals };

	if (try_removal(uid, pid))
		return;
	log_failure(LEVEL_WARNING, vec_push(&leftovers, (struct leftover){ uid, pid, 0 }));
	if (!timer.running)
		loop_timer_start(&timer, clock_ns() + RETRY_NS);
}

static struct error *remove_empty_under(const char *root)
{
	char pattern[PATH_MAX];
	glob_t groups = { 0 };

	TRY(str_format(pattern, sizeof(pattern), "%s/uid_*/pid_*", root));
	if (glob(pattern, GLOB_NOSORT, NULL, &groups) == 0)
		for (size_t i = 0; i < groups.gl_pathc; i++)
			rmdir(groups.gl_pathv[i]);
	globfree(&groups);
	return NULL;
}

void cgroups_remove_empty(void)
{
	char root[PATH_MAX];

	for (enum hierarchy hierarchy = 0; hierarchy < HIERARCHY_COUNT; hierarchy++)
		if (root_of(hierarchy, FIRST_APP_UID, root))
			log_failure(LEVEL_WARNING, remove_empty_under(root));
}
