/* Judges the SELinux contexts that rc files name against the policy that would be loaded. */
#pragma once

#include <sepol/policydb.h>

#include "common/buf.h"

/* A zeroed one has no policy, and accepts every context. */
struct labels {
	sepol_policydb_t *policy;
};

/* `image` is a binary policy. */
MUST_CHECK struct error *labels_load(struct labels *labels, const struct buf *image);
/* Fails with "context-unknown". `context` may be NULL. */
MUST_CHECK struct error *labels_check(const struct labels *labels, const char *context);
void labels_free(struct labels *labels);
