/* Partitions that carry their own vbmeta: avb_keys= and avb_hashtree_digest=. */
#include "avb/format.h"
#include "tests/unit/avb/device.h"

#define OLD "00000000000000000000000000000000"
#define NEW "11111111111111111111111111111111"
#define NEW_HEX "3131313131313131313131313131313131313131313131313131313131313131"
#define PATCH_LEVEL "com.android.build.system.security_patch"

static struct recipe system_image(const char *key, const char *root, const char *patch_level)
{
	struct recipe recipe = { key, .footer = true, .descriptors = { tree_of("system", root) } };

	if (patch_level)
		recipe.descriptors[1] = property_of(PATCH_LEVEL, patch_level);
	return recipe;
}

/* The fstab line trusts OTHER_KEY. A bootloader with a state vouches for the first partition. */
static struct error *decide_by_key(struct device *device, const char *state, bool chained)
{
	struct span key = public_key(device, OTHER_KEY);
	const struct avb_keys keys = { &key, 1, 1 };

	device_boot(device, state, *state ? device_vouch(device, 1) : "");
	return device_decide(device,
			     (struct avb_request){ "system", .chained = chained, .keys = &keys });
}

/* The chain describes OLD, of June 2024. */
static struct error *decide(struct device *device, const char *state, bool chained,
			    struct recipe image)
{
	struct recipe top = system_image(KEY, OLD, "2024-06-05");

	top.footer = false;
	device_add(device, "vbmeta_a", top);
	device_add(device, "system_a", image);
	return decide_by_key(device, state, chained);
}

static const struct {
	const char *state;
	const char *key, *root, *patch_level;
	const char *text; /* the fault, or else the warning */
	enum avb_basis basis;
	bool chained;
} cases[] = {
	{ LOCKED, OTHER_KEY, NEW, "2024-06-05", NULL, AVB_BASIS_KEY, false },
	{ LOCKED, OTHER_KEY, NEW, "2025-01-01", NULL, AVB_BASIS_KEY, true },
	{ LOCKED, OTHER_KEY, NEW, "2024-05-05", "avb-rollback", AVB_BASIS_NONE, true },
	{ LOCKED, OTHER_KEY, NEW, NULL, "avb-rollback", AVB_BASIS_NONE, false },
	{ UNLOCKED, OTHER_KEY, NEW, "2020-01-01", "rollback", AVB_BASIS_KEY, false },
	{ LOCKED, KEY, NEW, "2025-01-01", "avb-key-untrusted", AVB_BASIS_NONE, false },
	{ LOCKED, NULL, NEW, "2025-01-01", "avb-unsigned", AVB_BASIS_NONE, false },
	/* Both flags on a healthy line give one quiet verdict. */
	{ LOCKED, NULL, OLD, NULL, NULL, AVB_BASIS_CHAIN, true },
	{ UNLOCKED, NULL, OLD, NULL, NULL, AVB_BASIS_CHAIN, true },
	{ LOCKED, KEY, NEW, "2025-01-01", NULL, AVB_BASIS_CHAIN, true },
	{ UNLOCKED, KEY, NEW, "2025-01-01", "not signed by a key", AVB_BASIS_UNLOCKED, true },
	/* With no AVB bootloader the key is all that counts. */
	{ "", OTHER_KEY, NEW, NULL, NULL, AVB_BASIS_KEY, false },
	{ "", KEY, NEW, NULL, "avb-key-untrusted", AVB_BASIS_NONE, false },
	{ "", OTHER_KEY, NEW, NULL, "avb-digest-missing", AVB_BASIS_NONE, true },
};

TEST(avb_keys_verdicts)
{
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO(device_free) struct device device = { 0 };
		struct error *error =
			decide(&device, cases[i].state, cases[i].chained,
			       system_image(cases[i].key, cases[i].root, cases[i].patch_level));

		if (cases[i].basis == AVB_BASIS_NONE) {
			assert_fails(error, cases[i].text);
			assert_null(device.verdict.hashtree);
			continue;
		}
		assert_ok(error);
		assert_int_equal(device.verdict.basis, cases[i].basis);
		assert_memory_equal(device.verdict.hashtree->digest.data,
				    cases[i].basis == AVB_BASIS_CHAIN ? OLD : NEW, strlen(NEW));
		if (cases[i].text)
			assert_contains(unit_log(), cases[i].text);
		else
			assert_string_equal(unit_log(), "");
	}
}

TEST(a_trusted_key_counts_only_with_its_signature)
{
	AUTO(device_free) struct device device = { 0 };
	const struct partition *system =
		device_add(&device, "system_a", system_image(OTHER_KEY, NEW, NULL));
	uint8_t *root = memmem(system->bytes.data, system->vbmeta_size, NEW, strlen(NEW));

	assert_ok(decide_by_key(&device, "", false));
	assert_non_null(root);
	*root ^= 1;
	assert_fails(decide_by_key(&device, "", false), "avb-bad-signature");
}

TEST(a_chain_with_no_patch_level_allows_no_stand_in)
{
	AUTO(device_free) struct device device = { 0 };

	device_add(&device, "vbmeta_a", (struct recipe){ .key = KEY });
	device_add(&device, "system_a", system_image(OTHER_KEY, NEW, "2025-01-01"));
	assert_fails(decide_by_key(&device, LOCKED, false), "avb-rollback");
}

static struct error *decide_by_digest(struct device *device, const char *digest)
{
	device_boot(device, "", "");
	return device_decide(device, (struct avb_request){ "system", .root_digest = digest });
}

