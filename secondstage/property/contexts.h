/* property_contexts files: which SELinux context and type each property name has. */
#pragma once

#include "common/map.h"
#include "common/text.h"

#define PROPERTY_DEFAULT_CONTEXT "u:object_r:default_prop:s0"
#define PROPERTY_DEFAULT_TYPE "string"

struct property_rule {
	const char *name;
	const char *context;
	const char *type; /* "" if the line gives none; "enum a b" with single spaces */
	bool exact;
	const char *file;
	unsigned line;
};

/* A zeroed one has no rules. It owns its strings until property_contexts_free. */
struct property_contexts {
	struct arena arena;
	VEC(struct property_rule *) rules;
	struct map exact, prefixes; /* the same rules, by name */
};

/* Adds a file's rules; `text` must live in contexts->arena. Bad lines are logged and skipped. */
MUST_CHECK struct error *property_contexts_parse(struct property_contexts *contexts,
						 struct text *text, int vendor_api_level);
/* Adds the files of every partition, or their copies in the root of a recovery ramdisk. */
MUST_CHECK struct error *property_contexts_load(struct property_contexts *contexts,
						const struct tree *tree);
/* Writes bionic's property_info to an empty `out`; info.h looks names up in it. */
MUST_CHECK struct error *property_contexts_serialize(const struct property_contexts *contexts,
						     struct buf *out);
void property_contexts_free(struct property_contexts *contexts);
