/* The chain of trust, locked and unlocked. */
#include "avb/format.h"
#include "tests/unit/avb/device.h"

#define ROOT "0123456789abcdef0123456789abcdef"

static const struct avb_request system_line = { "system", .chained = true };

static void make_chain(struct device *device, const char *system_key)
{
	device_add(
		device, "vbmeta_a",
		(struct recipe){ KEY, .descriptors = { chain_to(device, "vbmeta_system", OTHER_KEY),
						       tree_of("vendor", ROOT) } });
	device_add(device, "vbmeta_system_a",
		   (struct recipe){ system_key, .descriptors = { tree_of("system", ROOT) } });
}

static struct error *boot(struct device *device, const char *state, const char *vouch)
{
	device_boot(device, state, vouch);
	return device_decide(device, system_line);
}

TEST(healthy_chain_is_read_once_and_quietly)
{
	AUTO(device_free) struct device device = { 0 };

	make_chain(&device, OTHER_KEY);
	assert_ok(boot(&device, LOCKED, device_vouch(&device, 2)));
	assert_string_equal(device.verdict.vbmeta->name, "vbmeta_system_a");
	assert_int_equal(device.verdict.basis, AVB_BASIS_CHAIN);
	assert_ok(device_decide(&device, (struct avb_request){ "vendor", .chained = true }));
	assert_string_equal(device.verdict.hashtree->name, "vendor");
	assert_fails(device_decide(&device, (struct avb_request){ "odm", .chained = true }),
		     "avb-no-hashtree");
	assert_int_equal(device.opens, 2);
	assert_string_equal(unit_log(), "");
}

/* Only the padding after the signature is not signed, and the bootloader's digest covers that. */
static void flip_each_byte(struct device *device, struct partition *partition, const char *vouch)
{
	size_t padding_start = VBMETA_HEADER_SIZE + 32 + 2048 / 8;
	size_t padding_end = round_up(padding_start, VBMETA_BLOCK_ALIGNMENT);

	for (size_t at = 0; at < partition->bytes.size; at++) {
		uint8_t bit = (uint8_t)(1U << at % 8);

		partition->bytes.data[at] ^= bit;
		assert_fails(boot(device, LOCKED, vouch), "");
		device_boot(device, LOCKED, "");
		device->trust.skip_digest = true;
		if (at < padding_start || at >= padding_end)
			assert_fails(device_decide(device, system_line), "");
		partition->bytes.data[at] ^= bit;
	}
}

TEST(no_flipped_byte_is_accepted_when_locked)
{
	AUTO(device_free) struct device device = { 0 };

	make_chain(&device, OTHER_KEY);

	const char *vouch = device_vouch(&device, 2);

	flip_each_byte(&device, &device.partitions[0], vouch);
	flip_each_byte(&device, &device.partitions[1], vouch);
	assert_ok(boot(&device, LOCKED, vouch));
}

TEST(all_six_algorithms)
{
	const struct avb_algorithm *algorithm;
	uint32_t type = 1;

	for (; (algorithm = avb_algorithm_by_type(type)); type++) {
		AUTO(device_free) struct device device = { 0 };
		const char *key =
			arena_printf(&device.arena, KEYS "rsa%u.pem", algorithm->key_bits);
		struct partition *top =
			device_add(&device, "vbmeta_a",
				   (struct recipe){ key, algorithm->name,
						    .descriptors = { tree_of("system", ROOT) } });

		assert_ok(boot(&device, LOCKED, device_vouch(&device, 1)));
		top->bytes.data[VBMETA_HEADER_SIZE + 100] ^= 1;
		assert_fails(boot(&device, LOCKED, device_vouch(&device, 1)), "avb-bad-signature");
	}
	assert_int_equal(type, 7);
}

TEST(digest_arguments_are_needed_unless_unlocked)
{
	static const struct {
		const char *first; /* the first use of a key counts */
		const char *fault;
	} cases[] = {
		{ AVB_ARG_DIGEST "=00", "avb-digest-mismatch" },
		{ AVB_ARG_DIGEST "=", "avb-digest-missing" },
		{ AVB_ARG_SIZE "=64", "avb-digest-mismatch" },
		{ AVB_ARG_SIZE "=big", "avb-digest-missing" },
		{ AVB_ARG_HASH "=sha256", "avb-digest-mismatch" },
		{ AVB_ARG_HASH "=md5", "avb-digest-missing" },
	};
	AUTO(device_free) struct device device = { 0 };

	make_chain(&device, OTHER_KEY);
	assert_fails(boot(&device, "", ""), "avb-digest-missing");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const char *vouch = arena_printf(&device.arena, "%s %s", cases[i].first,
						 device_vouch(&device, 2));

		assert_fails(boot(&device, LOCKED, vouch), cases[i].fault);
		assert_fails(device_decide(&device, system_line), cases[i].fault);
		assert_ok(boot(&device, UNLOCKED, vouch));
		assert_non_null(device.verdict.hashtree);
		assert_contains(unit_log(), "allowed while unlocked");
	}
	device_boot(&device, UNLOCKED, "");
	device.trust.enforce = true;
	assert_fails(device_decide(&device, system_line), "avb-digest-missing");
}

TEST(the_start_of_the_digest_is_not_enough)
{
	AUTO(device_free) struct device device = { 0 };

	make_chain(&device, OTHER_KEY);

	const char *whole = device_vouch(&device, 2);
	const char *cut = arena_copy(&device.arena, whole, strlen(whole) - 2);

	assert_fails(boot(&device, LOCKED, cut), "avb-digest-mismatch");
}

