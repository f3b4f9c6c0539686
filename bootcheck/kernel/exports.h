/* Recovers the symbols that an unpacked kernel exports, with no help from section headers. */
#pragma once

#include "common/arena.h"
#include "common/bytes.h"
#include "common/map.h"

/* Maps names, which point into `kernel`, to struct module_symbol. It adds all of them or none. */
MUST_CHECK struct error *exports_recover(struct span kernel, struct arena *arena,
					 struct map *exports);
