/* Turns the kernel's bare errno for a module into a cause. These only read what they are given. */
#pragma once

#include "common/bytes.h"
#include "modload/index.h"

struct module_refusal {
	const char *path;
	int code;      /* from finit_module */
	bool unpacked; /* `image` holds the module; false if only the kernel can unpack it */
	struct span image;
	const char *release; /* the kernel's, as uname gives them */
	const char *machine;
	char *kernel_log; /* its last lines, which are cut up; may be NULL */
	/* Tells the CRC that the kernel has for a symbol, if that can be known. May be NULL. */
	bool (*find_crc)(const void *context, const char *symbol, uint32_t *crc);
	const void *context;
};

/*
 * One of the faults "module-invalid", "module-wrong-architecture", "module-wrong-kernel",
 * "module-unresolved-symbol" and "module-refused".
 */
MUST_CHECK struct error *module_explain(const struct module_refusal *refusal);
/* The fault "module-missing", for a module with no file or no line in modules.dep. */
MUST_CHECK struct error *module_explain_missing(const struct module *module);
/* The fault "module-compressed". `supported` is the format that the kernel unpacks, or NULL. */
MUST_CHECK struct error *module_explain_packing(const char *path, const char *packing,
						const char *supported);
