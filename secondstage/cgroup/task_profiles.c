/* Applies task profiles to the calling process. */
#include <limits.h>
#include <linux/sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "common/file.h"
#include "common/str.h"
#include "secondstage/cgroup/cgroup_mounts.h"

static const struct policy {
	const char *name;
	int number;
	bool real_time;
} policies[] = {
	{ "SCHED_OTHER", SCHED_NORMAL, false }, { "SCHED_BATCH", SCHED_BATCH, false },
	{ "SCHED_IDLE", SCHED_IDLE, false },    { "SCHED_FIFO", SCHED_FIFO, true },
	{ "SCHED_RR", SCHED_RR, true },
};

static void append_with_ids(struct buf *out, const char *text, uid_t uid)
{
	while (*text) {
		bool is_uid = str_after(text, "<uid>") != NULL;

		if (is_uid || str_after(text, "<pid>")) {
			buf_printf(out, "%u", is_uid ? uid : (unsigned)getpid());
			text += strlen("<uid>");
		} else {
			buf_append(out, text++, 1);
		}
	}
}

/* Here and below, a controller that is not mounted was reported at start-up, or is optional. */
static struct error *join_cgroup(const struct task_action *action, uid_t uid)
{
	const struct cgroup_controller *controller = cgroups_controller(action->target);
	AUTO(buf_free) struct buf dir = { 0 };

	if (!controller)
		return NULL;
	if (controller->version != 1)
		return error_new("JoinCgroup needs a version 1 controller, not %s", action->target);
	buf_printf(&dir, "%s/", controller->path);
	append_with_ids(&dir, action->value, uid);
	TRY(buf_check(&dir));
	return cgroups_write(buf_text(&dir), "cgroup.procs", "0");
}

/* Lines of /proc/self/cgroup read "NUMBER:CONTROLLER:PATH", with no controller for version 2. */
static struct error *own_group(const struct cgroup_controller *controller, char path[PATH_MAX])
{
	AUTO(buf_free) struct buf groups = { 0 };

	TRY(file_read("/proc/self/cgroup", MIB, &groups));

	char *rest = (char *)groups.data;

	for (char *line; rest && (line = str_token(&rest, "\n"));) {
		strsep(&line, ":");
		if (str_equal(strsep(&line, ":"), controller->version == 1 ? controller->name : ""))
			return str_format(path, PATH_MAX, "%s%s", controller->path,
					  line ? line : "");
	}
	return error_new("the process is in no %s group", controller->name);
}

static struct error *set_attribute(const struct task_action *action, UNUSED uid_t uid)
{
	const struct task_attribute *attribute =
		map_get(&cgroups_config()->attributes, action->target);
	char group[PATH_MAX];

	if (!attribute)
		return error_new("the attribute '%s' is not defined", action->target);

	const struct cgroup_controller *controller = cgroups_controller(attribute->controller);

	if (!controller)
		return NULL;
	TRY(own_group(controller, group));
	return cgroups_write(group,
			     controller->version == 2 && *attribute->file_v2 ? attribute->file_v2
									     : attribute->file,
			     action->value);
}

static struct error *write_file(const struct task_action *action, uid_t uid)
{
	AUTO(buf_free) struct buf path = { 0 };
	AUTO(buf_free) struct buf value = { 0 };

	append_with_ids(&path, action->target, uid);
	append_with_ids(&value, action->value, uid);
	TRY(buf_check(&path));
	TRY(buf_check(&value));
	return file_set(buf_text(&path), buf_text(&value));
}

static struct error *set_slack(const struct task_action *action, UNUSED uid_t uid)
{
	uint64_t slack_ns;

	if (!str_to_u64(action->value, 10, &slack_ns))
		return error_new("'%s' is not a timer slack", action->value);
	TRY_SYS(prctl(PR_SET_TIMERSLACK, (unsigned long)slack_ns, 0UL, 0UL, 0UL),
		"set the timer slack");
	return NULL;
}

static struct error *set_policy(const struct policy *policy, const char *level_text)
{
	int64_t level = 0;

	if (*level_text && (!str_to_i64(level_text, 10, &level) || level != (int)level))
		return error_new("'%s' is not a priority", level_text);

	int priority = policy->real_time ? (int)level : 0;

	/* musl's sched_setscheduler always fails. The kernel's sched_param is this one int. */
	TRY_SYS(syscall(SYS_sched_setscheduler, 0, policy->number, &priority), "set %s",
		policy->name);
	if (!policy->real_time && *level_text)
		TRY_SYS(setpriority(PRIO_PROCESS, 0, (int)level), "set the nice value");
	return NULL;
}

static struct error *set_scheduler(const struct task_action *action, UNUSED uid_t uid)
{
	for (size_t i = 0; i < ARRAY_SIZE(policies); i++)
		if (str_equal(action->target, policies[i].name))
			return set_policy(&policies[i], action->value);
	return error_new("'%s' is not a scheduling policy", action->target);
}

static struct error *do_nothing(UNUSED const struct task_action *action, UNUSED uid_t uid)
{
	return NULL;
}

static struct error *(*const performers[])(const struct task_action *action, uid_t uid) = {
	[TASK_JOIN_CGROUP] = join_cgroup,     [TASK_SET_ATTRIBUTE] = set_attribute,
	[TASK_WRITE_FILE] = write_file,       [TASK_SET_SLACK] = set_slack,
	[TASK_SET_SCHEDULER] = set_scheduler, [TASK_NOTHING] = do_nothing,
};

/* Goes on after a failure, and keeps the first in *first. */
static void perform_all(const struct task_profile *profile, uid_t uid, struct error **first)
{
	for (size_t i = 0; i < profile->action_count; i++) {
		const struct task_action *action = &profile->actions[i];
		struct error *error = performers[action->kind](action, uid);

		if (*first || action->optional)
			error_free(error);
		else
			*first = error;
	}
}

struct error *cgroups_apply_profile(const char *name, uid_t uid)
{
	const struct task_profile *profile = map_get(&cgroups_config()->profiles, name);
	struct error *error = NULL;

	if (!profile)
		return error_fault("task-profile-unknown", "no task_profiles.json defines '%s'",
				   name);
	perform_all(profile, uid, &error);
	for (size_t i = 0; i < profile->member_count; i++)
		perform_all(profile->members[i], uid, &error);
	return error ? error_context(error, "task profile %s", name) : NULL;
}
