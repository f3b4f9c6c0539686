/* Loads the drivers that devices ask for by MODALIAS. A zeroed autoloader is ready to use. */
#pragma once

#include "modload/index.h"

struct module_autoloader {
	struct module_index index;
	bool ready;
};

/* Uses /odm/lib/modules and /vendor/lib/modules, whose indexes it reads on the first call. */
MUST_CHECK struct error *module_autoload(struct module_autoloader *loader,
					 const struct strvec *aliases);
