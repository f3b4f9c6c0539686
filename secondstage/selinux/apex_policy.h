/*
 * The part of the policy that an APEX could update in Android 13 and 14: SEPolicy.zip, from
 * /metadata if its signature is good, and otherwise from the system partition.
 */
#pragma once

#include "common/tree.h"

#define APEX_POLICY_CIL "apex_sepolicy.cil"

/* A zeroed one is that of a system without such a policy. */
struct apex_policy {
	const char *path;
	struct buf archive; /* read once, so that what was verified is what is used */
};

/* An archive that cannot be read or verified is logged and left out. */
void apex_policy_read(struct apex_policy *policy, const struct tree *tree);
/* Appends a file of the archive to `out`, if there is one of that name. */
MUST_CHECK struct error *apex_policy_member(const struct apex_policy *policy, const char *name,
					    struct buf *out, bool *found);
/* Likewise writes it to `path`. */
MUST_CHECK struct error *apex_policy_copy(const struct apex_policy *policy, const char *name,
					  const char *path, bool *found);
/* Puts the archive's contexts into /dev/selinux, where libselinux and init look for them. */
MUST_CHECK struct error *apex_policy_install(const struct apex_policy *policy);
void apex_policy_free(struct apex_policy *policy);
