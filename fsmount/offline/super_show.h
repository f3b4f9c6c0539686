/* One slot of super metadata, for people and for programs. */
#pragma once

#include "common/cli/json.h"
#include "fsmount/super/super.h"

/* Appends what lpdump prints for the slot. */
MUST_CHECK struct error *super_show_text(const struct super *super, struct buf *out);
/* A new reference, or NULL when memory runs out. */
json_t *super_show_json(const struct super *super);
