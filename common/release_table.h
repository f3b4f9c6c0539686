/*
 * What differs between Android releases: TRAIT(name, since, before, source). A release has the
 * trait from `since` up to, but not including, `before`. The source is a file of AOSP's system/core
 * unless it says otherwise. What the system can be asked for itself has no row; docs/releases.md
 * lists those questions.
 */
/* clang-format off */

/* The second stage reads its start time from INIT_STARTED_AT. */
TRAIT(INIT_STARTED_AT, RELEASE_FIRST, RELEASE_11, "init/init.cpp")

#include "common/release_rows_first.h"
#include "common/release_rows_data.h"
#include "common/release_rows_services.h"
#include "common/release_rows_startup.h"
