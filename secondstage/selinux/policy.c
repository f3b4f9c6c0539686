/* Chooses the policy's files, as Android's init does. */
#include "secondstage/selinux/policy.h"

#include <ctype.h>
#include <limits.h>

#include "common/android/release.h"
#include "common/str.h"
#include "common/text.h"

#define SYSTEM "/system/etc/selinux/"
#define SYSTEM_EXT "/system_ext/etc/selinux/"
#define PRODUCT "/product/etc/selinux/"
#define VENDOR "/vendor/etc/selinux/"
#define ODM "/odm/etc/selinux/"

#define MONOLITHIC "/sepolicy"
#define PLATFORM_CIL SYSTEM "plat_sepolicy.cil"
#define VENDOR_CIL VENDOR "vendor_sepolicy.cil"
#define DEBUG_CIL "userdebug_plat_sepolicy.cil"
#define APEX_HASH "apex_sepolicy.sha256"
#define PRECOMPILED "precompiled_sepolicy"
#define MICRODROID SYSTEM "microdroid_" PRECOMPILED
#define MAPPING_VERSION_FILE VENDOR "plat_sepolicy_vers.txt"
#define GENFS_VERSION_FILE VENDOR "genfs_labels_version.txt"
#define FIRST_GENFS_VERSION "202404"
#define INCOMPLETE "policy-incomplete"

/* A precompiled policy has a copy of each, with its own name and a dot in front. */
static const char *const hash_files[] = {
	SYSTEM "plat_sepolicy_and_mapping.sha256",
	SYSTEM_EXT "system_ext_sepolicy_and_mapping.sha256",
	PRODUCT "product_sepolicy_and_mapping.sha256",
};

/* A generic system image brings its own, since the ramdisk's was made for another system. */
static const char *const debug_files[] = { SYSTEM_EXT DEBUG_CIL, "/debug_ramdisk/" DEBUG_CIL };

/* What is compiled after the platform's file. A suffix follows the vendor's mapping version. */
static const struct cil_file {
	const char *path;
	const char *suffix;
	bool required;
} cil_files[] = {
	{ SYSTEM "mapping/", ".cil", true },
	{ SYSTEM "mapping/", ".compat.cil", false },
	{ SYSTEM_EXT "system_ext_sepolicy.cil", NULL, false },
	{ SYSTEM_EXT "mapping/", ".cil", false },
	{ SYSTEM_EXT "mapping/", ".compat.cil", false },
	{ PRODUCT "product_sepolicy.cil", NULL, false },
	{ PRODUCT "mapping/", ".cil", false },
	{ VENDOR "plat_pub_versioned.cil", NULL, true },
	{ VENDOR_CIL, NULL, true },
	{ ODM "odm_sepolicy.cil", NULL, false },
};

/* Unlike tree_has, this never mistakes a file that cannot be read for a system without a policy. */
static struct error *find(const struct tree *tree, const char *path, bool *found)
{
	enum tree_kind kind;

	TRY(tree_kind(tree, path, &kind));
	*found = kind != TREE_ABSENT;
	return NULL;
}

/* Sets *line to NULL if there is no such file. */
static struct error *first_line(const struct tree *tree, struct arena *arena, const char *path,
				const char **line)
{
	struct text text;
	bool found;

	*line = NULL;
	TRY(find(tree, path, &found));
	if (!found)
		return NULL;
	TRY(text_from_tree(&text, arena, tree, path));
	*line = text_statement(&text) ?: "";
	return NULL;
}

/* As first_line, but a line that starts with no number draws a warning and counts as absent. */
static struct error *read_version(const struct tree *tree, struct arena *arena, const char *path,
				  const char **version)
{
	TRY(first_line(tree, arena, path, version));
	if (*version && !isdigit((unsigned char)**version)) {
		log_warning("%s: '%s' is not a version", path, *version);
		*version = NULL;
	}
	return NULL;
}

/* `actual` is the first line of `file`, or NULL. */
static struct error *compare_hash(struct policy_plan *plan, const struct tree *tree,
				  const char *precompiled, const char *file, const char *actual)
{
	const char *copy =
		TRY_ALLOC(arena_printf(&plan->arena, "%s.%s", precompiled, str_basename(file)));
	const char *expected;

	TRY(first_line(tree, &plan->arena, copy, &expected));
	if ((actual || expected) && !(actual && *actual && str_equal(actual, expected)))
		plan->why_compiled =
			TRY_ALLOC(arena_printf(&plan->arena, "%s and %s differ", file, copy));
	return NULL;
}

static struct error *compare_apex_hash(struct policy_plan *plan, const struct tree *tree,
				       const char *precompiled)
{
	AUTO(buf_free) struct buf content = { 0 };
	const char *actual = NULL;
	struct text text;
	bool found;

	TRY(apex_policy_member(&plan->apex, APEX_HASH, &content, &found));
	if (found) {
		TRY(text_from_memory(&text, &plan->arena, APEX_HASH, buf_text(&content),
				     content.size));
		actual = text_statement(&text) ?: "";
	}
	return compare_hash(plan, tree, precompiled, APEX_HASH, actual);
}

static struct error *compare_hashes(struct policy_plan *plan, const struct tree *tree,
				    const char *precompiled)
{
	for (size_t i = 0; i < ARRAY_SIZE(hash_files) && !plan->why_compiled; i++) {
		const char *actual;

		TRY(first_line(tree, &plan->arena, hash_files[i], &actual));
		TRY(compare_hash(plan, tree, precompiled, hash_files[i], actual));
	}
	if (plan->why_compiled || !release_has(TRAIT_APEX_POLICY))
		return NULL;
	return compare_apex_hash(plan, tree, precompiled);
}

