/* make_vbmeta_image. */
#include "avb/cmd/compose.h"

static struct error *make_vbmeta_image(UNUSED const struct strvec *operands)
{
	AUTO(avb_composition_free) struct avb_composition composition = { 0 };
	AUTO(buf_free) struct buf vbmeta = { 0 };
	bool done = false;

	TRY(avb_compose_start(&composition, 0, &done));
	if (done)
		return NULL;
	if (!avb_options.output)
		return error_usage("--output is required");
	TRY(avb_compose_finish(&composition, NULL, false, &vbmeta));
	return avb_emit(&vbmeta);
}

static const struct cli_option options[] = {
	{ "output", "FILE", "The file or block device to write", .text = &avb_options.output },
	{ .include = avb_padding_option },
	{ .include = avb_compose_options },
	{ 0 },
};

const struct cli_verb avb_verb_make_vbmeta_image = {
	.name = "make_vbmeta_image",
	.summary = "Make a vbmeta partition's image",
	.example = "avb make_vbmeta_image --output vbmeta.img --algorithm SHA256_RSA4096 "
		   "--key key.pem --include_descriptors_from_image boot.img",
	.options = options,
	.run = make_vbmeta_image,
};
