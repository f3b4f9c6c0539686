/* Flattened APEXes: plain directories, which Android 12's init mounts in place of apexd. */
#pragma once

#include "common/bytes.h"
#include "common/tree.h"

struct flattened_apex {
	const char *path;
	const char *name; /* the manifest's, which may differ from the directory's */
	const char *version_name;
	int64_t version;
};

/* Start with a zeroed one. It owns its strings until flattened_apexes_free. */
struct flattened_apexes {
	struct arena arena;
	VEC(struct flattened_apex) list;
};

/* `manifest` is the content of apex_manifest.pb. `path` must last as long as the list. */
MUST_CHECK struct error *flattened_apexes_add(struct flattened_apexes *apexes, const char *path,
					      struct span manifest);
/* In the order of mounting. A directory without a good manifest is logged and skipped. */
MUST_CHECK struct error *flattened_apexes_find(struct flattened_apexes *apexes,
					       const struct tree *tree);
/* Appends the text of apex-info-list.xml. */
MUST_CHECK struct error *flattened_apexes_describe(const struct flattened_apexes *apexes,
						   struct buf *out);
void flattened_apexes_free(struct flattened_apexes *apexes);

/* Binds each of the running system's to /apex/NAME, and writes the list. */
MUST_CHECK struct error *flattened_apexes_mount(void);
