/* Takes a system through the steps of the second stage, in the order of a boot. */
#include <string.h>

#include "bootcheck/report.h"
#include "bootcheck/root/steps.h"
#include "common/android/release.h"
#include "common/str.h"
#include "firststage/mode.h"
#include "fsmount/fstab/fstab.h"
#include "secondstage/property/setter.h"

#define MAX_INIT_SIZE ((size_t)(64 * MIB))

static void root_free(struct root *root)
{
	root_close_apexes(root);
	file_contexts_free(&root->file_contexts);
	labels_free(&root->labels);
	vec_free(&root->view);
	arena_free(&root->arena);
}

static bool regrade(const struct root *root, size_t first, const char *id, enum severity severity)
{
	struct findings *findings = root->findings;
	bool any = false;

	for (size_t i = first; i < findings->count; i++) {
		if (str_equal(findings->items[i].id, id)) {
			findings->items[i].severity = severity;
			any = true;
		}
	}
	return any;
}

static bool excuse(const struct root *root, size_t first, const char *id)
{
	return regrade(root, first, id, SEVERITY_UNCHECKED);
}

/* Kindling's init keeps the first of two rules for a property. AOSP's holds this message, and
 * stops. */
static bool refuses_repeats(const struct root *root)
{
	static const char message[] = "Unable to serialize property contexts";
	AUTO(buf_free) struct buf init = { 0 };
	AUTO(error_release)
	struct error *error = tree_read(&root->tree, MODE_ANDROID_INIT, MAX_INIT_SIZE, &init);

	return !error && init.size && memmem(init.data, init.size, message, strlen(message));
}

/* What seems to be missing may only be in an input that is. */
static void excuse_absences(const struct root *root, size_t first)
{
	bool unset =
		(!root->arguments_known || root->partial) && excuse(root, first, "property-unset");

	if (root->partial || root->lossy || unset)
		excuse(root, first, "rc-service-undefined");
	if (root->partial && !root->summary->dir)
		excuse(root, first, "rc-not-found");
	if (root->lossy)
		excuse(root, first, "service-program-missing");
	if (!root->arguments_known)
		findings_unchecked(root->findings, "root-no-arguments", NULL,
				   "files imported by ${ro.hardware}: no --cmdline gives "
				   "androidboot.hardware");
}

static struct error *check_second_stage(struct root *root)
{
	size_t first = root->findings->count;
	bool loaded = false;

	root_check_fstabs(root);
	root_check_policy(root);
	TRY(root_mount_apexes(root));

	struct error *error = root_load_properties(root, &loaded);

	if (!error && loaded)
		error = root_check_scripts(root) ?: root_check_ueventd(root);
	property_forget();
	excuse_absences(root, first);
	if (refuses_repeats(root))
		regrade(root, first, "property-contexts-repeat", SEVERITY_STOPS);
	return error;
}

/* Android 10 and older keep their scripts and properties elsewhere, and have inits of their own. */
static bool is_too_old(const struct root *root)
{
	if (!release_older_than(RELEASE_11) || tree_has(&root->tree, RC_MAIN_SCRIPT))
		return false;
	findings_unchecked(root->findings, "root-too-old", "/system/build.prop",
			   "the second stage of %s has other rules, and was not checked",
			   release_name());
	return true;
}

struct error *root_check_dir(const char *dir, const struct bootargs *args,
			     struct findings *findings, struct root_summary *summary)
{
	AUTO(root_free) struct root root = { args, findings, .summary = summary };
	enum tree_kind kind;

	*summary = (struct root_summary){ .dir = dir, .policy = "unknown" };
	TRY(tree_kind(&tree_system, dir, &kind));
	if (kind != TREE_DIR)
		return error_code(kind == TREE_ABSENT ? ENOENT : ENOTDIR, "--root %s", dir);
	findings->place = dir;
	root.tree = view_tree(&root.view);
	root.arguments_known = bootargs_get(args, "androidboot.hardware");
	TRY(root_mount_dir(&root, dir));
	root.partial = !fstab_in_recovery(&root.tree) && !root_is_unpacked(&root, "/vendor");

	const struct mode mode = mode_choose(args, &root.tree);

	if (mode.android)
		findings_warn(findings, "/system/build.prop",
			      release_learn(&root.tree)
				      ?: release_check_supported(RELEASE_OLDEST_SECOND_STAGE));
	if (mode.android && is_too_old(&root))
		return NULL;
	root_check_layout(&root, mode.init, mode.android);
	if (mode.android)
		return check_second_stage(&root);
	root_check_fstabs(&root);
	return NULL;
}

struct error *root_check_mounted(const struct view *view, bool partial, bool arguments_known,
				 const struct bootargs *args, struct findings *findings,
				 struct root_summary *summary)
{
	AUTO(root_free)
	struct root root = { args, findings, .summary = summary, .partial = partial };

	root.tree = view_tree(&root.view);
	root.arguments_known = arguments_known;
	vec_each(each, view) {
		struct view_mount mount = *each;

		root.partial |= mount.unreadable && !mount.writable;
		if (!mount.tree.ops)
			mount = (struct view_mount){ .target = mount.target,
						     .tree = view_empty_tree() };
		TRY(vec_push(&root.view, mount));
	}
	findings->place = "system";
	error_free(release_learn(&root.tree));
	if (is_too_old(&root))
		return NULL;
	*summary = (struct root_summary){ .policy = "unknown" };
	return check_second_stage(&root);
}

void root_print(const struct root_summary *summary)
{
	report_line("System in %s", summary->dir ?: "the images");
	report_line("  SELinux policy: %s", summary->policy);
	report_line(
		"  properties: %zu, actions: %zu, services: %zu, ueventd rules: %zu, APEXes: %zu",
		summary->properties, summary->actions, summary->services, summary->ueventd_rules,
		summary->apexes);
	report_line("%s", "");
}

json_t *root_json(const struct root_summary *summary)
{
	return json_pack("{s:o, s:s, s:o, s:o, s:o, s:o, s:o}", "folder", json_text(summary->dir),
			 "policy", summary->policy, "properties", json_u64(summary->properties),
			 "actions", json_u64(summary->actions), "services",
			 json_u64(summary->services), "ueventd_rules",
			 json_u64(summary->ueventd_rules), "apexes", json_u64(summary->apexes));
}
