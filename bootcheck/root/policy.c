/*
 * Builds the policy that selinux_setup would load, and looks in it for the labels
 * that init sets.
 */
#include <sys/stat.h>

#include "bootcheck/root/steps.h"
#include "common/log.h"
#include "common/str.h"
#include "firststage/mode.h"
#include "secondstage/property/contexts.h"
#include "secondstage/rc/subcontext.h"
#include "secondstage/selinux/secilc.h"
#include "secondstage/selinux/selinux.h"

#define KERNEL_CONTEXT "u:r:kernel:s0"

static const char *const policy_names[] = {
	[POLICY_NONE] = "none",
	[POLICY_MONOLITHIC] = "monolithic",
	[POLICY_PRECOMPILED] = "precompiled",
	[POLICY_SPLIT] = "split",
};

static void check_vendor_init(const struct root *root)
{
	AUTO(error_release)
	struct error *error = labels_check(&root->labels, SELINUX_VENDOR_INIT_CONTEXT);

	if (error && policy_vendor_api_level(&root->tree) >= API_LEVEL_P &&
	    tree_has(&root->tree, "/vendor/etc/init"))
		findings_warn(root->findings, "/vendor/etc/init", subcontext_no_domain());
}

static struct error *build_policy(struct root *root)
{
	AUTO(policy_plan_free) struct policy_plan plan = { 0 };
	AUTO(buf_free) struct buf policy = { 0 };

	TRY(policy_choose(&plan, &root->tree, false));
	root->summary->policy = policy_names[plan.kind];
	if (plan.kind == POLICY_NONE)
		return NULL;
	TRY(policy_build(&plan, &root->tree, &policy));

	AUTO(error_release) struct error *error = labels_load(&root->labels, &policy);

	if (error)
		findings_unchecked(root->findings, "root-no-contexts", NULL,
				   "the contexts that scripts name: %s", error->message);
	check_vendor_init(root);
	return NULL;
}

bool root_enforces(const struct root *root)
{
	return !str_equal(bootargs_get(root->args, "androidboot.selinux"), "permissive");
}

static void check_build(struct root *root)
{
	findings_collect(root->findings, "policy-unreadable");

	AUTO(error_release) struct error *error = build_policy(root);

	if (error_is(error, "policy-incomplete") && root->partial &&
	    !root_is_unpacked(root, "/vendor"))
		findings_unchecked(root->findings, "root-no-vendor", "/vendor",
				   "the SELinux policy needs the vendor partition's files");
	else if (policy_is_newer_than_libsepol(error) && tree_has(&root->tree, SECILC))
		findings_unchecked(
			root->findings, "root-newer-policy", SECILC,
			"the SELinux policy, whose CIL may be newer than bootcheck's libsepol: %s",
			error->message);
	else if (error && root->partial && !root->summary->dir)
		findings_add(root->findings, SEVERITY_UNCHECKED, NULL,
			     error_context(TAKE(error), "without some of the partitions"));
	else
		findings_stop(root->findings, NULL, TAKE(error));
}

static struct error *check_file_label(void *root, const char *context, const char *file,
				      unsigned line)
{
	log_failure_at(LEVEL_WARNING, file, line,
		       labels_check(&((struct root *)root)->labels, context));
	return NULL;
}

/* Without the transition, init goes on in the kernel's domain, which may do next to nothing. */
static struct error *check_own_label(struct root *root)
{
	const char *label;

	TRY(file_contexts_lookup(&root->file_contexts, MODE_ANDROID_INIT, NULL, S_IFREG, &label));
	if (!label || !root_enforces(root) || labels_is_permissive(&root->labels, KERNEL_CONTEXT))
		return NULL;
	TRY_IN(labels_check(&root->labels, label), MODE_ANDROID_INIT);
	return labels_check_transition(&root->labels, KERNEL_CONTEXT, MODE_ANDROID_INIT, label);
}

static void check_file_contexts(struct root *root)
{
	struct file_contexts *contexts = &root->file_contexts;

	findings_collect(root->findings, "file-contexts-bad-line");
	findings_warn(root->findings, NULL,
		      file_contexts_load(contexts, &root->tree)
			      ?: file_contexts_check(contexts)
			      ?: file_contexts_each(contexts, check_file_label, root));
	findings_warn(root->findings, NULL, check_own_label(root));
}

/* Init gives each context a file of its own with that label, and stops if it cannot. */
static void check_property_labels(struct root *root)
{
	AUTO(property_contexts_free) struct property_contexts contexts = { 0 };
	AUTO(map_free) struct map seen = { 0 };
	bool stops = root_enforces(root) && !root->partial;

	findings_collect(root->findings, "properties-failed");
	error_free(property_contexts_load(&contexts, &root->tree));
	vec_each(each, &contexts.rules) {
		const struct property_rule *rule = *each;
		struct error *error = map_get(&seen, rule->context)
					      ? NULL
					      : labels_check(&root->labels, rule->context);

		error_free(map_put(&seen, rule->context, root));
		if (!error)
			continue;
		error_fix(error,
			  "declare the type in the policy; init cannot create the properties");
		findings_add(root->findings, stops ? SEVERITY_STOPS : SEVERITY_WARNING, NULL,
			     error_context(error, "%s:%u", rule->file, rule->line));
	}
}

void root_check_policy(struct root *root)
{
	check_build(root);
	check_file_contexts(root);
	check_property_labels(root);
}
