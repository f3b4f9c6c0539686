/* What the checks of mounts and of contents share. */
#pragma once

#include "bootcheck/boot/check.h"

/* Notes what verified_open, a read of its image or avb_contents_verify found. */
bool contents_note(struct check *check, const struct avb_descriptor *hashtree, enum severity worst,
		   struct error *error);
