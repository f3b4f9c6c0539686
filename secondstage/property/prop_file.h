/* .prop files: their lines and imports, and which of them a boot reads. Nothing is set here. */
#pragma once

#include "common/map.h"
#include "common/text.h"
#include "secondstage/property/expand.h"

struct prop_setting {
	const char *name;
	const char *value;
	const char *file;
	unsigned line;
};

/* Fill in the first three members and zero the rest. It owns its strings until prop_files_free. */
struct prop_files {
	const struct tree *tree;       /* NULL checks import lines without following them */
	struct property_source source; /* for ${name} in an import's path */
	/* May be NULL. An error is logged against the line, which is then skipped. */
	struct error *(*permit)(const struct prop_setting *setting, bool from_vendor);

	struct arena arena;
	VEC(struct prop_setting *) settings; /* each name once, with the value that came last */
	struct map by_name;
	unsigned imports; /* how many have been followed */
};

/* `text` must live in files->arena. Bad lines are logged and skipped. */
MUST_CHECK struct error *prop_files_parse(struct prop_files *files, struct text *text);
/* Reads one file of the tree. A missing one is no error, and an unreadable one is logged. */
MUST_CHECK struct error *prop_files_read(struct prop_files *files, const char *path);
/* Reads every partition's files in Android's order, and last the debug ramdisk's if `debug`. */
MUST_CHECK struct error *prop_files_read_boot(struct prop_files *files, bool debug);
void prop_files_free(struct prop_files *files);
