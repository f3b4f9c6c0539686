/*
 * The rules of file_contexts files, and the choice among them. libselinux outside Android reads
 * only one such file and gives up at its first bad line; a device has up to five.
 */
#pragma once

#include <sys/types.h>

#include "common/text.h"
#include "devnodes/label/heads.h"

/* A zeroed one has no rules. It owns the labels that it returns until file_contexts_free. */
struct file_contexts {
	struct arena arena;
	VEC(struct file_context_rule) rules;
	struct heads heads;
	uint32_t checksum; /* of the rules, to tell when they have changed */
};

/* Adds a file's rules; `text` must live in contexts->arena. Bad lines are logged and skipped. */
MUST_CHECK struct error *file_contexts_parse(struct file_contexts *contexts, struct text *text);
/* Adds the files of every partition, or their copies in the root of a recovery ramdisk. */
MUST_CHECK struct error *file_contexts_load(struct file_contexts *contexts,
					    const struct tree *tree);
/* Compiles every pattern now, not on first use, so that each bad one is logged. */
MUST_CHECK struct error *file_contexts_check(struct file_contexts *contexts);
typedef struct error *file_context_visitor(void *visitor, const char *context, const char *file,
					   unsigned line);
/* Visits each rule that gives a label. */
MUST_CHECK struct error *file_contexts_each(const struct file_contexts *contexts,
					    file_context_visitor *visit, void *visitor);
/* See label_lookup. */
MUST_CHECK struct error *file_contexts_lookup(struct file_contexts *contexts, const char *path,
					      const struct strvec *links, mode_t mode,
					      const char **context);
/* False only if no rule can match `dir` or anything below it. */
MUST_CHECK struct error *file_contexts_reach(struct file_contexts *contexts, const char *dir,
					     bool *reached);
void file_contexts_free(struct file_contexts *contexts);
