/* Which boot images a bootloader would load. */
#pragma once

#include "bootcheck/boot/check.h"

/* Fills in `loaded`, in the order of their arguments, and what is lacking. */
MUST_CHECK struct error *images_load(struct check *check);
