/* verify_image. A fault does not stop it, so that one run names every partition that is wrong. */
#include "avb/cmd/source.h"
#include "avb/cmd/verbs.h"
#include "avb/digest/contents.h"
#include "avb/sign/footer_renew.h"
#include "avb/signature.h"
#include "common/log.h"

static struct strvec expected_chains;
static bool follow_chains, accept_zeroed;

struct audit {
	struct arena arena;
	struct avb_descriptors expected;
	struct avb_key key;
	struct buf text;
	json_t *checks;
	bool failed;
};

static void audit_free(struct audit *audit)
{
	arena_free(&audit->arena);
	vec_free(&audit->expected);
	avb_key_free(&audit->key);
	buf_free(&audit->text);
	json_decref(audit->checks);
}

/* Takes over `fault`, which is NULL for a check that passed. */
static struct error *record(struct audit *audit, const char *kind, const char *partition,
			    const char *path, struct error *fault)
{
	/* --output names one of the images, so no report may be written. */
	if (error_is(fault, ERROR_USAGE))
		return fault;

	json_t *check = json_pack("{ss so so so}", "type", kind, "partition", json_text(partition),
				  "image", json_text(path), "error", json_fault(fault));

	audit->failed |= log_failure(LEVEL_ERROR, fault);
	return json_push(audit->checks, check);
}

/* An image with a footer is checked itself, whatever the file is called. */
static struct error *check_contents(struct audit *audit, const struct avb_source *source,
				    const struct avb_descriptor *descriptor, const char **path)
{
	AUTO(image_close) struct image *image = NULL;

	if (!*descriptor->name || descriptor == vbmeta_own_descriptor(&source->vbmeta))
		return avb_contents_verify(descriptor, source->image);
	TRY(avb_source_sibling(source, descriptor->name, &audit->arena, path));
	TRY_IN(avb_source_open_beside(source, *path, &image), "partition %s", descriptor->name);
	return avb_contents_verify(descriptor, image);
}

static struct error *audit_contents(struct audit *audit, const struct avb_source *source,
				    const struct avb_descriptor *descriptor)
{
	const char *kind = descriptor->tag == AVB_TAG_HASH ? "hash" : "hashtree";
	const char *path = source->path;
	struct error *fault = check_contents(audit, source, descriptor, &path);

	if (accept_zeroed && error_is(fault, "avb-tree-zeroed")) {
		error_free(TAKE(fault));
		buf_printf(&audit->text,
			   "%s: skipping verification since hashtree is zeroed and "
			   "--accept_zeroed_hashtree was given\n",
			   descriptor->name);
	} else if (!fault) {
		buf_printf(&audit->text,
			   "%s: Successfully verified %s %s of %s for image of %llu bytes\n",
			   descriptor->name, descriptor->hash_name, kind, path,
			   (unsigned long long)descriptor->image_size);
	}
	return record(audit, kind, descriptor->name, path, fault);
}

static struct error *check_expected(struct audit *audit, const struct avb_descriptor *chain)
{
	const struct avb_descriptor *expected =
		avb_descriptors_find(&audit->expected, AVB_TAG_CHAIN, chain->name);
	char id[AVB_KEY_ID_SIZE];

	avb_key_id(chain->value, id);
	if (!expected && follow_chains) {
		buf_printf(
			&audit->text,
			"%s: Chained but ROLLBACK_SLOT (which is %u) and KEY (which has sha1 %s) "
			"not specified\n",
			chain->name, chain->rollback_location, id);
		return NULL;
	}
	if (expected && expected->rollback_location == chain->rollback_location &&
	    span_equal(expected->value, chain->value)) {
		buf_printf(&audit->text,
			   "%s: Successfully verified chain partition descriptor matches expected "
			   "data\n",
			   chain->name);
		return NULL;
	}

	struct error *error = error_fault("avb-chain-unexpected",
					  "the chain to %s is not an expected one", chain->name);

	error_found(error, "location %u and key %s", chain->rollback_location, id);
	if (expected)
		error_wanted(error, "location %u and key %s", expected->rollback_location,
			     avb_key_id(expected->value, id));
	else
		error_fix(error, "give --follow_chain_partitions or --expected_chain_partition");
	return error;
}

