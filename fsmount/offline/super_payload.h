/* The dynamic partitions that a payload describes, in place of a super. */
#pragma once

#include "common/image/container/payload.h"
#include "fsmount/super/super.h"

/*
 * Fills a zeroed `super` as a super_empty image would, with offsets that are made up. A group that
 * is too small for its partitions is an error.
 */
MUST_CHECK struct error *super_from_payload(const struct payload *payload, struct super *super);
