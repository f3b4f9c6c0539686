/* Checks a hash-tree descriptor and writes the table that dm-verity takes. */
#include "avb/verity_table.h"

#include "common/str.h"

#define HASH_NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

static const struct {
	const char *name;
	const char *option; /* NULL for the kernel's default, an I/O error */
} modes[] = {
	{ "enforcing", "restart_on_corruption" },
	{ "panicking", "panic_on_corruption" },
	{ "logging", "ignore_corruption" },
	{ "eio", NULL },
};

bool avb_block_size_is_valid(uint64_t size)
{
	return is_power_of_two(size) && size >= AVB_SECTOR_SIZE && size <= AVB_MAX_BLOCK_SIZE;
}

static const char *find_problem(const struct avb_descriptor *tree)
{
	const char *hash = tree->hash_name;

	/* The name is the table's only free text, and a space in it would add options. */
	if (!*hash || hash[strspn(hash, HASH_NAME_CHARACTERS)])
		return "the hash algorithm's name is not a plain word";
	if (tree->verity_version > AVB_VERITY_VERSION)
		return "the dm-verity version is unknown";
	if (!avb_block_size_is_valid(tree->data_block_size) ||
	    !avb_block_size_is_valid(tree->hash_block_size))
		return "a block size is not a power of two from 512 to 65536";
	if (!tree->image_size || tree->image_size % tree->data_block_size)
		return "the image size is not a whole number of blocks";
	if (tree->tree_offset % tree->hash_block_size || tree->tree_offset < tree->image_size)
		return "the tree does not start on a block after the data";
	if (!tree->fec_size)
		return NULL;
	if (tree->fec_roots < AVB_FEC_MIN_ROOTS || tree->fec_roots > AVB_FEC_MAX_ROOTS)
		return "the number of FEC roots is not from 2 to 24";
	if (tree->data_block_size != tree->hash_block_size)
		return "FEC needs data and hash blocks of one size";
	if (tree->fec_offset % tree->data_block_size ||
	    !range_fits(tree->tree_offset, tree->tree_size, tree->fec_offset))
		return "the FEC does not start on a block after the tree";
	return NULL;
}

struct error *avb_hashtree_check(const struct avb_descriptor *hashtree, uint64_t device_size)
{
	const char *problem = find_problem(hashtree);

	if (problem)
		return error_fault("avb-bad-hashtree", "hash tree descriptor of %s: %s",
				   hashtree->name, problem);

	uint64_t offset = hashtree->fec_size ? hashtree->fec_offset : hashtree->tree_offset;
	uint64_t size = hashtree->fec_size ?: hashtree->tree_size;

	if (range_fits(offset, size, device_size))
		return NULL;

	struct error *error = error_fault("avb-partition-too-small",
					  "%s is smaller than its descriptor says", hashtree->name);

	error_wanted(error, "%llu bytes", (unsigned long long)(offset + MIN(size, ~offset)));
	error_found(error, "%llu bytes", (unsigned long long)device_size);
	error_fix(error, "flash the whole image that the vbmeta was made from");
	return error;
}

struct error *avb_hashtree_check_page(const struct avb_descriptor *hashtree, size_t page_size)
{
	if (hashtree->data_block_size <= page_size)
		return NULL;

	struct error *error = error_fault("avb-bad-hashtree",
					  "%s has dm-verity blocks larger than the kernel's pages",
					  hashtree->name);

	error_wanted(error, "at most %zu bytes", page_size);
	error_found(error, "%u bytes", hashtree->data_block_size);
	error_fix(error, "add its hash tree again with --block_size %zu", page_size);
	return error;
}

static struct error *find_mode(const struct bootargs *args, const char **option)
{
	const char *name = bootargs_get(args, "androidboot.veritymode") ?: modes[0].name;

	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		if (str_equal(name, modes[i].name)) {
			*option = modes[i].option;
			return NULL;
		}
	}

	struct error *error = error_fault("avb-bad-veritymode", "unknown androidboot.veritymode");

	error_wanted(error, "enforcing, panicking, logging or eio");
	error_found(error, "\"%s\"", name);
	return error;
}

void avb_verity_geometry(const struct avb_descriptor *hashtree, const char *device, struct buf *out)
{
	buf_printf(out, "%u %s %s %u %u %llu %llu %s ", hashtree->verity_version, device, device,
		   hashtree->data_block_size, hashtree->hash_block_size,
		   (unsigned long long)(hashtree->image_size / hashtree->data_block_size),
		   (unsigned long long)(hashtree->tree_offset / hashtree->hash_block_size),
		   hashtree->hash_name);
	buf_hex(out, hashtree->digest.data, hashtree->digest.size);
	buf_puts(out, hashtree->salt.size ? " " : " -");
	buf_hex(out, hashtree->salt.data, hashtree->salt.size);
}

void avb_verity_fec(const struct avb_descriptor *hashtree, const char *device, struct buf *out)
{
	/* The codes cover all that lies before them. */
	unsigned long long blocks = hashtree->fec_offset / hashtree->data_block_size;

	buf_printf(out, " use_fec_from_device %s fec_roots %u fec_blocks %llu fec_start %llu",
		   device, hashtree->fec_roots, blocks, blocks);
}

static void add_options(const struct avb_descriptor *hashtree, const char *device, const char *mode,
			struct buf *out)
{
	bool once = hashtree->flags & AVB_CHECK_AT_MOST_ONCE;

	buf_printf(out, " %u", (hashtree->fec_size ? AVB_VERITY_FEC_WORDS : 0) + !!mode + 1 + once);
	if (hashtree->fec_size)
		avb_verity_fec(hashtree, device, out);
	if (mode)
		buf_printf(out, " %s", mode);
	buf_puts(out, " ignore_zero_blocks");
	if (once)
		buf_puts(out, " check_at_most_once");
}

struct error *avb_verity_table(const struct avb_descriptor *hashtree, const char *device,
			       const struct bootargs *args, struct arena *arena,
			       struct avb_verity_table *table)
{
	AUTO(buf_free) struct buf text = { 0 };
	const char *mode = NULL;

	TRY(avb_hashtree_check(hashtree, UINT64_MAX));
	if (!hashtree->digest.size)
		return error_fault(
			"avb-bad-hashtree",
			"%s has a persistent root digest, which only a bootloader can read",
			hashtree->name);
	if (!*device || strpbrk(device, " \t\n\v\f\r\\\xa0"))
		return error_new("\"%s\" cannot be a device in a dm-verity table", device);
	TRY(find_mode(args, &mode));
	avb_verity_geometry(hashtree, device, &text);
	add_options(hashtree, device, mode, &text);
	TRY(buf_check(&text));
	table->sectors = hashtree->image_size / AVB_SECTOR_SIZE;
	table->parameters = TRY_ALLOC(arena_strdup(arena, buf_text(&text)));
	return NULL;
}
