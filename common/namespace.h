/* Tells namespaces apart. */
#pragma once

#include "common/base.h"

#define NAMESPACE_OWN_MOUNTS "/proc/self/ns/mnt"
#define NAMESPACE_OWN_PIDS "/proc/self/ns/pid"
/* The kernel gives its first PID namespace this fixed number. */
#define NAMESPACE_FIRST_PIDS 0xeffffffcU

/* The inode number of the namespace that a link in /proc names; or 0, with errno set. */
uint64_t namespace_number(const char *link);
