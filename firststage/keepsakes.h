/* Copies the ramdisk's files that the second stage reads to mounts that outlive the ramdisk. */
#pragma once

#include "common/error.h"

/* *debuggable tells whether this is a debug ramdisk. The second stage heeds that only if unlocked.
 */
MUST_CHECK struct error *keepsakes_save(bool *debuggable);