TEST(a_size_with_leading_zeros_is_decimal)
{
	AUTO(device_free) struct device device = { 0 };

	make_chain(&device, OTHER_KEY);

	size_t size = device.partitions[0].vbmeta_size + device.partitions[1].vbmeta_size;

	assert_ok(boot(&device, LOCKED,
		       arena_printf(&device.arena, AVB_ARG_SIZE "=%08zu %s", size,
				    device_vouch(&device, 2))));
}

TEST(chained_vbmeta_needs_the_named_key)
{
	AUTO(device_free) struct device foreign = { 0 };
	AUTO(device_free) struct device unsigned_one = { 0 };

	make_chain(&foreign, KEY);
	assert_fails(boot(&foreign, LOCKED, device_vouch(&foreign, 2)), "avb-key-mismatch");
	assert_ok(boot(&foreign, UNLOCKED, device_vouch(&foreign, 2)));
	assert_contains(unit_log(), "vbmeta_system_a: not signed by the key");
	make_chain(&unsigned_one, NULL);
	assert_fails(boot(&unsigned_one, LOCKED, device_vouch(&unsigned_one, 2)), "avb-unsigned");
}

TEST(disable_flags_count_only_when_signed_or_unlocked)
{
	for (uint8_t flags = 1; flags <= 3; flags++) {
		AUTO(device_free) struct device edited = { 0 };
		AUTO(device_free) struct device signed_so = { 0 };

		make_chain(&edited, OTHER_KEY);
		store_be32(edited.partitions[0].bytes.data + HEADER_AT_FLAGS, flags);
		assert_fails(boot(&edited, LOCKED, device_vouch(&edited, 2)),
			     "a disable flag is set");
		assert_ok(boot(&edited, UNLOCKED, ""));
		assert_int_equal(edited.verdict.basis, AVB_BASIS_DISABLED);
		assert_null(edited.verdict.hashtree);
		assert_int_equal(edited.opens, flags & VBMETA_VERIFICATION_DISABLED ? 1 : 2);

		device_add(&signed_so, "vbmeta_a", (struct recipe){ KEY, .flags = flags });
		assert_fails(boot(&signed_so, LOCKED, ""), "avb-digest-missing");
		assert_ok(boot(&signed_so, LOCKED, device_vouch(&signed_so, 1)));
		assert_int_equal(signed_so.verdict.basis, AVB_BASIS_DISABLED);
	}
}

TEST(boot_stands_in_for_vbmeta_and_a_chain_may_have_no_slot)
{
	AUTO(device_free) struct device device = { 0 };
	struct avb_descriptor chain = chain_to(&device, "system", KEY);

	assert_fails(boot(&device, LOCKED, ""), "partition vbmeta_a");
	chain.flags = AVB_DO_NOT_USE_AB;
	device_add(&device, "boot_a",
		   (struct recipe){ KEY, .footer = true, .descriptors = { chain } });
	assert_fails(boot(&device, UNLOCKED, ""), "chained vbmeta: partition system:");
	device_add(
		&device, "system",
		(struct recipe){ KEY, .footer = true, .descriptors = { tree_of("system", ROOT) } });
	assert_ok(boot(&device, LOCKED, device_vouch(&device, 2)));
}

static void assert_bad_chain(const char *name, uint32_t location, struct recipe chained)
{
	AUTO(device_free) struct device device = { 0 };
	struct avb_descriptor chain = chain_to(&device, name, KEY);

	chain.rollback_location = location;
	device_add(&device, "vbmeta_a", (struct recipe){ KEY, .descriptors = { chain } });
	device_add(&device, "system_a", chained);
	assert_fails(boot(&device, UNLOCKED, ""), "avb-bad-chain");
}

TEST(malformed_chains_fail_even_when_unlocked)
{
	AUTO(device_free) struct device keys = { 0 };

	assert_bad_chain("system", 1, (struct recipe){ KEY, .flags = 1 });
	assert_bad_chain("system", 0, (struct recipe){ .key = KEY });
	assert_bad_chain("system", 1,
			 (struct recipe){ KEY, .descriptors = { chain_to(&keys, "system", KEY) } });
	assert_bad_chain("../system", 1, (struct recipe){ .key = KEY });
	assert_bad_chain("a_name_that_is_too_long_for_avb", 1, (struct recipe){ .key = KEY });
}

TEST(an_unknown_algorithm_is_like_a_bad_signature)
{
	for (size_t link = 0; link < 2; link++) {
		AUTO(device_free) struct device device = { 0 };
		AUTO(vbmeta_free) struct vbmeta edited = { 0 };
		struct buf *bytes = &device.partitions[link].bytes;

		make_chain(&device, OTHER_KEY);
		store_be32(bytes->data + HEADER_AT_ALGORITHM, 7);
		assert_fails(boot(&device, LOCKED, device_vouch(&device, 2)),
			     "avb-unknown-algorithm");
		assert_ok(boot(&device, UNLOCKED, device_vouch(&device, 2)));
		assert_non_null(device.verdict.hashtree);
		assert_contains(unit_log(), "unknown algorithm type 7");
		assert_fails(vbmeta_parse(&edited, "x", bytes->data, bytes->size),
			     "avb-unknown-algorithm");
	}
}
