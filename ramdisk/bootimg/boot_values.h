/* Header values as text, for mkbootimg and the manifest. */
#pragma once

#include "common/error.h"

/* "12.0.0" and "2022-03", with mkbootimg's leniency: other text is 0, and a tail is ignored. */
MUST_CHECK struct error *boot_os_version_parse(const char *text, uint64_t *value);
MUST_CHECK struct error *boot_patch_level_parse(const char *text, uint64_t *value);
/* A name in any case, or a number. */
MUST_CHECK struct error *boot_ramdisk_type_parse(const char *text, uint32_t *type);
