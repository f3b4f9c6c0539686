/*
 * Compiles a split policy with the system's own compiler. That knows all the CIL of its release,
 * and a recent one takes less than half the time of the linked libsepol.
 */
#pragma once

#include "secondstage/selinux/policy.h"

#define SECILC "/system/bin/secilc"

/* Fills an empty `out` with the binary policy. The compiler's messages go to the log. */
MUST_CHECK struct error *secilc_compile(const struct policy_plan *plan, struct buf *out);