/* Either settles the plan or says why the policy must be compiled. */
static struct error *try_precompiled(struct policy_plan *plan, const struct tree *tree)
{
	const char *path = tree_has(tree, ODM PRECOMPILED) ? ODM PRECOMPILED : VENDOR PRECOMPILED;

	if (tree_has(tree, path))
		TRY(compare_hashes(plan, tree, path));
	else
		plan->why_compiled = "the vendor has no precompiled policy";
	if (plan->why_compiled)
		return NULL;
	plan->kind = POLICY_PRECOMPILED;
	return vec_push(&plan->files, path);
}

static struct error *missing_mapping(struct policy_plan *plan, const struct tree *tree)
{
	struct error *error = error_fault("policy-mapping-missing",
					  "the system has no policy mapping for this vendor image");
	AUTO(vec_free) struct strvec names = { 0 };
	AUTO(buf_free) struct buf offered = { 0 };

	error_free(tree_list(tree, SYSTEM "mapping", &plan->arena, &names));
	vec_each(name, &names)
		if (str_ends_with(*name, ".cil") && !strstr(*name, ".compat."))
			buf_printf(&offered, "%s%.*s", offered.size ? ", " : "",
				   (int)(strlen(*name) - strlen(".cil")), *name);
	error_wanted(error, "version %s, as " MAPPING_VERSION_FILE " says", plan->mapping_version);
	error_found(error, "%s in " SYSTEM "mapping", offered.size ? buf_text(&offered) : "none");
	error_fix(error, "use a system image that supports this vendor's version");
	return error;
}

static struct error *add_cil(struct policy_plan *plan, const struct tree *tree,
			     const struct cil_file *file, const char *version)
{
	const char *path = file->path;
	bool found;

	if (file->suffix)
		path = TRY_ALLOC(arena_printf(&plan->arena, "%s%s%s", path, version, file->suffix));
	TRY(find(tree, path, &found));
	if (found)
		return vec_push(&plan->files, path);
	if (!file->required)
		return NULL;
	return file->suffix ? missing_mapping(plan, tree)
			    : error_fault(INCOMPLETE, "the split policy lacks %s", path);
}

static struct error *plan_compilation(struct policy_plan *plan, const struct tree *tree,
				      const char *platform)
{
	static const struct cil_file genfs = { SYSTEM "plat_sepolicy_genfs_", ".cil", false };
	const char *genfs_version;

	plan->kind = POLICY_SPLIT;
	TRY(first_line(tree, &plan->arena, MAPPING_VERSION_FILE, &plan->mapping_version));
	if (!plan->mapping_version || !*plan->mapping_version)
		return error_fault(INCOMPLETE, "the split policy lacks a version in %s",
				   MAPPING_VERSION_FILE);
	TRY(vec_push(&plan->files, platform));
	for (size_t i = 0; i < ARRAY_SIZE(cil_files); i++)
		TRY(add_cil(plan, tree, &cil_files[i], plan->mapping_version));
	TRY(read_version(tree, &plan->arena, GENFS_VERSION_FILE, &genfs_version));
	return add_cil(plan, tree, &genfs, genfs_version ?: FIRST_GENFS_VERSION);
}

/* An image with a part of a policy has lost the rest; it is not one that ships none. */
static struct error *choose_unsplit(struct policy_plan *plan, const struct tree *tree)
{
	static const char *const whole[] = { MONOLITHIC, MICRODROID };
	static const char *const parts[] = { VENDOR_CIL, VENDOR PRECOMPILED, ODM PRECOMPILED };
	bool found;

	for (size_t i = 0; i < ARRAY_SIZE(whole); i++) {
		TRY(find(tree, whole[i], &found));
		if (found) {
			plan->kind = POLICY_MONOLITHIC;
			return vec_push(&plan->files, whole[i]);
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		TRY(find(tree, parts[i], &found));
		if (found)
			return error_fault(INCOMPLETE, "there is %s, but no " PLATFORM_CIL,
					   parts[i]);
	}
	return NULL;
}

struct error *policy_choose(struct policy_plan *plan, const struct tree *tree, bool debug)
{
	bool split;

	TRY(find(tree, PLATFORM_CIL, &split));
	if (!split)
		return choose_unsplit(plan, tree);
	apex_policy_read(&plan->apex, tree);
	for (size_t i = 0; debug && i < ARRAY_SIZE(debug_files); i++) {
		if (tree_has(tree, debug_files[i])) {
			plan->why_compiled = "the debug ramdisk asks for a debug platform policy";
			return plan_compilation(plan, tree, debug_files[i]);
		}
	}
	TRY(try_precompiled(plan, tree));
	return plan->why_compiled ? plan_compilation(plan, tree, PLATFORM_CIL) : NULL;
}

void policy_plan_free(struct policy_plan *plan)
{
	apex_policy_free(&plan->apex);
	vec_free(&plan->files);
	arena_free(&plan->arena);
	*plan = (struct policy_plan){ 0 };
}

int policy_vendor_api_level(const struct tree *tree)
{
	AUTO(arena_free) struct arena arena = { 0 };
	const char *version = NULL;

	if (tree_has(tree, PLATFORM_CIL))
		log_failure(LEVEL_WARNING,
			    read_version(tree, &arena, MAPPING_VERSION_FILE, &version));

	long level = version ? strtol(version, NULL, 10) : 0;

	return level > 0 && level <= INT_MAX ? (int)level : API_LEVEL_FUTURE;
}
