/* The verbs that sum up a vbmeta and the images chained to it. */
#include "avb/cmd/source.h"
#include "avb/cmd/verbs.h"
#include "avb/digest/hash_find.h"

static bool hashtree_disabled;

struct walk {
	/* Either may be NULL. A chained image is visited where its chain descriptor is. */
	void (*on_vbmeta)(struct walk *walk, const struct vbmeta *vbmeta);
	struct error *(*on_descriptor)(struct walk *walk, const struct avb_descriptor *descriptor);
	struct buf out;
	json_t *list;
};

static void walk_free(struct walk *walk)
{
	buf_free(&walk->out);
	json_decref(walk->list);
}

/* The recursion ends because a chained image with a chain of its own does not open. */
static struct error *visit(struct walk *walk, const struct avb_source *source)
{
	if (walk->on_vbmeta)
		walk->on_vbmeta(walk, &source->vbmeta);
	vec_each(descriptor, &source->vbmeta.descriptors) {
		AUTO(avb_source_close) struct avb_source chained = { 0 };

		if (descriptor->tag == AVB_TAG_CHAIN) {
			TRY(avb_source_open_chained(&chained, source, descriptor));
			TRY(visit(walk, &chained));
		} else if (walk->on_descriptor) {
			TRY(walk->on_descriptor(walk, descriptor));
		}
	}
	return NULL;
}

static struct error *walk_image(struct walk *walk)
{
	AUTO(avb_source_close) struct avb_source source = { 0 };

	TRY(avb_source_open(&source, avb_options.image));
	TRY(visit(walk, &source));
	return buf_check(&walk->out);
}

static void add_bytes(struct walk *walk, const struct vbmeta *vbmeta)
{
	buf_append(&walk->out, vbmeta->bytes.data, vbmeta->bytes.size);
}

static struct error *calculate_vbmeta_digest(UNUSED const struct strvec *operands)
{
	AUTO(walk_free) struct walk walk = { .on_vbmeta = add_bytes };
	AUTO(buf_free) struct buf line = { 0 };
	const struct avb_hash *hash;
	uint8_t digest[AVB_HASH_MAX_SIZE];

	TRY(avb_hash_find(avb_options.hash_name ?: "sha256", &hash));
	TRY(walk_image(&walk));
	avb_hash_two(hash, avb_span_of(&walk.out), (struct span){ 0 }, digest);
	if (avb_options.json)
		return avb_emit_json(json_pack("{so ss so}", "digest", json_hex(digest, hash->size),
					       "hash_alg", hash->name, "size",
					       json_u64(walk.out.size)));
	buf_hex(&line, digest, hash->size);
	buf_puts(&line, "\n");
	return avb_emit(&line);
}

static struct error *add_digest(struct walk *walk, const struct avb_descriptor *descriptor)
{
	struct span digest = descriptor->digest;

	if (!descriptor->hash_name)
		return NULL;
	buf_printf(&walk->out, "%s: ", descriptor->name);
	buf_hex(&walk->out, digest.data, digest.size);
	buf_puts(&walk->out, "\n");
	return json_push(walk->list, json_pack("{so so}", "name", json_text(descriptor->name),
					       "digest", json_hex(digest.data, digest.size)));
}

static struct error *print_partition_digests(UNUSED const struct strvec *operands)
{
	AUTO(walk_free) struct walk walk = { .on_descriptor = add_digest, .list = json_array() };

	TRY(walk_image(&walk));
	if (avb_options.json)
		return avb_emit_json(json_pack("{sO}", "partitions", walk.list));
	return avb_emit(&walk.out);
}

static struct error *add_cmdline(struct walk *walk, const struct avb_descriptor *descriptor)
{
	uint32_t unwanted =
		hashtree_disabled ? AVB_CMDLINE_WITH_HASHTREE : AVB_CMDLINE_WITHOUT_HASHTREE;

	if (descriptor->tag == AVB_TAG_CMDLINE && !(descriptor->flags & unwanted)) {
		buf_puts(&walk->out, walk->out.size ? " " : "");
		buf_append(&walk->out, descriptor->value.data, descriptor->value.size);
	}
	return NULL;
}

static struct error *calculate_kernel_cmdline(UNUSED const struct strvec *operands)
{
	AUTO(walk_free) struct walk walk = { .on_descriptor = add_cmdline };

	TRY(walk_image(&walk));
	if (avb_options.json)
		return avb_emit_json(json_pack(
			"{so}", "cmdline", json_text_sized(buf_text(&walk.out), walk.out.size)));
	return avb_emit(&walk.out);
}

static const struct cli_option digest_options[] = {
	{ .include = avb_report_options },
	{ "hash_algorithm", "NAME", "sha256 (the default) or sha512",
	  .text = &avb_options.hash_name },
	{ 0 },
};

static const struct cli_option cmdline_options[] = {
	{ .include = avb_report_options },
	{ "hashtree_disabled", NULL, "As with hash trees turned off", .flag = &hashtree_disabled },
	{ 0 },
};

const struct cli_verb avb_verb_calculate_vbmeta_digest = {
	.name = "calculate_vbmeta_digest",
	.summary = "Print the digest of a chain, as a bootloader passes it to init",
	.example = "avb calculate_vbmeta_digest --image vbmeta.img",
	.options = digest_options,
	.run = calculate_vbmeta_digest,
};

const struct cli_verb avb_verb_print_partition_digests = {
	.name = "print_partition_digests",
	.summary = "Print the digest of each partition in a chain",
	.example = "avb print_partition_digests --image vbmeta.img --json",
	.options = avb_report_options,
	.run = print_partition_digests,
};

const struct cli_verb avb_verb_calculate_kernel_cmdline = {
	.name = "calculate_kernel_cmdline",
	.summary = "Print what a chain adds to the kernel's command line",
	.example = "avb calculate_kernel_cmdline --image vbmeta.img",
	.options = cmdline_options,
	.run = calculate_kernel_cmdline,
};
