/*
 * Memory for the scripts and their services, which are never freed. It is a shared mapping,
 * whose page tables a fork does not copy; so starting a service costs the same however many there
 * are. A child sees init's later changes to it, and must neither write to it nor allocate from it.
 */
#pragma once

#include "common/base.h"

/* Zeroed and aligned, or NULL. */
void *lasting_alloc(size_t size);
