/* The exec of the next init. These return only with an error. */
#pragma once

#include "common/error.h"

#define HANDOFF_ROLE "selinux_setup"

/* What AOSP's second stage reads from its environment. */
struct handoff {
	uint64_t started_ns;
	uint64_t module_ns;      /* 0 if no module was loaded */
	const char *avb_version; /* NULL if no vbmeta was accepted */
	bool debuggable;
};

/* Gives programs that the first stage runs, and the second stage, Android's environment. */
MUST_CHECK struct error *handoff_reset_environment(void);
MUST_CHECK struct error *handoff_to_android(const struct handoff *handoff);
/* Passes on the arguments and the environment that the kernel gave. */
MUST_CHECK struct error *handoff_to_linux(const char *init, char **argv);
