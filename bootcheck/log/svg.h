/* Draws the timeline of a boot. */
#pragma once

#include "bootcheck/log/boots.h"
#include "common/buf.h"

/* Appends a whole SVG document. The boot must have steps. */
void log_svg_draw(const struct log_boot *boot, struct buf *out);
