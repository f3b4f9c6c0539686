/* The helper process that runs vendor scripts' file commands in the vendor_init domain. */
#pragma once

#include "secondstage/rc/call.h"

#define SUBCONTEXT_ROLE "subcontext"
/* A request is a command's words, each ended by a NUL. The reply is a struct rc_result. */
#define SUBCONTEXT_MAX_REQUEST (64 * KIB)

/* Without a policy there is no such domain, and init runs the commands itself. */
bool subcontext_wanted(void);
/* Starts the helper if need be, and holds the call until it has answered. */
MUST_CHECK struct error *subcontext_send(struct rc_call *call);
void subcontext_stop(void);
/* The fault of a policy without that domain, for init and for bootcheck. */
MUST_CHECK struct error *subcontext_no_domain(void);

/* The helper's side: answers requests until init closes the socket. */
MUST_CHECK struct error *subcontext_serve(int socket_fd);
