/* Checking that text is UTF-8. */
#pragma once

#include "common/base.h"

/* The length of the character at `at`, or 0 if it is malformed. `left` is at least 1. */
size_t utf8_length(const uint8_t *at, size_t left);
