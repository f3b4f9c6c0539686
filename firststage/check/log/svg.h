/* Draws the timeline of a boot. */
#pragma once

#include "common/buf.h"
#include "firststage/check/log/boots.h"

/* Appends a whole SVG document. The boot must have steps. */
void log_svg_draw(const struct log_boot *boot, struct buf *out);
