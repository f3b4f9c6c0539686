/* Lets init's own code create the properties, in a scratch directory that it then removes. */
#include <ftw.h>
#include <limits.h>
#include <stdio.h>

#include "bootcheck/root/steps.h"
#include "common/str.h"
#include "secondstage/property/store.h"

#define OPEN_DIRS 4

static int remove_one(const char *path, UNUSED const struct stat *status, UNUSED int kind,
		      UNUSED struct FTW *place)
{
	return remove(path);
}

static struct error *count_one(void *count, UNUSED const char *name, UNUSED const char *value)
{
	*(size_t *)count += 1;
	return NULL;
}

struct error *root_load_properties(const struct root *root, bool *loaded)
{
	const char *parent = getenv("TMPDIR") ?: "/tmp";
	char scratch[PATH_MAX];

	TRY(str_format(scratch, sizeof(scratch), "%s/bootcheck.XXXXXX", parent));
	if (!mkdtemp(scratch))
		return error_errno("making a scratch directory in %s, which TMPDIR can change",
				   parent);
	findings_collect(root->findings, "properties-failed");

	AUTO(error_release)
	struct error *error = property_boot(scratch, &root->tree, root->args, false);

	TRY_SYS(nftw(scratch, remove_one, OPEN_DIRS, FTW_DEPTH | FTW_PHYS), "removing %s", scratch);
	/* A full disk here says nothing about the device. */
	if (error && strstr(error->message, scratch))
		return TAKE(error);
	*loaded = !findings_stop(root->findings, NULL, TAKE(error));
	if (!*loaded)
		findings_unchecked(root->findings, "root-no-properties", NULL,
				   "the rc files and ueventd.rc, which need the properties");
	return property_each(count_one, &root->summary->properties);
}
