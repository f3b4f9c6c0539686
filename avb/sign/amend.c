/* Changes one descriptor of a vbmeta and signs it again. */
#include "avb/hash.h"
#include "avb/sign/encode.h"
#include "avb/signature.h"
#include "common/log.h"

static struct error *key_needed(const struct vbmeta *old)
{
	char id[AVB_KEY_ID_SIZE];
	struct error *error =
		error_fault("avb-key-needed",
			    "%s is signed, so a change needs a key to sign it again", old->name);

	error_wanted(error, "the private half of the %s key with sha1 %s", old->algorithm->name,
		     avb_key_id(old->public_key, id));
	error_fix(error, "give --key that key, or one of your own that the device will trust");
	return error;
}

static struct error *choose_algorithm(const struct vbmeta *old, struct avb_signer *signer)
{
	AUTO(avb_key_free) struct avb_key key = { 0 };
	const struct avb_hash *hash = old->algorithm->hash ?: &avb_sha256;
	const struct avb_algorithm *algorithm;
	char old_id[AVB_KEY_ID_SIZE];
	char new_id[AVB_KEY_ID_SIZE];

	if (!signer->key_path)
		return old->algorithm->hash && !signer->algorithm ? key_needed(old) : NULL;
	TRY(avb_key_load(&key, signer->key_path));
	if (old->algorithm->hash && !span_equal(old->public_key, avb_span_of(&key.public_key)))
		log_warning("%s was signed by key %s; whatever trusted that must now trust %s",
			    old->name, avb_key_id(old->public_key, old_id),
			    avb_key_id(avb_span_of(&key.public_key), new_id));
	for (uint32_t type = 0; (algorithm = avb_algorithm_by_type(type)); type++) {
		if (!signer->algorithm && algorithm->hash == hash &&
		    algorithm->key_bits == key.bits)
			signer->algorithm = algorithm->name;
	}
	return NULL;
}

struct error *vbmeta_amend(const struct vbmeta *old, const struct avb_descriptor *target,
			   const struct avb_descriptor *replacement,
			   const struct avb_signer *signer, struct buf *out)
{
	AUTO(buf_free) struct buf descriptors = { 0 };
	struct avb_signer chosen = *signer;
	uint32_t minor = replacement ? avb_descriptor_minor(replacement) : 0;

	TRY(choose_algorithm(old, &chosen));
	vec_each(descriptor, &old->descriptors) {
		if (replacement && descriptor == target)
			avb_descriptor_encode(replacement, &descriptors);
		else
			buf_append(&descriptors, descriptor->raw.data, descriptor->raw.size);
	}
	TRY(buf_check(&descriptors));

	const struct vbmeta_draft draft = {
		.required_minor = MAX(old->required_minor, minor),
		.rollback_index = old->rollback_index,
		.rollback_location = old->rollback_location,
		.flags = old->flags,
		.release = old->release,
		.key_metadata = old->key_metadata,
		.descriptors = avb_span_of(&descriptors),
	};

	return vbmeta_encode(&draft, &chosen, out);
}
