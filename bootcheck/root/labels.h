/* Judges SELinux contexts and transitions against the policy that would be loaded. */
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
/* The rest take contexts that labels_check accepts, and pass if there is no such domain. */
bool labels_is_permissive(const struct labels *labels, const char *domain);
/* Fails with "selinux-no-domain" if `domain` would stay as it is on running a file of `label`. */
MUST_CHECK struct error *labels_check_transition(const struct labels *labels, const char *domain,
						 const char *program, const char *label);
/* Fails with "selinux-transition-denied" if `domain` may not start a process in `target`. */
MUST_CHECK struct error *labels_check_entry(const struct labels *labels, const char *domain,
					    const char *target);
void labels_free(struct labels *labels);
