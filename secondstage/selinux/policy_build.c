/* Turns a plan into a binary policy, with libsepol in place of Android's secilc. */
#include "secondstage/selinux/policy.h"

#include <sepol/cil/cil.h>
#include <sepol/debug.h>
#include <sepol/policydb.h>

#include "common/bytes.h"
#include "common/str.h"

#define POLICY_MAGIC 0xf97cff8c
#define COMPLAINT_MAX 512

/* libsepol's handler takes no context. It gets a message in pieces, the cause first. */
static char complaint[COMPLAINT_MAX];

static void note_complaint(int level UNUSED, const char *piece)
{
	strncat(complaint, piece, sizeof(complaint) - 1 - strlen(complaint));
}

static struct error *does_not_compile(void)
{
	for (char *at = complaint; (at = strchr(at, '\n'));)
		*at = at[1] ? ';' : '\0';
	return error_fault("policy-compile-failed", "the SELinux policy does not compile: %s",
			   complaint);
}

static struct error *add_source(cil_db_t *compiler, const struct tree *tree, const char *path)
{
	AUTO(buf_free) struct buf source = { 0 };

	TRY(tree_read(tree, path, POLICY_SIZE_MAX, &source));
	if (cil_add_file(compiler, path, buf_text(&source), source.size) != 0)
		return does_not_compile();
	return NULL;
}

static struct error *add_apex_source(cil_db_t *compiler, const struct apex_policy *apex)
{
	AUTO(buf_free) struct buf source = { 0 };
	bool found;

	TRY(apex_policy_member(apex, APEX_POLICY_CIL, &source, &found));
	if (found && cil_add_file(compiler, APEX_POLICY_CIL, buf_text(&source), source.size) != 0)
		return does_not_compile();
	return NULL;
}

static struct error *translate(const struct policy_plan *plan, const struct tree *tree,
			       sepol_policydb_t **policy)
{
	AUTO(cil_db_destroy) cil_db_t *compiler = NULL;

	cil_db_init(&compiler);
	cil_set_multiple_decls(compiler, true);
	cil_set_mls(compiler, true);
	cil_set_attrs_expand_generated(compiler, true);
	/* The build has checked these, which takes far longer than the rest. */
	cil_set_disable_neverallow(compiler, true);
	cil_set_policy_version(compiler, POLICY_VERSION);
	vec_each(path, &plan->files)
		TRY(add_source(compiler, tree, *path));
	TRY(add_apex_source(compiler, &plan->apex));
	if (cil_compile(compiler) != 0 || cil_build_policydb(compiler, policy) != 0)
		return does_not_compile();
	return NULL;
}

static void policy_release(sepol_policydb_t **policy)
{
	sepol_policydb_free(*policy);
}

static struct error *compile(const struct policy_plan *plan, const struct tree *tree,
			     struct buf *out)
{
	AUTO(policy_release) sepol_policydb_t *policy = NULL;
	AUTO_FREE void *image = NULL;
	size_t size;

	complaint[0] = '\0';
	cil_set_log_handler(note_complaint);
	TRY(translate(plan, tree, &policy));
	if (sepol_policydb_to_image(NULL, policy, &image, &size) != 0)
		return error_fault("policy-compile-failed",
				   "the compiled SELinux policy cannot be written as version %d",
				   POLICY_VERSION);
	buf_append(out, image, size);
	return buf_check(out);
}

struct error *policy_build(const struct policy_plan *plan, const struct tree *tree, struct buf *out)
{
	size_t start = out->size;

	if (plan->kind == POLICY_SPLIT)
		return compile(plan, tree, out);
	TRY(tree_read(tree, plan->files.items[0], POLICY_SIZE_MAX, out));
	if (out->size - start < sizeof(uint32_t) || load_le32(out->data + start) != POLICY_MAGIC)
		return error_fault("policy-damaged", "%s is not a binary SELinux policy",
				   plan->files.items[0]);
	return NULL;
}

bool policy_is_newer_than_libsepol(const struct error *error)
{
	static const char *const unknown[] = { "Invalid policycap", "Unknown permissionx kind",
					       "Unknown keyword" };

	for (size_t i = 0; error_is(error, "policy-compile-failed") && i < ARRAY_SIZE(unknown); i++)
		if (strstr(error->message, unknown[i]))
			return true;
	return false;
}
