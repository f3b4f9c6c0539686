/* The input as every partition of an unlocked device, where bad signatures do not stop the work. */
#include "avb/digest/contents.h"
#include "avb/sign/encode.h"
#include "avb/signature.h"
#include "avb/trust.h"
#include "avb/verity_table.h"

#define CMDLINE "androidboot.verifiedbootstate=orange"

static struct error *open_input(void *context, const char *name, struct image **image)
{
	const struct span *input = context;

	return image_from_memory(name, input->data, input->size, image);
}

/* What is written from a parsed descriptor must parse to the same. */
static void check_round_trip(const struct avb_descriptor *descriptor, struct arena *arena)
{
	AUTO(buf_free) struct buf first = { 0 };
	AUTO(buf_free) struct buf second = { 0 };
	AUTO(vec_free) struct avb_descriptors again = { 0 };

	avb_descriptor_encode(descriptor, &first);
	if (avb_descriptors_parse(avb_span_of(&first), arena, &again) || again.count != 1)
		abort();
	avb_descriptor_encode(again.items, &second);
	if (!span_equal(avb_span_of(&first), avb_span_of(&second)))
		abort();
}

static struct error *use_descriptors(struct image *image, struct bootargs *args)
{
	AUTO(vbmeta_free) struct vbmeta vbmeta = { 0 };
	struct avb_verity_table table;

	TRY(vbmeta_read(&vbmeta, image));
	vec_each(descriptor, &vbmeta.descriptors) {
		if (descriptor->tag <= AVB_TAG_CHAIN)
			check_round_trip(descriptor, &vbmeta.arena);
		if (descriptor->hash_name)
			error_free(avb_contents_verify(descriptor, image));
		if (descriptor->tag == AVB_TAG_HASHTREE)
			error_free(avb_verity_table(descriptor, "8:1", args, &args->arena, &table));
	}
	return NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct span input = { data, size };
	AUTO(bootargs_free) struct bootargs args = { 0 };
	AUTO(image_close) struct image *image = NULL;
	AUTO(avb_trust_free)
	struct avb_trust trust = { &args, .partitions = { open_input, &input } };
	const struct avb_keys keys = { 0 };
	struct avb_verdict verdict;

	if (bootargs_add_cmdline(&args, "cmdline", CMDLINE, strlen(CMDLINE)) ||
	    open_input(&input, "system", &image))
		abort();

	const struct avb_request by_key = { "system", image, true, &keys, NULL, 0 };
	const struct avb_request by_digest = { "system", image, false, NULL, "00", 0 };

	error_free(use_descriptors(image, &args));
	error_free(avb_trust_decide(&trust, &by_key, &verdict));
	error_free(avb_trust_decide(&trust, &by_digest, &verdict));
	return 0;
}
