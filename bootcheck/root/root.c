/* Takes an unpacked system through the steps of the second stage, in the order of a boot. */
#include "bootcheck/report.h"
#include "bootcheck/root/steps.h"
#include "common/android/release.h"
#include "common/str.h"
#include "devnodes/label/file_contexts.h"
#include "firststage/mode.h"
#include "secondstage/property/setter.h"
#include "secondstage/rc/subcontext.h"
#include "secondstage/selinux/policy.h"
#include "secondstage/selinux/selinux.h"

static const char *const policy_names[] = {
	[POLICY_NONE] = "none",
	[POLICY_MONOLITHIC] = "monolithic",
	[POLICY_PRECOMPILED] = "precompiled",
	[POLICY_SPLIT] = "split",
};

static void check_vendor_init(const struct root *root)
{
	AUTO(error_release)
	struct error *error = labels_check(root->labels, SELINUX_VENDOR_INIT_CONTEXT);

	if (error && policy_vendor_api_level(&root->tree) >= API_LEVEL_P &&
	    tree_has(&root->tree, "/vendor/etc/init"))
		findings_warn(root->findings, "/vendor/etc/init", subcontext_no_domain());
}

static struct error *build_policy(const struct root *root)
{
	AUTO(policy_plan_free) struct policy_plan plan = { 0 };
	AUTO(buf_free) struct buf policy = { 0 };

	TRY(policy_choose(&plan, &root->tree, false));
	root->summary->policy = policy_names[plan.kind];
	if (plan.kind == POLICY_NONE)
		return NULL;
	TRY(policy_build(&plan, &root->tree, &policy));

	AUTO(error_release) struct error *error = labels_load(root->labels, &policy);

	if (error)
		findings_unchecked(root->findings, "root-no-contexts", NULL,
				   "the contexts that scripts name: %s", error->message);
	check_vendor_init(root);
	return NULL;
}

static void check_policy(const struct root *root)
{
	findings_collect(root->findings, "policy-unreadable");

	AUTO(error_release) struct error *error = build_policy(root);

	if (error_is(error, "policy-incomplete") && !root_is_unpacked(root, "/vendor"))
		findings_unchecked(root->findings, "root-no-vendor", "/vendor",
				   "the SELinux policy needs the vendor partition unpacked here");
	else
		findings_stop(root->findings, NULL, TAKE(error));
}

static void check_file_contexts(const struct root *root)
{
	AUTO(file_contexts_free) struct file_contexts contexts = { 0 };

	findings_collect(root->findings, "file-contexts-bad-line");
	findings_warn(root->findings, NULL,
		      file_contexts_load(&contexts, &root->tree) ?: file_contexts_check(&contexts));
}

/* Without the bootloader's arguments, an import that names one is not known to be wrong. */
static void excuse_unset_properties(const struct root *root, size_t first)
{
	struct findings *findings = root->findings;

	if (bootargs_get(root->args, "androidboot.hardware"))
		return;
	for (size_t i = first; i < findings->count; i++)
		if (str_equal(findings->items[i].id, "property-unset"))
			findings->items[i].severity = SEVERITY_UNCHECKED;
	findings_unchecked(findings, "root-no-arguments", NULL,
			   "files imported by ${ro.hardware}: no --cmdline gives "
			   "androidboot.hardware");
}

static struct error *check_second_stage(const struct root *root)
{
	size_t first = root->findings->count;
	bool loaded = false;

	check_policy(root);
	check_file_contexts(root);

	struct error *error = root_load_properties(root, &loaded);

	if (!error && loaded)
		error = root_check_scripts(root) ?: root_check_ueventd(root);
	property_forget();
	excuse_unset_properties(root, first);
	return error;
}

struct error *root_check(const char *dir, const struct bootargs *args, struct findings *findings,
			 struct root_summary *summary)
{
	AUTO(labels_free) struct labels labels = { 0 };
	const struct root root = { tree_under(dir), args, findings, summary, &labels };
	enum tree_kind kind;

	*summary = (struct root_summary){ .dir = dir, .policy = "unknown" };
	TRY(tree_kind(&tree_system, dir, &kind));
	if (kind != TREE_DIR)
		return error_code(kind == TREE_ABSENT ? ENOENT : ENOTDIR, "--root %s", dir);

	const struct mode mode = mode_choose(args, &root.tree);

	findings->place = dir;
	if (mode.android)
		findings_warn(findings, "/system/build.prop",
			      release_learn(&root.tree)
				      ?: release_check_supported(RELEASE_OLDEST_SECOND_STAGE));
	root_check_layout(&root, mode.init, mode.android);
	return mode.android ? check_second_stage(&root) : NULL;
}

void root_print(const struct root_summary *summary)
{
	report_line("System in %s", summary->dir);
	report_line("  SELinux policy: %s", summary->policy);
	report_line("  properties: %zu, actions: %zu, services: %zu, ueventd rules: %zu",
		    summary->properties, summary->actions, summary->services,
		    summary->ueventd_rules);
	report_line("%s", "");
}

json_t *root_json(const struct root_summary *summary)
{
	return json_pack("{s:o, s:s, s:o, s:o, s:o, s:o}", "folder", json_text(summary->dir),
			 "policy", summary->policy, "properties", json_u64(summary->properties),
			 "actions", json_u64(summary->actions), "services",
			 json_u64(summary->services), "ueventd_rules",
			 json_u64(summary->ueventd_rules));
}
