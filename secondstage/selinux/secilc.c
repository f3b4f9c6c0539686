/* Runs secilc with AOSP's flags, through files in /dev that are gone afterwards. */
#include "secondstage/selinux/secilc.h"

#include "common/file.h"
#include "common/str.h"
#include "fsmount/program.h"

#define OUTPUT "/dev/sepolicy.compiled"
#define APEX_SOURCE "/dev/" APEX_POLICY_CIL

static struct error *compile(const struct policy_plan *plan, struct buf *out)
{
	AUTO(vec_free) VEC(const char *) argv = { 0 };
	char version[sizeof("30")];
	const char *const flags[] = { SECILC, "-m",    "-M", "true", "-G", "-N",
				      "-c",   version, "-o", OUTPUT, "-f", "/sys/fs/selinux/null" };
	bool has_apex;

	TRY(str_format(version, sizeof(version), "%d", POLICY_VERSION));
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		TRY(vec_push(&argv, flags[i]));
	vec_each(path, &plan->files)
		TRY(vec_push(&argv, *path));
	TRY(apex_policy_copy(&plan->apex, APEX_POLICY_CIL, APEX_SOURCE, &has_apex));
	if (has_apex)
		TRY(vec_push(&argv, APEX_SOURCE));
	TRY(vec_push(&argv, NULL));
	TRY(program_run(argv.items, NULL));
	return file_read(OUTPUT, POLICY_SIZE_MAX, out);
}

struct error *secilc_compile(const struct policy_plan *plan, struct buf *out)
{
	struct error *error = compile(plan, out);

	unlink(APEX_SOURCE);
	unlink(OUTPUT);
	if (error)
		buf_free(out);
	return error;
}
