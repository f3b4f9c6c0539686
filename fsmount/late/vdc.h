/*
 * Requests to Android's vold, through its client vdc. Only the fault VDC_VOLD_FAILED means that
 * vold tried and failed; after any other error, nothing is known about the data.
 */
#pragma once

#include "common/error.h"

#define VDC "/system/bin/vdc"
#define VDC_VOLD_FAILED "vold-failed"

/* All that any release's vdc is told of a volume. */
struct vdc_volume {
	const char *device;
	const char *target;
	const char *type;
	const char *zoned_device; /* or "" */
	const char *length;
	const char *devices; /* the further ones, with spaces between */
	const char *aliased; /* 0 or 1 for each of those */
};

/* `argv` starts with VDC and ends with NULL. A usage error is the fault "vdc-usage". */
MUST_CHECK struct error *vdc_run(const char *const *argv);
/* These offer the release's argument list first, and then the others until vdc takes one. */
MUST_CHECK struct error *vdc_mount(const struct vdc_volume *volume);
MUST_CHECK struct error *vdc_encrypt(const struct vdc_volume *volume, bool format);
