/* Applies an edit to a raw file or a block device without copying, or touching, what it keeps. */
#pragma once

#include "avb/sign/edit.h"

MUST_CHECK struct error *avb_edit_in_place(const struct avb_edit *edit);
