/* Which SELinux policy a system boots with, and its bytes. Nothing here touches the kernel. */
#pragma once

#include "secondstage/selinux/apex_policy.h"

#define POLICY_SIZE_MAX (64 * MIB)
/* The format that Android's kernels read. */
#define POLICY_VERSION 30

enum policy_kind {
	POLICY_NONE, /* the image ships no policy */
	POLICY_MONOLITHIC,
	POLICY_PRECOMPILED,
	POLICY_SPLIT
};

/* Start with a zeroed one. It owns its strings until policy_plan_free. */
struct policy_plan {
	struct arena arena;
	enum policy_kind kind;
	struct strvec files;         /* the binary policy, or the CIL files to compile */
	const char *mapping_version; /* for POLICY_SPLIT */
	const char *why_compiled;    /* for POLICY_SPLIT: why no precompiled policy serves */
	struct apex_policy apex;     /* its CIL is compiled after `files` */
};

/* `debug` lets the debug ramdisk's policy count: only for an unlocked device that asks for it. */
MUST_CHECK struct error *policy_choose(struct policy_plan *plan, const struct tree *tree,
				       bool debug);
/* Appends the binary policy to `out`, compiling it if need be. Not for POLICY_NONE. */
MUST_CHECK struct error *policy_build(const struct policy_plan *plan, const struct tree *tree,
				      struct buf *out);
/* Whether policy_build failed on words that a later compiler may know. */
bool policy_is_newer_than_libsepol(const struct error *error);
void policy_plan_free(struct policy_plan *plan);

/* The Android versions that behaviour depends on. From 15 on, a level is a date such as 202404. */
enum {
	API_LEVEL_P = 28,
	API_LEVEL_Q,
	API_LEVEL_R,
	API_LEVEL_FUTURE = 10000,
	API_LEVEL_UNSTATED = 1000000 /* ro.vendor.api_level of an image that names no level */
};

/* The version that the vendor's files were written for; API_LEVEL_FUTURE with no split policy. */
int policy_vendor_api_level(const struct tree *tree);
