/* The table behind common/ids.h. */
#pragma once

#include "common/base.h"

struct fixed_id {
	const char *name;
	uint32_t id;
};

/* Ends with a NULL name. */
extern const struct fixed_id ids_fixed[];
