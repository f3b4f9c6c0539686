/* Where a system keeps its file_contexts and property_contexts: a file for each partition. */
#pragma once

#include "common/text.h"

/* Where selinux_setup unpacks the share of an APEX policy. */
#define CONTEXT_FILES_APEX_DIR "/dev/selinux"

typedef struct error *context_file_parser(void *context, struct text *text);

/*
 * Parses the files of a `kind` such as "file_contexts" that exist, least specific first. Their
 * text goes into `arena`.
 */
MUST_CHECK struct error *context_files_read(const struct tree *tree, const char *kind,
					    struct arena *arena, context_file_parser *parse,
					    void *context);

/* Whether it has the form user:role:type or user:role:type:level, and could name a file. */
bool context_is_well_formed(const char *context);
