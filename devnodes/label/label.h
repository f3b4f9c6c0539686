/*
 * SELinux labels of the running system's files, from the file_contexts of all partitions. Without
 * a loaded policy every function here succeeds and does nothing. For one thread at a time.
 */
#pragma once

#include <sys/types.h>

#include "common/vec.h"

#define LABEL_XATTR "security.selinux"

/* Whether the kernel runs SELinux with a policy. The first answer is kept. */
bool label_active(void);
/* Reads the rules. The rest do so on first use; call this before forking workers, to share them. */
MUST_CHECK struct error *label_load(void);
/* The same before a policy is loaded, for a time when the partitions cannot be read. */
MUST_CHECK struct error *label_preload(void);

/*
 * Sets *context to the label for a file of `mode` (S_IFBLK and so on, 0 for any), or to NULL if it
 * has none. `links`, which may be NULL, are its other names: the most specific rule for any wins.
 * The label lasts as long as the process.
 */
MUST_CHECK struct error *label_lookup(const char *path, const struct strvec *links, mode_t mode,
				      const char **context);
/* Whether both paths would get the same label: a policy that knows one then knows the other. */
bool label_is_shared(const char *path, const char *other, mode_t mode);
/* Gives `context` to the files that this thread creates from now on; NULL ends that. */
MUST_CHECK struct error *label_create_as(const char *context);
/* label_lookup, then label_create_as. Follow the creation with label_create_as(NULL). */
MUST_CHECK struct error *label_create_for(const char *path, mode_t mode);
/* Makes one directory with its label. One that exists is left as it is. */
MUST_CHECK struct error *label_make_dir(const char *path, mode_t mode);
/* Relabels a file, not following a link, unless `context` is NULL or its label already. */
MUST_CHECK struct error *label_set(const char *path, const char *context);

enum label_restore_flag {
	LABEL_RECURSE = 1,
	LABEL_CROSS_FILESYSTEMS = 2,
	LABEL_SKIP_CE = 4,    /* leave out credential-encrypted directories under /data */
	LABEL_IF_PRESENT = 8, /* a missing `path` is no error */
	LABEL_FORCE = 16      /* walk a directory even if the rules are those of its last walk */
};

/* The rules behind label_lookup, once label_load has succeeded. */
struct file_contexts *label_rules(void);

/* Android's restorecon. A recursive one goes on after a failure, and returns the first. */
MUST_CHECK struct error *label_restore(const char *path, unsigned flags);
