/* Renewing a hash footer after its contents were edited. */
#include "avb/sign/footer_renew.h"

#include "avb/digest/contents.h"
#include "tests/unit/avb/device.h"

#define PARTITION_SIZE (64 * KIB)

/* Replaces *vbmeta with that of a partition that holds `text`, and checks the two together. */
static struct error *repack(struct vbmeta *vbmeta, const char *text, uint64_t size, const char *key)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;
	AUTO(image_close) struct image *contents = NULL;
	AUTO(image_close) struct image *result = NULL;
	struct avb_tail tail = { 0 };

	TRY(image_from_memory("boot.img", text, strlen(text), &contents));

	struct error *error = avb_footer_renew(vbmeta, contents, size, key, &tail);
	AUTO(buf_free) struct buf owned = tail.vbmeta;

	TRY(error);
	TRY(output_open(&out, unit_path("boot.img")));
	TRY(output_append(&out, text, strlen(text)));
	TRY(avb_tail_append(&tail, &out));
	TRY(output_commit(&out));
	TRY(image_open(unit_path("boot.img"), &result));
	assert_int_equal(result->size, size);
	vbmeta_free(vbmeta);
	TRY(vbmeta_read(vbmeta, result));
	return avb_contents_verify(vbmeta_own_descriptor(vbmeta), result);
}

TEST(renewing_keeps_the_rest_and_asks_for_the_key)
{
	AUTO(device_free) struct device device = { 0 };
	AUTO(vbmeta_free) struct vbmeta vbmeta = { 0 };
	struct avb_descriptor hash = tree_of("boot", "a stale digest");

	hash.tag = AVB_TAG_HASH;

	const struct partition *boot =
		device_add(&device, "boot",
			   (struct recipe){ KEY, "SHA512_RSA2048",
					    .descriptors = { hash, property_of("a", "b") } });

	assert_ok(vbmeta_parse(&vbmeta, "boot", boot->bytes.data, boot->bytes.size));
	assert_fails(repack(&vbmeta, "new", PARTITION_SIZE, NULL), "avb-key-needed");
	assert_fails(repack(&vbmeta, "new", 8 * KIB, KEY), "image-too-large");
	assert_ok(repack(&vbmeta, "new", PARTITION_SIZE, KEY));
	assert_ok(repack(&vbmeta, "new", PARTITION_SIZE, NULL));
	assert_string_equal(unit_log(), "");

	assert_ok(repack(&vbmeta, "newer", PARTITION_SIZE, KEYS "rsa4096.pem"));
	assert_contains(unit_log(), "must now trust");
	assert_ok(vbmeta_verify(&vbmeta));
	assert_string_equal(vbmeta.algorithm->name, "SHA512_RSA4096");
	assert_string_equal(vbmeta.release, "test");
	assert_memory_equal(vbmeta.descriptors.items[0].salt.data, "AB", 2);
	assert_non_null(avb_descriptors_find(&vbmeta.descriptors, AVB_TAG_PROPERTY, "a"));
}
