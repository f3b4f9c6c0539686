/* Loads the policy, and moves PID 1 from the kernel's domain into init's. */
#include "secondstage/selinux/setup.h"

#include <inttypes.h>
#include <selinux/selinux.h>

#include "avb/trust.h"
#include "common/android/release.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/label/context_files.h"
#include "devnodes/label/label.h"
#include "fsmount/late/mount_all.h"
#include "fsmount/program.h"
#include "secondstage/selinux/secilc.h"
#include "secondstage/update/remounter.h"
#include "secondstage/update/transition.h"

#define INIT_PROGRAM "/system/bin/init"
#define SELINUXFS "/sys/fs/selinux"

static struct error *check_kernel(const char *policy_file)
{
	if (access(SELINUXFS "/load", F_OK) == 0)
		return NULL;

	struct error *error =
		error_fault("selinux-unavailable",
			    "the image has the SELinux policy %s, but " SELINUXFS " is not mounted",
			    policy_file);

	error_fix(error,
		  "use a kernel with SELinux, and pass security=selinux if it is not the default");
	return error;
}

static struct error *build(const struct policy_plan *plan, const struct tree *tree,
			   struct buf *policy)
{
	if (plan->kind == POLICY_SPLIT)
		log_info("compiling the SELinux policy: %s", plan->why_compiled);
	if (plan->kind == POLICY_SPLIT && program_exists(SECILC)) {
		AUTO(error_release) struct error *error = secilc_compile(plan, policy);

		if (!error)
			return NULL;
		log_warning("%s; trying the built-in compiler", error->message);
	}
	return policy_build(plan, tree, policy);
}

static struct error *load(const struct policy_plan *plan, const struct tree *tree,
			  struct transition *transition, const struct bootargs *args)
{
	AUTO(buf_free) struct buf policy = { 0 };

	TRY(check_kernel(plan->files.items[0]));
	TRY(build(plan, tree, &policy));
	TRY(transition_begin(transition, bootargs_slot_suffix(args)));
	if (security_load_policy(policy.data, policy.size) == 0)
		return NULL;

	struct error *error =
		error_errno("the kernel refuses the SELinux policy from %s", plan->files.items[0]);

	error_fix(error, "see the kernel's \"SELinux:\" line above; it reads versions up to %d",
		  security_policyvers());
	return error_name(error, "policy-refused");
}

/* Old kernels judge a mapping by the rights that were asked for, not by those that it gets. */
static struct error *check_real_protections(void)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *value;

	TRY(tree_read_value(&tree_system, SELINUXFS "/checkreqprot", &arena, &value));
	return str_equal(value, "1") ? file_set(SELINUXFS "/checkreqprot", "0") : NULL;
}

/* NULL if the system may run permissive. */
static const char *bar_to_permissive(const struct bootargs *args)
{
	if (bootargs_unlocked(args))
		return NULL;
	if (avb_has_bootloader(args))
		return "on a locked device";
	return release_is_debug_build() ? NULL
					: "on a locked device: with no AVB bootloader it needs "
					  "ro.build.type=userdebug or eng";
}

static struct error *set_mode(const struct bootargs *args, const char *policy_file)
{
	bool permissive = str_equal(bootargs_get(args, "androidboot.selinux"), "permissive");
	const char *bar = permissive ? bar_to_permissive(args) : NULL;

	if (bar) {
		log_warning("androidboot.selinux=permissive is ignored %s", bar);
		permissive = false;
	}
	if (security_getenforce() != !permissive)
		TRY_SYS(security_setenforce(!permissive), "cannot change SELinux's mode");
	log_info("SELinux is %s, with %s", permissive ? "permissive" : "enforcing", policy_file);
	return NULL;
}

bool selinux_debug_ramdisk_counts(const struct bootargs *args)
{
	return bootargs_unlocked(args) && str_equal(getenv(SELINUX_FORCE_DEBUGGABLE), "true");
}

static struct error *set_up(const struct bootargs *args)
{
	AUTO(policy_plan_free) struct policy_plan plan = { 0 };
	AUTO(transition_free) struct transition transition = { 0 };

	TRY(policy_choose(&plan, &tree_system, selinux_debug_ramdisk_counts(args)));
	if (plan.kind == POLICY_NONE) {
		log_info("the image has no SELinux policy; booting without SELinux");
		/* Only the second daemon takes the socket through which a merge is started. */
		TRY(transition_begin(&transition, bootargs_slot_suffix(args)));
		return transition_finish(&transition);
	}
	if (plan.apex.path)
		log_info("the APEX policy is %s", plan.apex.path);
	TRY(apex_policy_install(&plan.apex));
	TRY(check_real_protections());
	TRY(load(&plan, &tree_system, &transition, args));
	TRY(transition_finish(&transition));
	TRY(label_restore(CONTEXT_FILES_APEX_DIR, LABEL_RECURSE | LABEL_IF_PRESENT));
	TRY(set_mode(args, plan.files.items[0]));
	/* A ramdisk stores no labels, and the program needs its own to enter init's domain. */
	return label_restore(INIT_PROGRAM, 0);
}

struct error *selinux_setup(const struct bootargs *args)
{
	char started_at[sizeof("18446744073709551615")];

	TRY(str_format(started_at, sizeof(started_at), "%" PRIu64, clock_ns()));
	log_failure(LEVEL_ERROR, mount_missing_system_partitions(args));
	TRY(set_up(args));
	TRY_SYS(setenv(SELINUX_STARTED_AT, started_at, true), "cannot set " SELINUX_STARTED_AT);
	TRY(remounter_run_if_needed());
	execv(INIT_PROGRAM, (char *[]){ INIT_PROGRAM, "second_stage", NULL });
	return error_errno("cannot run " INIT_PROGRAM " second_stage");
}
