/* Overlay entries: Android's, which are read-only, and the writable ones of an embedded Linux. */
#pragma once

#include "fsmount/fstab/fstab.h"

/* Adds Android's options to those given. `as_mounter` leaves override_creds on. */
MUST_CHECK struct error *overlayfs_mount_layers(const char *source, const char *target,
						struct buf *options, bool as_mounter);
/* The directories of lowerdir=, less those that `tree` lacks if the entry allows that. */
MUST_CHECK struct error *overlayfs_lower_dirs(const struct fstab_entry *entry,
					      const struct tree *tree, struct arena *arena,
					      struct strvec *dirs);
/* Whether a read-only overlay of those would add nothing. It warns of an upperdir=. */
bool overlayfs_is_idle(const struct fstab_entry *entry, const struct strvec *dirs);
/* With `root` before each of its paths. An idle one leaves *mounted false. */
MUST_CHECK struct error *overlayfs_mount_read_only(const struct fstab_entry *entry,
						   const char *root, bool *mounted);
/* The fault "overlay-bad-upperdir", unless the entry has both an upperdir= and a workdir=. */
MUST_CHECK struct error *overlayfs_check_writable(const struct fstab_entry *entry);
/* Makes those two if need be. */
MUST_CHECK struct error *overlayfs_mount_writable(const struct fstab_entry *entry);
