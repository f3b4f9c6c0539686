/* generate_test_image. */
#include "avb/cmd/verbs.h"
#include "common/image/offline/output.h"

static struct cli_number image_size, start_byte;

static struct error *generate_test_image(UNUSED const struct strvec *operands)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;
	uint8_t pattern[64 * KIB];

	if (image_size.value > 64 * GIB)
		return error_usage("--image_size is over 64 GiB");
	for (size_t i = 0; i < sizeof(pattern); i++)
		pattern[i] = (uint8_t)(start_byte.value + i);
	TRY(output_open(&out, avb_options.output ?: "-"));
	TRY(output_check_room(&out, 0, image_size.value));
	while (out.size < image_size.value)
		TRY(output_append(&out, pattern,
				  (size_t)MIN(sizeof(pattern), image_size.value - out.size)));
	return output_commit(&out);
}

static const struct cli_option options[] = {
	{ "image_size", "BYTES", "The size of the result", .required = true,
	  .number = &image_size },
	{ "start_byte", "N", "The first byte; 0 by default", .number = &start_byte },
	{ "output", "FILE", "Write here instead of to standard output",
	  .text = &avb_options.output },
	{ 0 },
};

const struct cli_verb avb_verb_generate_test_image = {
	.name = "generate_test_image",
	.summary = "Write an image whose bytes count up, for tests",
	.example = "avb generate_test_image --image_size 1M --output test.img",
	.options = options,
	.run = generate_test_image,
};
