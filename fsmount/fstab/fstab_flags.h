/* The fourth and fifth columns of an fstab line. Private to the parser. */
#pragma once

#include "fsmount/fstab/fstab.h"

/* Fills in the entry from its options_text and flags_text. Strings go to `arena`. */
MUST_CHECK struct error *fstab_parse_flags(struct fstab_entry *entry, struct arena *arena);