/* With no key to expect, an unsigned vbmeta passes, as in avbtool. */
static struct error *check_signer(const struct audit *audit, const struct vbmeta *vbmeta,
				  const struct avb_descriptor *from)
{
	if (vbmeta->algorithm->hash || from || audit->key.path)
		TRY(vbmeta_verify(vbmeta));
	if (from)
		return vbmeta_check_key(vbmeta, from->value, "its chain descriptor names");
	if (audit->key.path)
		return vbmeta_check_key(vbmeta, avb_span_of(&audit->key.public_key), "--key names");
	return NULL;
}

static struct error *audit_signature(struct audit *audit, const struct avb_source *source,
				     const struct avb_descriptor *from)
{
	const struct vbmeta *vbmeta = &source->vbmeta;
	const char *key_path = from ? NULL : audit->key.path;
	struct error *fault = check_signer(audit, vbmeta, from);

	buf_printf(&audit->text, "%sVerifying image %s using %s%s\n", from ? "--\n" : "",
		   source->path, key_path ? "key at " : "embedded public key", key_path ?: "");
	if (!fault)
		buf_printf(&audit->text, "vbmeta: Successfully verified %s%s vbmeta struct in %s\n",
			   vbmeta->footer.present ? "footer and " : "", vbmeta->algorithm->name,
			   source->path);
	return record(audit, "vbmeta", from ? from->name : NULL, source->path, fault);
}

static struct error *audit_image(struct audit *audit, const struct avb_source *source,
				 const struct avb_descriptor *from);

static struct error *audit_chain(struct audit *audit, const struct avb_source *source,
				 const struct avb_descriptor *chain)
{
	AUTO(avb_source_close) struct avb_source chained = { 0 };

	TRY(record(audit, "chain_partition", chain->name, source->path,
		   check_expected(audit, chain)));
	if (!follow_chains)
		return NULL;

	struct error *fault = avb_source_open_chained(&chained, source, chain);

	if (fault)
		return record(audit, "vbmeta", chain->name, chained.path, fault);
	return audit_image(audit, &chained, chain);
}

static struct error *audit_image(struct audit *audit, const struct avb_source *source,
				 const struct avb_descriptor *from)
{
	TRY(audit_signature(audit, source, from));
	vec_each(descriptor, &source->vbmeta.descriptors) {
		if (descriptor->hash_name)
			TRY(audit_contents(audit, source, descriptor));
		else if (descriptor->tag == AVB_TAG_CHAIN)
			TRY(audit_chain(audit, source, descriptor));
	}
	return NULL;
}

static struct error *load_expectations(struct audit *audit)
{
	vec_each(text, &expected_chains) {
		struct avb_descriptor chain;

		TRY(avb_chain_option_parse(*text, &audit->arena, &chain));
		TRY(vec_push(&audit->expected, chain));
	}
	TRY(avb_protect_input(avb_options.signer.key_path));
	if (avb_options.signer.key_path)
		return avb_key_load(&audit->key, avb_options.signer.key_path);
	return NULL;
}

static struct error *verify_image(UNUSED const struct strvec *operands)
{
	AUTO(audit_free) struct audit audit = { .checks = json_array() };
	AUTO(avb_source_close) struct avb_source source = { 0 };

	TRY(load_expectations(&audit));

	struct error *fault = avb_source_open(&source, avb_options.image);

	TRY(fault ? record(&audit, "vbmeta", NULL, source.path, fault)
		  : audit_image(&audit, &source, NULL));
	if (avb_options.json)
		TRY(avb_emit_json(
			json_pack("{sb sO}", "ok", !audit.failed, "checks", audit.checks)));
	else
		TRY(avb_emit(&audit.text));
	return audit.failed ? cli_failed() : NULL;
}

static const struct cli_option options[] = {
	{ .include = avb_report_options },
	{ "key", "FILE", "The key that must have signed the image",
	  .text = &avb_options.signer.key_path },
	{ "expected_chain_partition", "NAME:LOCATION:KEY", "What a chain descriptor must say",
	  .list = &expected_chains },
	{ "follow_chain_partitions", NULL, "Verify chained images too", .flag = &follow_chains },
	{ "accept_zeroed_hashtree", NULL, "Accept a tree that was zeroed or left out",
	  .flag = &accept_zeroed },
	{ 0 },
};

const struct cli_verb avb_verb_verify_image = {
	.name = "verify_image",
	.summary = "Check a vbmeta's signature, and the images beside it against its descriptors",
	.example = "avb verify_image --image vbmeta.img --key key.pem --follow_chain_partitions",
	.options = options,
	.run = verify_image,
};
