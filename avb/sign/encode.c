/* Lays out descriptors and vbmetas byte for byte as avbtool does. */
#include "avb/sign/encode.h"

#include <limits.h>

#include "avb/format.h"
#include "avb/hash.h"
#include "avb/signature.h"
#include "common/log.h"

static void put_number(struct buf *out, uint64_t value, size_t width)
{
	uint8_t bytes[sizeof(value)];

	store_be64(bytes, value);
	buf_append(out, bytes + sizeof(bytes) - width, width);
}

static struct span field_data(const struct avb_field *field, const void *member)
{
	if (field->kind == FIELD_BYTES)
		return *(const struct span *)member;

	const char *text = *(const char *const *)member;

	return (struct span){ (const uint8_t *)text, strlen(text) };
}

static void put_field(const struct avb_field *field, const void *member, struct buf *out)
{
	if (field->kind == FIELD_NUMBER) {
		bool narrow = field->width == sizeof(uint32_t);

		put_number(out, narrow ? *(const uint32_t *)member : *(const uint64_t *)member,
			   field->width);
		return;
	}

	struct span data = field_data(field, member);

	if (field->kind == FIELD_HASH_NAME) {
		buf_append(out, data.data, data.size);
		buf_extend(out, field->width - data.size);
	} else {
		put_number(out, data.size, field->width);
	}
}

void avb_descriptor_encode(const struct avb_descriptor *descriptor, struct buf *out)
{
	const struct avb_layout *layout = avb_layout_of(descriptor->tag);
	AUTO(buf_free) struct buf body = { 0 };
	const struct avb_field *field;

	for (field = layout->fields; field->width; field++)
		put_field(field, (const char *)descriptor + field->member, &body);
	buf_pad(&body, layout->fixed_size);
	for (field = layout->fields; field->width; field++) {
		if (field->kind != FIELD_TEXT && field->kind != FIELD_BYTES)
			continue;

		struct span data = field_data(field, (const char *)descriptor + field->member);

		buf_append(&body, data.data, data.size);
		buf_extend(&body, layout->terminated);
	}
	buf_pad(&body, DESCRIPTOR_ALIGNMENT);
	put_number(out, descriptor->tag, sizeof(uint64_t));
	put_number(out, body.size, sizeof(uint64_t));
	buf_append(out, body.data, body.size);
	out->failed |= body.failed;
}

uint32_t avb_descriptor_minor(const struct avb_descriptor *descriptor)
{
	if (descriptor->tag == AVB_TAG_CHAIN)
		return descriptor->flags ? AVB_MINOR_CHAIN_FLAGS : 0;
	if (descriptor->hash_name && (descriptor->flags || !descriptor->digest.size))
		return AVB_MINOR_HASH_FLAGS;
	return 0;
}

/* Loads the key only if the algorithm has one. */
static struct error *load_signer(const struct avb_signer *signer,
				 const struct avb_algorithm **algorithm, struct avb_key *key)
{
	TRY(avb_algorithm_find(signer->algorithm ?: "NONE", algorithm));

	const char *name = (*algorithm)->name;

	if (!(*algorithm)->hash)
		return NULL;
	if (!signer->key_path)
		return error_fault("avb-key-needed", "algorithm %s needs --key", name);
	TRY(avb_key_load(key, signer->key_path));
	if (key->bits != (*algorithm)->key_bits)
		return error_fault("avb-bad-key", "%s has %u bits, and algorithm %s needs %u",
				   key->path, key->bits, name, (*algorithm)->key_bits);
	return NULL;
}

struct error *avb_signer_check(const struct avb_signer *signer)
{
	AUTO(avb_key_free) struct avb_key key = { 0 };
	const struct avb_algorithm *algorithm;

	TRY(load_signer(signer, &algorithm, &key));
	if (signer->key_path && !signer->algorithm)
		log_warning("--key has no effect without --algorithm: the vbmeta is not signed");
	return NULL;
}

/* Places the next part of a block, whose size so far is at `used`. */
static void put_range(uint8_t *range, size_t *used, size_t size)
{
	store_be64(range, *used);
	store_be64(range + sizeof(uint64_t), size);
	*used += size;
}

