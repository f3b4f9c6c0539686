/* Random vbmetas read back as they were written. */
#include "tests/unit/avb/device.h"

#define ROUNDS 300
#define MOST_DESCRIPTORS 6

static void pick_hash_fields(struct avb_descriptor *made)
{
	made->image_size = unit_pick_wide();
	made->hash_name = unit_pick_text("sha256", unit_pick(32));
	made->salt = unit_pick_bytes(unit_pick(40));
	made->digest = unit_pick_bytes(unit_pick(65));
	if (made->tag == AVB_TAG_HASH)
		return;
	made->verity_version = unit_pick(UINT32_MAX);
	made->data_block_size = unit_pick(UINT32_MAX);
	made->hash_block_size = unit_pick(UINT32_MAX);
	made->tree_offset = unit_pick_wide();
	made->tree_size = unit_pick_wide();
	made->fec_roots = unit_pick(UINT32_MAX);
	made->fec_offset = unit_pick_wide();
	made->fec_size = unit_pick_wide();
}

static struct avb_descriptor pick_descriptor(void)
{
	struct avb_descriptor made = { .tag = unit_pick(AVB_TAG_CHAIN + 1) };

	if (made.tag != AVB_TAG_CMDLINE)
		made.name = unit_pick_text("ab_.", unit_pick(20));
	if (made.tag != AVB_TAG_PROPERTY)
		made.flags = unit_pick(UINT32_MAX);
	if (made.tag == AVB_TAG_CHAIN)
		made.rollback_location = unit_pick(UINT32_MAX);
	if (made.tag == AVB_TAG_HASH || made.tag == AVB_TAG_HASHTREE)
		pick_hash_fields(&made);
	else
		made.value = unit_pick_bytes(unit_pick(300));
	return made;
}

static void assert_same(const struct avb_descriptor *made, const struct avb_descriptor *read)
{
	assert_int_equal(read->tag, made->tag);
	assert_int_equal(read->flags, made->flags);
	assert_string_equal(read->name ?: "(none)", made->name ?: "(none)");
	assert_true(span_equal(read->value, made->value));
	assert_int_equal(read->rollback_location, made->rollback_location);
	assert_int_equal(read->image_size, made->image_size);
	assert_string_equal(read->hash_name ?: "(none)", made->hash_name ?: "(none)");
	assert_true(span_equal(read->salt, made->salt));
	assert_true(span_equal(read->digest, made->digest));
	assert_int_equal(read->verity_version, made->verity_version);
	assert_int_equal(read->data_block_size, made->data_block_size);
	assert_int_equal(read->hash_block_size, made->hash_block_size);
	assert_int_equal(read->tree_offset, made->tree_offset);
	assert_int_equal(read->tree_size, made->tree_size);
	assert_int_equal(read->fec_roots, made->fec_roots);
	assert_int_equal(read->fec_offset, made->fec_offset);
	assert_int_equal(read->fec_size, made->fec_size);
}

static void write_and_read(struct span descriptors, bool sign, struct vbmeta *read)
{
	const struct avb_signer signer = { sign ? "SHA256_RSA2048" : "NONE", .key_path = KEY };
	struct vbmeta_draft draft = { .descriptors = descriptors };
	AUTO(buf_free) struct buf bytes = { 0 };

	draft.required_minor = unit_pick(AVB_VERSION_MINOR + 1);
	draft.rollback_index = unit_pick_wide();
	draft.rollback_location = unit_pick(UINT32_MAX);
	draft.flags = unit_pick(UINT32_MAX);
	draft.release = unit_pick_text("v1. ", unit_pick(48));
	draft.key_metadata = unit_pick_bytes(unit_pick(70));
	assert_ok(vbmeta_encode(&draft, &signer, &bytes));
	assert_ok(vbmeta_parse(read, "vbmeta", bytes.data, bytes.size));
	assert_int_equal(read->bytes.size, bytes.size);
	assert_int_equal(read->required_minor, draft.required_minor);
	assert_int_equal(read->rollback_index, draft.rollback_index);
	assert_int_equal(read->rollback_location, draft.rollback_location);
	assert_int_equal(read->flags, draft.flags);
	assert_string_equal(read->release, draft.release);
	assert_true(span_equal(read->key_metadata, draft.key_metadata));
	if (sign)
		assert_ok(vbmeta_verify(read));
}

TEST(vbmetas_round_trip)
{
	for (int round = 0; round < ROUNDS; round++) {
		AUTO(buf_free) struct buf encoded = { 0 };
		AUTO(vbmeta_free) struct vbmeta read = { 0 };
		AUTO(vec_free) struct avb_descriptors made = { 0 };
		size_t count = unit_pick(MOST_DESCRIPTORS + 1);

		for (size_t i = 0; i < count; i++) {
			assert_ok(vec_push(&made, pick_descriptor()));
			avb_descriptor_encode(&made.items[i], &encoded);
		}
		/* Signing is slow. */
		write_and_read(avb_span_of(&encoded), round % 30 == 0, &read);
		assert_int_equal(read.descriptors.count, count);
		for (size_t i = 0; i < count; i++)
			assert_same(&made.items[i], &read.descriptors.items[i]);
	}
}
