/*
 * The Android release of the system that is being booted or checked. A process learns it once, and
 * then asks for the traits in release_table.h; no other code compares version numbers.
 */
#pragma once

#include "common/tree.h"

/* Ten times the SDK level, plus the number of the quarterly release. */
enum release {
	RELEASE_FIRST = 0,
	RELEASE_10 = 290,
	RELEASE_11 = 300,
	RELEASE_12 = 310,
	RELEASE_12L = 320,
	RELEASE_13 = 330,
	RELEASE_13_QPR1, /* android-13.0.0_r16 */
	RELEASE_13_QPR2, /* android-13.0.0_r32 */
	RELEASE_13_QPR3, /* android-13.0.0_r52 */
	RELEASE_14 = 340,
	RELEASE_14_QPR1, /* android-14.0.0_r16 */
	RELEASE_14_QPR2, /* android-14.0.0_r29 */
	RELEASE_14_QPR3, /* android-14.0.0_r50 */
	RELEASE_15 = 350,
	RELEASE_15_QPR1, /* android-15.0.0_r6 */
	RELEASE_15_QPR2, /* android-15.0.0_r20 */
	RELEASE_16 = 360,
	RELEASE_NEVER = 1000
};

enum release_trait {
#define TRAIT(name, since, before, source) TRAIT_##name,
#include "common/android/release_table.h"
#undef TRAIT
};

/* The oldest release that each stage supports. */
#define RELEASE_OLDEST_FIRST_STAGE RELEASE_10
#define RELEASE_OLDEST_SECOND_STAGE RELEASE_12

/* The value of a property, or NULL. */
typedef const char *release_lookup(void *context, const char *name);

/* Each of these two replaces what was learnt before. */
void release_learn_from(release_lookup *lookup, void *context);
/* Reads /system/build.prop, or a recovery's /prop.default. A tree with neither states nothing. */
MUST_CHECK struct error *release_learn(const struct tree *tree);

/* A system that states no release has the traits of Android 15 QPR2. */
bool release_has(enum release_trait trait);
bool release_stated(void);
/* Whether ro.build.type is userdebug or eng. */
bool release_is_debug_build(void);
bool release_older_than(enum release oldest);
/* "Android 14 QPR2", for messages. It lasts until the release is learnt again. */
const char *release_name(void);
/* A fault to warn of if the release is older than `oldest`, or newer than any in the table. */
MUST_CHECK struct error *release_check_supported(enum release oldest);
