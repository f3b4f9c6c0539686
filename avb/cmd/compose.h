/* The options that fill a new vbmeta, which make_vbmeta_image and the footer verbs share. */
#pragma once

#include "avb/cmd/verbs.h"

/* All that the options name, read ahead of the long work. A zeroed one is empty. */
struct avb_composition {
	uint32_t required_minor;
	struct buf leading; /* the descriptors that go before the root filesystem's command lines */
	struct buf trailing;
	struct buf key_metadata;
};

extern const struct cli_option avb_compose_options[];

/* With --print_required_libavb_version, prints that and sets *done: the verb has no more to do. */
MUST_CHECK struct error *avb_compose_start(struct avb_composition *composition, uint32_t minor,
					   bool *done);
/* Fills `out` with the vbmeta. `own` is a footer's descriptor, or NULL. */
MUST_CHECK struct error *avb_compose_finish(const struct avb_composition *composition,
					    const struct avb_descriptor *own, bool own_is_root,
					    struct buf *out);
void avb_composition_free(struct avb_composition *composition);
