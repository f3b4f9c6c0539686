/* The table of the commands that actions and `onrestart` lines may use. */
#pragma once

#include "common/vec.h"

#define RC_MANY UINT8_MAX

struct rc_call;
typedef struct error *rc_function(struct rc_call *call);

enum rc_verb_flag {
	RC_SUBCONTEXT = 1,    /* a vendor script runs it in the vendor_init domain */
	RC_PATH_OPTIONAL = 2, /* scripts aim it at paths that many devices lack: ENOENT is quiet */
	RC_NAMES_SERVICE = 4, /* its last argument is a service */
};

struct rc_verb {
	const char *name;
	uint8_t least, most; /* arguments */
	uint8_t flags;
	rc_function *run;
	rc_function *check; /* may be NULL; judges the arguments and changes nothing */
};

typedef struct error *rc_verb_finder(const struct strvec *words, const struct rc_verb **verb);

/* Faults: rc-unknown-command, rc-argument-count. */
MUST_CHECK struct error *rc_verb_find(const struct strvec *words, const struct rc_verb **verb);
