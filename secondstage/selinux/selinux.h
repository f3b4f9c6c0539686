/*
 * What the second stage asks of SELinux; files' labels are in devnodes/label/label.h. When
 * label_active() is false everything is allowed, contexts come back NULL, and setting one does
 * nothing.
 */
#pragma once

#include "common/arena.h"
#include "devnodes/label/label.h"

#define SELINUX_INIT_CONTEXT "u:r:init:s0"
#define SELINUX_VENDOR_INIT_CONTEXT "u:r:vendor_init:s0"

/* Sends libselinux's messages to our log, and its denials to the audit subsystem. */
void selinux_route_log(void);

/* `detail` goes into the record of a denial; with NULL there is none. An error is a denial. */
bool selinux_allows(const char *source, const char *target, const char *class_name,
		    const char *permission, const char *detail);

/* For a character device that init can do without: asking leaves no record of a denial. */
bool selinux_lets_init_read_node(const char *path);

/* The domain that `program` enters when init runs it; a fault if the policy has no transition. */
MUST_CHECK struct error *selinux_domain_of(const char *program, struct arena *arena,
					   const char **context);
MUST_CHECK struct error *selinux_no_transition(const char *program, const char *label,
					       const char *domain);
/* The context of the process at the other end of a socket. */
MUST_CHECK struct error *selinux_peer_of(int socket_fd, struct arena *arena, const char **context);

/* The domain for the next exec, and the label for sockets made from now on. NULL resets each. */
MUST_CHECK struct error *selinux_exec_as(const char *context);
MUST_CHECK struct error *selinux_sockets_as(const char *context);
