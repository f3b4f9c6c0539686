/* Puts a changed vbmeta in the place of an image's own, and keeps what surrounds it valid. */
#pragma once

#include "avb/sign/edit.h"
#include "common/image/offline/dhtb.h"

/* A zeroed one is empty. Close it even if opening failed. */
struct avb_rewrite {
	struct avb_edit edit;
	struct vbmeta old;
	struct dhtb dhtb;
	struct avb_tail tail; /* the caller fills in `tail.vbmeta` */
};

/* As vbmeta_read, but also finds one behind a DHTB block. */
MUST_CHECK struct error *vbmeta_read_wrapped(struct vbmeta *vbmeta, struct image *image);

/* A packed image or an archive's vbmeta can be read only if there is an `output_path`. */
MUST_CHECK struct error *avb_rewrite_open(struct avb_rewrite *rewrite, const char *path,
					  const char *output_path);
MUST_CHECK struct error *avb_rewrite_commit(struct avb_rewrite *rewrite, const char *output_path);
void avb_rewrite_close(struct avb_rewrite *rewrite);
