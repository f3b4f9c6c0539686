/* An image that a verb reads, with its vbmeta, and the images beside it that descriptors name. */
#pragma once

#include "avb/vbmeta.h"

/* A zeroed one is empty. Close it even if opening failed. */
struct avb_source {
	const char *path;
	struct image *image;
	struct vbmeta vbmeta;
};

MUST_CHECK struct error *avb_source_open(struct avb_source *source, const char *path);
/* Opens what a chain descriptor of `parent` names. */
MUST_CHECK struct error *avb_source_open_chained(struct avb_source *source,
						 const struct avb_source *parent,
						 const struct avb_descriptor *chain);
/* The path, in `arena`, of a partition's image: the source's directory, the name, its extension. */
MUST_CHECK struct error *avb_source_sibling(const struct avb_source *source, const char *partition,
					    struct arena *arena, const char **path);
/* Opens such a path. It is unpacked only if the source was. */
MUST_CHECK struct error *avb_source_open_beside(const struct avb_source *source, const char *path,
						struct image **image);
void avb_source_close(struct avb_source *source);

/* It is an error if there is none. */
MUST_CHECK struct error *avb_first_hashtree(const struct vbmeta *vbmeta,
					    const struct avb_descriptor **hashtree);
