/* The logical partitions of a plan. Private to apply.c. */
#pragma once

#include "fsmount/early/apply.h"

/* Maps each one, through its snapshot if a pending update has one for it. */
MUST_CHECK struct error *apply_logical(struct apply *apply);