/* Returns the size of the authentication block. */
static size_t fill_header(uint8_t *header, const struct vbmeta_draft *draft,
			  const struct avb_algorithm *algorithm, size_t key_size)
{
	size_t authentication = 0;
	size_t auxiliary = 0;

	store_be32(header, load_be32(VBMETA_MAGIC));
	store_be32(header + HEADER_AT_MAJOR, AVB_VERSION_MAJOR);
	store_be32(header + HEADER_AT_MINOR, draft->required_minor);
	store_be32(header + HEADER_AT_ALGORITHM, algorithm->type);
	store_be64(header + HEADER_AT_ROLLBACK_INDEX, draft->rollback_index);
	store_be32(header + HEADER_AT_FLAGS, draft->flags);
	store_be32(header + HEADER_AT_ROLLBACK_LOCATION, draft->rollback_location);
	memcpy(header + HEADER_AT_RELEASE, draft->release,
	       strnlen(draft->release, VBMETA_RELEASE_SIZE - 1));

	put_range(header + HEADER_AT_DIGEST_RANGE, &authentication,
		  algorithm->hash ? algorithm->hash->size : 0);
	put_range(header + HEADER_AT_SIGNATURE_RANGE, &authentication,
		  algorithm->key_bits / CHAR_BIT);
	put_range(header + HEADER_AT_DESCRIPTORS_RANGE, &auxiliary, draft->descriptors.size);
	put_range(header + HEADER_AT_KEY_RANGE, &auxiliary, key_size);
	put_range(header + HEADER_AT_KEY_METADATA_RANGE, &auxiliary, draft->key_metadata.size);

	authentication = (size_t)round_up(authentication, VBMETA_BLOCK_ALIGNMENT);
	store_be64(header + HEADER_AT_AUTHENTICATION_SIZE, authentication);
	store_be64(header + HEADER_AT_AUXILIARY_SIZE, round_up(auxiliary, VBMETA_BLOCK_ALIGNMENT));
	return authentication;
}

/* Only a warning, since offline signing runs once with a helper that just saves the message. */
static struct error *check_helper(const struct buf *bytes)
{
	AUTO(vbmeta_free) struct vbmeta vbmeta = { 0 };

	TRY(vbmeta_parse(&vbmeta, "the signing helper's result", bytes->data, bytes->size));

	struct error *error = vbmeta_verify(&vbmeta);

	if (error)
		error_fix(error, "give --key the public half of the helper's key");
	log_failure(LEVEL_WARNING, error);
	return NULL;
}

struct error *vbmeta_encode(const struct vbmeta_draft *draft, const struct avb_signer *signer,
			    struct buf *out)
{
	AUTO(avb_key_free) struct avb_key key = { 0 };
	const struct avb_algorithm *algorithm;

	TRY(load_signer(signer, &algorithm, &key));

	uint8_t *header = TRY_ALLOC(buf_extend(out, VBMETA_HEADER_SIZE));

	buf_extend(out, fill_header(header, draft, algorithm, key.public_key.size));

	size_t auxiliary_at = out->size;

	buf_append(out, draft->descriptors.data, draft->descriptors.size);
	buf_append(out, key.public_key.data, key.public_key.size);
	buf_append(out, draft->key_metadata.data, draft->key_metadata.size);
	buf_pad(out, VBMETA_BLOCK_ALIGNMENT);
	TRY(buf_check(out));
	if (out->size > VBMETA_MAX_SIZE)
		return error_fault(
			"avb-vbmeta-too-large",
			"the vbmeta would have %zu bytes, and bootloaders read only 64 KiB",
			out->size);
	if (!algorithm->hash)
		return NULL;

	uint8_t *digest = out->data + VBMETA_HEADER_SIZE;

	avb_hash_two(algorithm->hash, (struct span){ out->data, VBMETA_HEADER_SIZE },
		     (struct span){ out->data + auxiliary_at, out->size - auxiliary_at }, digest);
	TRY(avb_signer_sign(signer, &key, algorithm, digest, digest + algorithm->hash->size));
	return signer->helper || signer->helper_with_files ? check_helper(out) : NULL;
}
