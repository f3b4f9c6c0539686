/* The bootloader's device tree overlays, which can add, change or disable the fstab. */
#pragma once

#include "bootcheck/boot/check.h"

/* Replaces check->device_tree with the merged tree, or else sets check->overlay_unknown. */
MUST_CHECK struct error *overlays_apply(struct check *check, const char *slot);
