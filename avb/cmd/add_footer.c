/* add_hash_footer and add_hashtree_footer. */
#include <stdio.h>

#include "avb/cmd/compose.h"
#include "avb/digest/hash_find.h"
#include "avb/sign/append_tree.h"
#include "avb/sign/encode.h"
#include "avb/sign/fec.h"
#include "avb/verity_table.h"
#include "common/codec/codec.h"
#include "common/log.h"
#include "common/str.h"

/* Room that is always left for the vbmeta and the footer. */
#define RESERVED_SIZE (VBMETA_MAX_SIZE + AVB_BLOCK_SIZE)
/* That of a sparse file's header. */
#define MIN_IMAGE_SIZE 28

static struct {
	const char *salt;
	struct cli_number data_size, block_size, fec_roots;
	bool dynamic_size, calc_max, no_append, persistent, unslotted;
	bool no_fec, no_tree, once, as_root, ignored;
} given = { .block_size.value = AVB_BLOCK_SIZE, .fec_roots.value = AVB_FEC_MIN_ROOTS };

struct job {
	struct avb_descriptor descriptor;
	const struct avb_hash *hash;
	struct buf salt;
	uint8_t digest[AVB_HASH_MAX_SIZE];
	struct avb_composition composition;
	struct avb_edit edit;
	struct avb_tail tail;
};

static void job_free(struct job *job)
{
	avb_edit_close(&job->edit);
	avb_composition_free(&job->composition);
	buf_free(&job->tail.vbmeta);
	buf_free(&job->salt);
}

static struct error *choose_salt(struct job *job)
{
	size_t size = given.salt ? strlen(given.salt) / 2 : given.persistent ? 0 : job->hash->size;
	uint8_t *salt = TRY_ALLOC(buf_extend(&job->salt, size));

	job->descriptor.salt = avb_span_of(&job->salt);
	if (!given.salt)
		return avb_random(salt, size);
	if (!str_from_hex(given.salt, salt, size, &size))
		return error_usage("--salt takes pairs of hex digits, not '%s'", given.salt);
	return NULL;
}

/* The largest image that fits the partition, by avbtool's cautious reckoning. */
static struct error *max_image_size(const struct job *job, uint64_t *size)
{
	struct avb_descriptor whole = job->descriptor;
	uint64_t partition = job->tail.partition_size;
	uint64_t overhead = RESERVED_SIZE;

	whole.image_size = partition;
	if (whole.tag == AVB_TAG_HASHTREE && !given.no_tree) {
		overhead += avb_hashtree_size(&whole, job->hash);
		/* AOSP's fec program counts a block for a header, which is not stored. */
		if (whole.fec_roots)
			overhead +=
				avb_fec_size(partition, whole.data_block_size, whole.fec_roots) +
				AVB_BLOCK_SIZE;
	}
	if (partition < overhead)
		return error_fault(
			"image-too-large",
			"a partition of %llu bytes is too small: AVB's own data needs %llu",
			(unsigned long long)partition, (unsigned long long)overhead);
	*size = partition - overhead;
	return NULL;
}

static struct error *check_fit(const struct job *job)
{
	uint64_t partition = job->tail.partition_size;
	uint64_t most;

	if (!partition)
		return NULL;
	TRY(avb_edit_check_partition_size(&job->edit, partition));
	TRY(max_image_size(job, &most));
	if (job->descriptor.image_size <= most)
		return NULL;

	struct error *error =
		error_fault("image-too-large", "%s does not fit a partition of %llu bytes",
			    job->edit.path, (unsigned long long)partition);

	error_wanted(error, "at most %llu bytes", (unsigned long long)most);
	error_found(error, "%llu bytes", (unsigned long long)job->descriptor.image_size);
	if (job->edit.is_device && !given.data_size.given)
		error_fix(error, "say with --data_size how much of the device is in use");
	return error;
}

/* A longer image written to a device covers the old vbmeta, but not the footer at the far end. */
static struct error *check_footer_is_current(const struct avb_edit *edit)
{
	AUTO(vbmeta_free) struct vbmeta old = { 0 };
	struct error *error = vbmeta_read(&old, edit->image);

	if (error)
		error_fix(error, "give --data_size; the old footer's %llu bytes may be out of date",
			  (unsigned long long)edit->keep);
	return error;
}

static struct error *open_image(struct job *job)
{
	struct avb_edit *edit = &job->edit;

	if (!avb_options.image)
		return error_usage("--image is required");
	TRY(avb_protect_input(avb_options.image));
	TRY(avb_edit_open(edit, avb_options.image));
	if (edit->is_device && !job->tail.partition_size && !given.no_append)
		job->tail.partition_size = edit->image->size;
	if (!given.data_size.given)
		return edit->is_device && edit->footer.present ? check_footer_is_current(edit)
							       : NULL;
	if (!edit->is_device)
		return error_usage("--data_size is only for block devices");
	edit->keep = given.data_size.value;
	return image_check_range(edit->image, 0, edit->keep);
}

