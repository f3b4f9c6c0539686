/* The choice of policy, and of a file's label. */
#include <sys/stat.h>

#include "devnodes/label/file_contexts.h"
#include "secondstage/selinux/policy.h"
#include "tests/unit/unit.h"

#define SYSTEM "system/etc/selinux/"
#define VENDOR "vendor/etc/selinux/"
#define HASH "plat_sepolicy_and_mapping.sha256"

static void assert_plan(bool debug, enum policy_kind kind, const char *files)
{
	AUTO(policy_plan_free) struct policy_plan plan = { 0 };
	AUTO(buf_free) struct buf joined = { 0 };

	assert_ok(policy_choose(&plan, unit_tree(), debug));
	assert_int_equal(plan.kind, kind);
	buf_join(&joined, &plan.files, " ");
	assert_contains(buf_text(&joined), files);
	assert_int_equal(!joined.size, !*files);
}

static struct error *build(void)
{
	AUTO(policy_plan_free) struct policy_plan plan = { 0 };
	AUTO(buf_free) struct buf policy = { 0 };

	TRY(policy_choose(&plan, unit_tree(), false));
	return policy_build(&plan, unit_tree(), &policy);
}

static void write_split_policy(void)
{
	unit_write(SYSTEM "plat_sepolicy.cil", "");
	unit_write(SYSTEM "mapping/33.0.cil", "");
	unit_write(SYSTEM "mapping/33.0.compat.cil", "");
	unit_write(SYSTEM "mapping/34.0.cil", "");
	unit_write(VENDOR "plat_sepolicy_vers.txt", "33.0\r\n");
	unit_write(VENDOR "plat_pub_versioned.cil", "");
	unit_write(VENDOR "vendor_sepolicy.cil", "");
}

TEST(policy_is_split_monolithic_or_absent)
{
	assert_plan(false, POLICY_NONE, "");
	unit_write("sepolicy", "text");
	assert_plan(true, POLICY_MONOLITHIC, "/sepolicy");
	assert_fails(build(), "policy-damaged");
	assert_int_equal(policy_vendor_api_level(unit_tree()), API_LEVEL_FUTURE);
	write_split_policy();
	unit_write("product/etc/selinux/mapping/33.0.cil", "");
	unit_write(SYSTEM "plat_sepolicy_genfs_202404.cil", "");
	assert_plan(true, POLICY_SPLIT,
		    "/" SYSTEM "plat_sepolicy.cil /" SYSTEM "mapping/33.0.cil /" SYSTEM
		    "mapping/33.0.compat.cil /product/etc/selinux/mapping/33.0.cil /" VENDOR
		    "plat_pub_versioned.cil /" VENDOR "vendor_sepolicy.cil /" SYSTEM
		    "plat_sepolicy_genfs_202404.cil");
	assert_int_equal(policy_vendor_api_level(unit_tree()), 33);
}

TEST(a_version_file_with_no_number_is_named)
{
	write_split_policy();
	unit_write(SYSTEM "plat_sepolicy_genfs_202404.cil", "");
	unit_write(VENDOR "genfs_labels_version.txt", "");
	assert_plan(false, POLICY_SPLIT, "plat_sepolicy_genfs_202404.cil");
	assert_contains(unit_log(), "genfs_labels_version.txt: '' is not a version");
	unit_write(VENDOR "plat_sepolicy_vers.txt", "v28.0\n");
	assert_int_equal(policy_vendor_api_level(unit_tree()), API_LEVEL_FUTURE);
	assert_contains(unit_log(), "plat_sepolicy_vers.txt: 'v28.0' is not a version");
}

TEST(a_precompiled_policy_needs_every_hash_to_match)
{
	write_split_policy();
	unit_write(VENDOR "precompiled_sepolicy", "");
	unit_write(SYSTEM HASH, "abc\n");
	assert_plan(false, POLICY_SPLIT, "/" SYSTEM "plat_sepolicy.cil ");
	unit_write(VENDOR "precompiled_sepolicy." HASH, "abd\n");
	assert_plan(false, POLICY_SPLIT, "/" SYSTEM "plat_sepolicy.cil ");
	unit_write(VENDOR "precompiled_sepolicy." HASH, "abc");
	unit_write("debug_ramdisk/userdebug_plat_sepolicy.cil", "");
	assert_plan(false, POLICY_PRECOMPILED, "/" VENDOR "precompiled_sepolicy");
	assert_plan(true, POLICY_SPLIT, "/debug_ramdisk/userdebug_plat_sepolicy.cil /system");
	unit_write("system_ext/etc/selinux/userdebug_plat_sepolicy.cil", "");
	assert_plan(true, POLICY_SPLIT, "/system_ext/etc/selinux/userdebug_plat_sepolicy.cil /sys");
	assert_plan(false, POLICY_PRECOMPILED, "/" VENDOR "precompiled_sepolicy");
	unit_write(VENDOR "precompiled_sepolicy.product_sepolicy_and_mapping.sha256", "def");
	assert_plan(false, POLICY_SPLIT, "/" SYSTEM "plat_sepolicy.cil ");
	unit_write("odm/etc/selinux/precompiled_sepolicy", "");
	unit_write("odm/etc/selinux/precompiled_sepolicy." HASH, "abc");
	assert_plan(false, POLICY_PRECOMPILED, "/odm/");
}

