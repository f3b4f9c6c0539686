/* dm-verity tables. */
#include "avb/verity_table.h"

#include "tests/unit/avb/device.h"

#define GEOMETRY "1 8:1 8:1 4096 4096 256 256 sha256 3031 "

static struct error *check_table(struct avb_descriptor tree, const char *cmdline,
				 const char *wanted)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };
	struct avb_verity_table table;

	TRY(bootargs_add_cmdline(&args, "cmdline", cmdline, strlen(cmdline)));
	TRY(avb_verity_table(&tree, "8:1", &args, &args.arena, &table));
	assert_int_equal(table.sectors, 2048);
	assert_string_equal(table.parameters, wanted);
	return NULL;
}

TEST(every_veritymode)
{
	struct avb_descriptor tree = tree_of("system", "01");

	assert_ok(
		check_table(tree, "", GEOMETRY "4142 2 restart_on_corruption ignore_zero_blocks"));
	assert_ok(check_table(tree, "androidboot.veritymode=enforcing",
			      GEOMETRY "4142 2 restart_on_corruption ignore_zero_blocks"));
	assert_ok(check_table(tree, "androidboot.veritymode=panicking",
			      GEOMETRY "4142 2 panic_on_corruption ignore_zero_blocks"));
	assert_ok(check_table(tree, "androidboot.veritymode=logging",
			      GEOMETRY "4142 2 ignore_corruption ignore_zero_blocks"));
	assert_ok(check_table(tree, "androidboot.veritymode=eio",
			      GEOMETRY "4142 1 ignore_zero_blocks"));
	assert_fails(check_table(tree, "androidboot.veritymode=disabled", ""),
		     "avb-bad-veritymode");
}

TEST(fec_check_at_most_once_and_no_salt)
{
	struct avb_descriptor tree = tree_of("system", "01");

	tree.salt.size = 0;
	tree.flags = AVB_CHECK_AT_MOST_ONCE;
	tree.fec_roots = 2;
	tree.fec_offset = tree.tree_offset + tree.tree_size;
	tree.fec_size = 16 * KIB;
	assert_ok(check_table(tree, "",
			      GEOMETRY "- 11 use_fec_from_device 8:1 fec_roots 2 fec_blocks 259 "
				       "fec_start 259 restart_on_corruption ignore_zero_blocks "
				       "check_at_most_once"));
	assert_ok(avb_hashtree_check(&tree, MIB + 28 * KIB));
	assert_fails(avb_hashtree_check(&tree, MIB + 24 * KIB), "avb-partition-too-small");
	tree.hash_block_size = 1024;
	assert_fails(check_table(tree, "", ""), "FEC needs");
}

#define assert_refused(change)                                                                     \
	do {                                                                                       \
		struct avb_descriptor tree = tree_of("system", "01");                              \
		tree.change;                                                                       \
		assert_fails(check_table(tree, "", ""), "avb-bad-hashtree");                       \
	} while (0)

TEST(a_descriptor_cannot_add_drop_or_break_words)
{
	assert_refused(hash_name = "sha1 00 - 1 ignore_corruption");
	assert_refused(hash_name = "sha256\\");
	assert_refused(hash_name = "");
	assert_refused(digest.size = 0);
	assert_refused(data_block_size = 0);
	assert_refused(hash_block_size = 4000);
	assert_refused(image_size = 100);
	assert_refused(tree_offset = 0);
	assert_refused(fec_size = 1);
	assert_refused(verity_version = 2);
}