/* The first two are what avbtool refuses too. */
static struct error *check_contents(const struct job *job)
{
	const struct avb_edit *edit = &job->edit;
	uint8_t start[COMPRESSION_MAGIC_SIZE];

	if (edit->keep < MIN_IMAGE_SIZE)
		return error_fault("image-truncated", "%s %s: %llu bytes, too short to be an image",
				   edit->path, edit->keep ? "is cut off" : "is empty",
				   (unsigned long long)edit->keep);
	if (job->descriptor.tag == AVB_TAG_HASHTREE && !job->tail.partition_size &&
	    edit->image->size % edit->block_size)
		return error_fault(
			"avb-partition-size",
			"%s has %llu bytes, which is not a multiple of the block size, %u; "
			"pad it, or give --partition_size",
			edit->path, (unsigned long long)edit->image->size, edit->block_size);
	TRY(image_read(edit->image, 0, start, sizeof(start)));

	enum compression packed = compression_detect((struct span){ start, sizeof(start) });

	if (packed != COMPRESSION_NONE && strstr(str_basename(edit->path), ".img."))
		log_warning("%s is signed as it is, compressed with %s", edit->path,
			    compression_name(packed));
	return NULL;
}

static struct error *compute_hash(struct job *job)
{
	struct avb_edit *edit = &job->edit;

	job->descriptor.image_size = edit->keep;
	job->tail.vbmeta_offset = round_up(edit->keep, edit->block_size);
	if (given.dynamic_size && !edit->is_device)
		job->tail.partition_size = round_up(edit->keep + RESERVED_SIZE, edit->block_size);
	TRY(check_fit(job));
	return avb_hash_image(&job->descriptor, job->hash, edit->image, job->digest);
}

static struct error *compute_tree(struct job *job)
{
	if (!avb_options.hash_name)
		log_warning("the default --hash_algorithm is sha1, as in avbtool; prefer sha256");
	avb_tree_plan(&job->descriptor, job->hash, &job->edit, !given.no_tree);
	TRY(check_fit(job));
	TRY(avb_tree_append(&job->descriptor, job->hash, &job->edit, job->digest));
	job->tail.vbmeta_offset = job->edit.size;
	return NULL;
}

static struct error *write_results(struct job *job)
{
	AUTO(output_close) struct output copy = OUTPUT_INIT;
	struct avb_tail *tail = &job->tail;
	struct avb_edit *edit = &job->edit;

	TRY(avb_compose_finish(&job->composition, &job->descriptor, given.as_root, &tail->vbmeta));
	if (!tail->partition_size)
		tail->partition_size = avb_tail_least_size(tail, edit->block_size);
	if (!given.no_append)
		TRY(avb_edit_add_tail(edit, tail, edit->keep));
	if (avb_options.vbmeta_output) {
		TRY(output_open(&copy, avb_options.vbmeta_output));
		TRY(output_append(&copy, tail->vbmeta.data, tail->vbmeta.size));
	}
	if (edit->parts.count)
		TRY(avb_edit_commit(edit, NULL));
	return avb_options.vbmeta_output ? output_commit(&copy) : NULL;
}

static struct error *print_max_size(const struct job *job)
{
	uint64_t size = 0;

	if (job->tail.partition_size)
		TRY(max_image_size(job, &size));
	printf("%llu\n", (unsigned long long)size);
	return NULL;
}

static struct error *add_footer(struct job *job, const char *default_hash,
				struct error *(*compute)(struct job *job))
{
	struct avb_descriptor *descriptor = &job->descriptor;
	bool done = false;

	TRY(avb_hash_find(avb_options.hash_name ?: default_hash, &job->hash));
	job->tail.partition_size = avb_options.partition_size.value;
	descriptor->name = avb_options.partition_name ?: "";
	descriptor->hash_name = job->hash->name;
	descriptor->digest = (struct span){ job->digest, given.persistent ? 0 : job->hash->size };
	descriptor->flags |= given.unslotted ? AVB_DO_NOT_USE_AB : 0;
	if (given.calc_max)
		return print_max_size(job);
	TRY(avb_compose_start(&job->composition, avb_descriptor_minor(descriptor), &done));
	if (done)
		return NULL;
	if (descriptor->tag == AVB_TAG_HASH && !avb_options.partition_name)
		return error_usage("--partition_name is required");
	TRY(choose_salt(job));
	TRY(open_image(job));
	TRY(check_contents(job));
	TRY(compute(job));
	return write_results(job);
}

