/* The table behind common/android/ids.h. */
#pragma once

#include "common/base.h"

/* Without a pointer, the table needs no relocations and takes half the room in /init. */
struct fixed_id {
	char name[26];
	uint16_t id;
};

/* Ends with an empty name. */
extern const struct fixed_id ids_fixed[];
