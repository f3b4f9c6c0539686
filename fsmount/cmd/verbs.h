/* The verbs of the fsmount command. */
#pragma once

#include "common/cli/cli.h"

extern const struct cli_verb fstab_verb;
extern const struct cli_verb super_verb;
extern const struct cli_verb extract_verb;
extern const struct cli_verb snapshot_verb;
extern const struct cli_verb mksuper_verb;
extern const struct cli_verb mkdisk_verb;
extern const struct cli_verb map_verb;
extern const struct cli_verb unmap_verb;
extern const struct cli_verb mount_all_verb;