static struct error *add_hash_footer(UNUSED const struct strvec *operands)
{
	AUTO(job_free) struct job job = { .descriptor.tag = AVB_TAG_HASH };

	if (!avb_options.partition_size.value && !given.dynamic_size)
		return error_usage("give --partition_size or --dynamic_partition_size");
	if (given.dynamic_size && given.calc_max)
		return error_usage("--calc_max_image_size cannot go with --dynamic_partition_size");
	return add_footer(&job, "sha256", compute_hash);
}

static struct error *add_hashtree_footer(UNUSED const struct strvec *operands)
{
	uint64_t roots = given.no_fec ? 0 : given.fec_roots.value;
	AUTO(job_free) struct job job = { 0 };

	if (!avb_block_size_is_valid(given.block_size.value))
		return error_usage("--block_size is a power of two from 512 to 65536");
	if (!given.no_fec && (roots < AVB_FEC_MIN_ROOTS || roots > AVB_FEC_MAX_ROOTS))
		return error_usage("--fec_num_roots is from 2 to 24, as dm-verity requires");
	job.descriptor = (struct avb_descriptor){
		.tag = AVB_TAG_HASHTREE,
		.flags = given.once ? AVB_CHECK_AT_MOST_ONCE : 0,
		.verity_version = AVB_VERITY_VERSION,
		.data_block_size = (uint32_t)given.block_size.value,
		.hash_block_size = (uint32_t)given.block_size.value,
		.fec_roots = (uint32_t)roots,
	};
	return add_footer(&job, "sha1", compute_tree);
}

static const struct cli_option footer_options[] = {
	{ "image", "IMAGE", "The raw or sparse file, or block device, to change",
	  .text = &avb_options.image },
	{ "partition_name", "NAME", "The partition, without a slot suffix",
	  .text = &avb_options.partition_name },
	{ "partition_size", "BYTES", "The size of the result",
	  .number = &avb_options.partition_size },
	{ "data_size", "BYTES", "How much of a block device its contents take",
	  .number = &given.data_size },
	{ "hash_algorithm", "NAME", "sha1, sha256, sha512 or blake2b-256",
	  .text = &avb_options.hash_name },
	{ "salt", "HEX", "The salt; random by default", .text = &given.salt },
	{ "calc_max_image_size", NULL, "Only print the largest image that fits the partition",
	  .flag = &given.calc_max },
	{ "output_vbmeta_image", "FILE", "Also write the vbmeta here",
	  .text = &avb_options.vbmeta_output },
	{ "do_not_append_vbmeta_image", NULL, "Append neither the vbmeta nor the footer",
	  .flag = &given.no_append },
	{ "use_persistent_digest", NULL, "Leave the digest for the device to store",
	  .flag = &given.persistent },
	{ "do_not_use_ab", NULL, "The partition has no slots", .flag = &given.unslotted },
	{ 0 },
};

static const struct cli_option hash_options[] = {
	{ .include = footer_options },
	{ "dynamic_partition_size", NULL, "Make the result just large enough",
	  .flag = &given.dynamic_size },
	{ .include = avb_compose_options },
	{ 0 },
};

static const struct cli_option hashtree_options[] = {
	{ .include = footer_options },
	{ "block_size", "BYTES", "The size of data and hash blocks; 4096 by default",
	  .number = &given.block_size },
	{ "do_not_generate_fec", NULL, "Leave out error correction", .flag = &given.no_fec },
	{ "generate_fec", NULL, NULL, .flag = &given.ignored },
	{ "fec_num_roots", "N", "Parity bytes in every 255; 2 by default",
	  .number = &given.fec_roots },
	{ "no_hashtree", NULL, "Store only the root digest", .flag = &given.no_tree },
	{ "check_at_most_once", NULL, "Have the kernel verify each block only on its first read",
	  .flag = &given.once },
	{ "setup_as_rootfs_from_kernel", NULL, "Add a command line that mounts this as the root",
	  .flag = &given.as_root },
	{ .include = avb_compose_options },
	{ 0 },
};

const struct cli_verb avb_verb_add_hash_footer = {
	.name = "add_hash_footer",
	.summary = "Append a digest of the whole image, a vbmeta and a footer",
	.example =
		"avb add_hash_footer --image boot.img --partition_name boot --partition_size 64M",
	.options = hash_options,
	.run = add_hash_footer,
};

const struct cli_verb avb_verb_add_hashtree_footer = {
	.name = "add_hashtree_footer",
	.summary = "Append a dm-verity hash tree, error correction, a vbmeta and a footer",
	.example = "avb add_hashtree_footer --image system.img --partition_name system "
		   "--hash_algorithm sha256",
	.options = hashtree_options,
	.run = add_hashtree_footer,
};
