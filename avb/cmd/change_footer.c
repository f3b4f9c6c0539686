/* The verbs that move, remove or copy a footer and what goes with it, and sign nothing. */
#include "avb/cmd/source.h"
#include "avb/cmd/verbs.h"
#include "avb/digest/contents.h"
#include "avb/sign/edit.h"
#include "avb/verity_table.h"
#include "common/image/container/firmware.h"

static bool keep_hashtree;
static const char *vbmeta_path;

struct job {
	struct avb_edit edit;
	struct vbmeta vbmeta;
	struct avb_tail tail;
};

static void job_free(struct job *job)
{
	avb_edit_close(&job->edit);
	vbmeta_free(&job->vbmeta);
	buf_free(&job->tail.vbmeta);
}

/* Leaves the tail as the image has it. */
static struct error *open_with_footer(struct job *job)
{
	const struct avb_footer *footer = &job->edit.footer;

	TRY(avb_edit_open(&job->edit, avb_options.image));
	if (!footer->present)
		return error_fault("avb-no-footer",
				   "%s has no AVB footer in the last of its %llu bytes",
				   job->edit.path, (unsigned long long)job->edit.image->size);
	/* This shows that the footer is one, before anything is cut on its word. */
	TRY(vbmeta_read(&job->vbmeta, job->edit.image));
	job->tail.vbmeta_offset = footer->vbmeta_offset;
	job->tail.partition_size = job->edit.image->size;
	return image_load(job->edit.image, footer->vbmeta_offset, footer->vbmeta_size,
			  &job->tail.vbmeta);
}

static struct error *find_tree(const struct job *job, const struct avb_descriptor **tree)
{
	TRY(avb_first_hashtree(&job->vbmeta, tree));
	if (*tree != vbmeta_own_descriptor(&job->vbmeta))
		return error_fault("avb-no-hashtree",
				   "%s: its hash tree descriptor is another image's",
				   job->edit.path);
	return avb_hashtree_check(*tree, job->tail.vbmeta_offset);
}

static struct error *commit_with_tail(struct job *job, uint64_t original_size)
{
	TRY(avb_edit_add_tail(&job->edit, &job->tail, original_size));
	return avb_edit_commit(&job->edit, NULL);
}

static struct error *erase_footer(UNUSED const struct strvec *operands)
{
	AUTO(job_free) struct job job = { 0 };
	const struct avb_descriptor *tree;

	TRY(open_with_footer(&job));
	if (keep_hashtree) {
		TRY(find_tree(&job, &tree));
		job.edit.keep = tree->fec_size ? tree->fec_offset + tree->fec_size
					       : tree->tree_offset + tree->tree_size;
		job.edit.size = job.edit.keep;
	}
	return avb_edit_commit(&job.edit, NULL);
}

static struct error *resize_image(UNUSED const struct strvec *operands)
{
	AUTO(job_free) struct job job = { 0 };

	TRY(open_with_footer(&job));
	job.edit.keep = job.tail.vbmeta_offset;
	job.tail.partition_size = avb_options.partition_size.value;
	TRY(avb_edit_check_partition_size(&job.edit, job.tail.partition_size));
	return commit_with_tail(&job, job.edit.footer.original_size);
}

static struct error *zero_hashtree(UNUSED const struct strvec *operands)
{
	static const char mark[] = AVB_ZEROED_TREE_MARK;
	AUTO(job_free) struct job job = { 0 };
	const struct avb_descriptor *tree;

	TRY(open_with_footer(&job));
	TRY(find_tree(&job, &tree));
	job.edit.keep = tree->tree_offset;
	if (tree->tree_size)
		TRY(avb_edit_add_bytes(&job.edit, tree->tree_offset, mark, strlen(mark)));
	if (tree->fec_size)
		TRY(avb_edit_add_bytes(&job.edit, tree->fec_offset, mark, strlen(mark)));
	return commit_with_tail(&job, job.edit.footer.original_size);
}

static struct error *extract_vbmeta_image(UNUSED const struct strvec *operands)
{
	AUTO(job_free) struct job job = { 0 };

	TRY(avb_protect_input(avb_options.image));
	TRY(firmware_open_image(avb_options.image, NULL, &job.edit.image));
	TRY(avb_protect_input(firmware_image_origin(job.edit.image)));
	TRY(open_with_footer(&job));
	return avb_emit(&job.tail.vbmeta);
}

static struct error *append_vbmeta_image(UNUSED const struct strvec *operands)
{
	AUTO(avb_source_close) struct avb_source source = { 0 };
	AUTO(job_free) struct job job = { .tail.partition_size = avb_options.partition_size.value };

	TRY(avb_source_open(&source, vbmeta_path));
	TRY(avb_edit_open(&job.edit, avb_options.image));
	TRY(avb_edit_check_partition_size(&job.edit, job.tail.partition_size));
	buf_append(&job.tail.vbmeta, source.vbmeta.bytes.data, source.vbmeta.bytes.size);
	TRY(buf_check(&job.tail.vbmeta));
	job.tail.vbmeta_offset = round_up(job.edit.keep, job.edit.block_size);
	return commit_with_tail(&job, job.edit.keep);
}

static const struct cli_option erase_options[] = {
	{ .include = avb_image_option },
	{ "keep_hashtree", NULL, "Keep the hash tree and error correction",
	  .flag = &keep_hashtree },
	{ 0 },
};

static const struct cli_option resize_options[] = {
	{ .include = avb_image_option },
	{ "partition_size", "BYTES", "The size of the result", .required = true,
	  .number = &avb_options.partition_size },
	{ 0 },
};

static const struct cli_option extract_options[] = {
	{ .include = avb_image_option },
	{ "output", "FILE", "The file to write", .required = true, .text = &avb_options.output },
	{ .include = avb_padding_option },
	{ 0 },
};

static const struct cli_option append_options[] = {
	{ .include = resize_options },
	{ "vbmeta_image", "FILE", "The vbmeta to append", .required = true, .text = &vbmeta_path },
	{ 0 },
};

const struct cli_verb avb_verb_erase_footer = {
	.name = "erase_footer",
	.summary = "Cut an image back to its contents",
	.example = "avb erase_footer --image boot.img",
	.options = erase_options,
	.run = erase_footer,
};

const struct cli_verb avb_verb_resize_image = {
	.name = "resize_image",
	.summary = "Move the footer, to suit a partition of another size",
	.example = "avb resize_image --image boot.img --partition_size 96M",
	.options = resize_options,
	.run = resize_image,
};

const struct cli_verb avb_verb_zero_hashtree = {
	.name = "zero_hashtree",
	.summary = "Blank the hash tree and error correction, so that the image compresses well",
	.example = "avb zero_hashtree --image system.img",
	.options = avb_image_option,
	.run = zero_hashtree,
};

const struct cli_verb avb_verb_extract_vbmeta_image = {
	.name = "extract_vbmeta_image",
	.summary = "Copy out the vbmeta that a footer points to",
	.example = "avb extract_vbmeta_image --image boot.img --output boot.vbmeta",
	.options = extract_options,
	.run = extract_vbmeta_image,
};

const struct cli_verb avb_verb_append_vbmeta_image = {
	.name = "append_vbmeta_image",
	.summary = "Append a finished vbmeta and a footer",
	.example = "avb append_vbmeta_image --image boot.img --vbmeta_image vbmeta.img "
		   "--partition_size 64M",
	.options = append_options,
	.run = append_vbmeta_image,
};