TEST(a_policy_that_cannot_be_built_names_the_cause)
{
	unit_write(VENDOR "vendor_sepolicy.cil", "");
	assert_fails(build(), "but no /system/etc/selinux/plat_sepolicy.cil");
	write_split_policy();
	unit_write(VENDOR "vendor_sepolicy.cil", "\n(typeattributeset absent (nothing))");
	assert_fails(build(), "/vendor/etc/selinux/vendor_sepolicy.cil:2");
	unit_write(VENDOR "plat_sepolicy_vers.txt", "28.0");
	assert_fails(build(), "wanted version 28.0");
	assert_fails(build(), "found 33.0, 34.0 in");
	unit_write(VENDOR "plat_sepolicy_vers.txt", "\n");
	assert_fails(build(), "lacks a version");
}

static const char *label_of(struct file_contexts *contexts, const char *path, mode_t mode,
			    const char *link)
{
	const char *context;

	assert_ok(file_contexts_lookup(
		contexts, path, &(struct strvec){ &link, .count = link != NULL }, mode, &context));
	return context ?: "none";
}

TEST(labels_come_from_every_partition)
{
	AUTO(file_contexts_free) struct file_contexts contexts = { 0 };

	unit_write(SYSTEM "plat_file_contexts",
		   "/dev(/.*)? u:r:dev\n/dev/a\\.b u:r:fixed\n"
		   "/dev/x.* -c u:r:char\n/dev/free.* <<none>>\n"
		   "/dev/by-name/boot_[ab] u:r:boot\n/tmps? u:r:tmp\n");
	unit_write("vendor_file_contexts", "/dev/a.* u:r:vendor\n/one|/two u:r:either\n");
	assert_ok(file_contexts_load(&contexts, unit_tree()));
	assert_string_equal(label_of(&contexts, "//dev//a.b/", 0, NULL), "u:r:fixed");
	assert_string_equal(label_of(&contexts, "/dev/axb", 0, NULL), "u:r:vendor");
	assert_string_equal(label_of(&contexts, "/dev/x", S_IFCHR | 0600, NULL), "u:r:char");
	assert_string_equal(label_of(&contexts, "/dev/x", S_IFBLK, NULL), "u:r:dev");
	assert_string_equal(label_of(&contexts, "/dev/x", 0, "/dev/by-name/boot_a"), "u:r:boot");
	assert_string_equal(label_of(&contexts, "/dev/a.b", 0, "/dev/by-name/boot_a"), "u:r:fixed");
	assert_string_equal(label_of(&contexts, "/dev/free", 0, NULL), "none");
	assert_string_equal(label_of(&contexts, "/devices", 0, NULL), "none");
	assert_string_equal(label_of(&contexts, "/tmp", 0, NULL), "u:r:tmp");
	assert_string_equal(label_of(&contexts, "/two", 0, NULL), "u:r:either");
}

TEST(labels_skip_bad_lines_and_unreached_dirs)
{
	AUTO(file_contexts_free) struct file_contexts contexts = { 0 };
	static const struct {
		const char *dir;
		bool reached;
	} cases[] = { { "/sys", true },     { "/sys/a/7", true },   { "/sys/a/x", false },
		      { "/sys/b/c", true }, { "/sys/b/cd", false }, { "/sys/c", false } };
	bool reached;

	unit_write("plat_file_contexts", "/alone\n/a -x u:r:t\n/a label\n/a( u:r:t\n"
					 "/sys/a/[0-9]+/file u:r:t\n/sys/b/c u:r:t\n");
	assert_ok(file_contexts_load(&contexts, unit_tree()));
	assert_ok(file_contexts_check(&contexts));
	assert_contains(unit_log(), "/plat_file_contexts:1: the pattern has no label");
	assert_contains(unit_log(), ":2: '-x' is not");
	assert_contains(unit_log(), ":3: 'label' is not");
	assert_contains(unit_log(), ":4: bad pattern '/a('");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_ok(file_contexts_reach(&contexts, cases[i].dir, &reached));
		assert_int_equal(reached, cases[i].reached);
	}
}
