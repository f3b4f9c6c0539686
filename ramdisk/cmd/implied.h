/* The modules that an fstab's first-stage entries may need, apart from the disk's driver. */
#pragma once

#include "fsmount/fstab/fstab.h"

/* Appends names, each once. They last as long as the fstab. */
MUST_CHECK struct error *implied_modules(const struct fstab *fstab, struct strvec *names);