TEST(root_digest_decides_and_an_unknown_key_cannot_weaken_it)
{
	AUTO(device_free) struct device device = { 0 };
	struct recipe image = system_image(KEY, NEW, NULL);

	image.flags = VBMETA_VERIFICATION_DISABLED;
	image.descriptors[0].flags = AVB_CHECK_AT_MOST_ONCE;
	device_add(&device, "system_a", image);
	assert_ok(decide_by_digest(&device, NEW_HEX "\r\n"));
	assert_int_equal(device.verdict.basis, AVB_BASIS_DIGEST);
	assert_non_null(device.verdict.hashtree);
	assert_int_equal(device.verdict.hashtree->flags, 0);
	assert_fails(decide_by_digest(&device, NEW_HEX "00"), "avb-root-digest-mismatch");
	assert_fails(decide_by_digest(&device, "3131"), "avb-root-digest-mismatch");
	assert_fails(decide_by_digest(&device, ""), "avb-root-digest-mismatch");
}

TEST(keys_come_from_files_and_dirs)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct avb_keys keys = { 0 };

	unit_write("avb/b.avbpubkey", "bb");
	unit_write("avb/a.avbpubkey", "a");
	unit_write("avb/deeper/c.avbpubkey", "ccc");
	unit_write("empty", "");
	assert_ok(avb_keys_load(&keys, &arena, unit_tree(), "/avb"));
	assert_ok(
		avb_keys_load(&keys, &arena, unit_tree(), "/gone:/empty:/avb/deeper/c.avbpubkey"));
	assert_int_equal(keys.count, 3);
	for (size_t i = 0; i < keys.count; i++)
		assert_int_equal(keys.items[i].size, i + 1);
}

TEST(a_disable_flag_in_a_footer_counts_only_when_unlocked)
{
	static const char *const locked[] = { "", LOCKED };

	for (uint32_t flags = 1; flags <= 3; flags++) {
		for (size_t i = 0; i < ARRAY_SIZE(locked); i++) {
			AUTO(device_free) struct device empty = { 0 };
			AUTO(device_free) struct device whole = { 0 };
			struct recipe image = system_image(OTHER_KEY, NEW, "2025-01-01");

			image.flags = flags;
			assert_ok(decide(&whole, locked[i], false, image));
			assert_memory_equal(whole.verdict.hashtree->digest.data, NEW, strlen(NEW));
			assert_ok(decide_by_key(&whole, UNLOCKED, false));
			assert_int_equal(!whole.verdict.hashtree,
					 flags != VBMETA_HASHTREE_DISABLED);

			image.descriptors[0] = property_of("no", "hash tree");
			assert_fails(decide(&empty, locked[i], false, image), "avb-no-hashtree");
		}
	}
}

TEST(what_a_key_signed_for_another_partition_or_purpose_is_refused)
{
	static const struct {
		const char *name;
		enum avb_tag tag;
	} borrowed[] = { { "vendor", AVB_TAG_HASHTREE },
			 { "system_a", AVB_TAG_HASHTREE },
			 { "system_other", AVB_TAG_HASHTREE },
			 { "system", AVB_TAG_HASH } };

	for (size_t i = 0; i < ARRAY_SIZE(borrowed); i++) {
		AUTO(device_free) struct device device = { 0 };
		struct recipe image = system_image(OTHER_KEY, NEW, "2025-01-01");

		image.descriptors[0].name = borrowed[i].name;
		image.descriptors[0].tag = borrowed[i].tag;
		image.descriptors[2] = chain_to(&device, "system", KEY);
		assert_fails(decide(&device, LOCKED, false, image), "avb-no-hashtree");
		assert_int_equal(device.opens, 2);
	}
}

/* The first link holds an old vbmeta of the second, which the same key signed. */
TEST(an_old_vbmeta_in_another_link_brings_back_neither_its_tree_nor_its_patch_level)
{
	AUTO(device_free) struct device device = { 0 };
	struct span key = public_key(&device, OTHER_KEY);
	const struct avb_request chained = { "system", .chained = true };
	const struct avb_request keyed = { "system", .keys = &(struct avb_keys){ &key, 1, 1 } };

	device_add(&device, "vbmeta_a",
		   (struct recipe){ KEY, .descriptors = { chain_to(&device, "dtbo", KEY),
							  chain_to(&device, "odm", KEY) } });
	device_add(&device, "dtbo_a", system_image(KEY, OLD, "2020-01-01"));
	device_add(&device, "odm_a", system_image(KEY, NEW, "2025-01-01"));
	device_add(&device, "system_a", system_image(OTHER_KEY, OLD, "2022-01-01"));
	device_boot(&device, LOCKED, device_vouch(&device, 3));
	assert_fails(device_decide(&device, chained), "dtbo_a and odm_a have different hash trees");
	assert_fails(device_decide(&device, keyed), "wanted 2025-01-01 or later");
	device_boot(&device, UNLOCKED, device_vouch(&device, 3));
	assert_ok(device_decide(&device, chained));
	assert_contains(unit_log(), "different hash trees");
}

TEST(a_boot_never_reads_the_original_size_but_an_edit_does)
{
	AUTO(device_free) struct device device = { 0 };
	AUTO(image_close) struct image *image = NULL;
	struct buf *bytes =
		&device_add(&device, "system_a", system_image(OTHER_KEY, NEW, NULL))->bytes;

	store_be64(bytes->data + bytes->size - AVB_FOOTER_SIZE + FOOTER_AT_ORIGINAL_SIZE, MIB);
	assert_ok(decide_by_key(&device, "", false));
	assert_ok(image_from_memory("system", bytes->data, bytes->size, &image));
	assert_fails(avb_footer_read(image, &(struct avb_footer){ 0 }), "avb-bad-footer");
}
