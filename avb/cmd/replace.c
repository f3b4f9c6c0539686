/* replace_descriptor: brings a vbmeta up to date with one partition's new image. */
#include "avb/cmd/verbs.h"
#include "avb/hash.h"
#include "avb/sign/edit.h"
#include "avb/sign/encode.h"
#include "common/image/offline/sparse.h"
#include "common/log.h"
#include "common/str.h"

static const char *from_path;

struct job {
	struct avb_edit edit;
	struct vbmeta vbmeta;
	struct image *from;
	struct vbmeta from_vbmeta; /* zeroed if the new image has none */
	uint8_t digest[AVB_HASH_MAX_SIZE];
	struct avb_tail tail;
};

static void job_free(struct job *job)
{
	avb_edit_close(&job->edit);
	vbmeta_free(&job->vbmeta);
	image_close(&job->from);
	vbmeta_free(&job->from_vbmeta);
	buf_free(&job->tail.vbmeta);
}

static struct error *open_inputs(struct job *job)
{
	TRY(avb_edit_open(&job->edit, avb_options.image));
	TRY(vbmeta_read(&job->vbmeta, job->edit.image));
	TRY(avb_protect_input(avb_options.signer.key_path));
	TRY(avb_protect_input(from_path));
	TRY(sparse_open(from_path, &job->from));

	struct error *error = vbmeta_read(&job->from_vbmeta, job->from);

	if (!error_is(error, "avb-no-vbmeta"))
		return error;
	error_free(error);
	vbmeta_free(&job->from_vbmeta);
	return NULL;
}

static const struct avb_descriptor *find_partition(const struct vbmeta *vbmeta, const char *name)
{
	vec_each(descriptor, &vbmeta->descriptors) {
		if (avb_descriptor_names_partition(descriptor) && str_equal(descriptor->name, name))
			return descriptor;
	}
	return NULL;
}

static struct error *not_described(const struct vbmeta *vbmeta, const char *name)
{
	struct error *error = error_fault("avb-no-descriptor", "%s has no descriptor for \"%s\"",
					  vbmeta->name, name);
	AUTO(buf_free) struct buf names = { 0 };

	vec_each(descriptor, &vbmeta->descriptors) {
		if (avb_descriptor_names_partition(descriptor))
			buf_printf(&names, "%s%s", names.size ? ", " : "", descriptor->name);
	}
	error_found(error, "%s", names.size ? buf_text(&names) : "no partition");
	return error;
}

/* A chain stays a chain while the new image is signed; it then takes that image's key. */
static struct error *make_replacement(struct job *job, const struct avb_descriptor *target,
				      struct avb_descriptor *replacement)
{
	const struct vbmeta *from = &job->from_vbmeta;
	const struct avb_descriptor *described = find_partition(from, target->name);

	*replacement = *target;
	if (!from->algorithm && target->tag == AVB_TAG_HASH)
		return avb_descriptor_rehash(replacement, job->from, job->digest);
	if (!from->algorithm)
		return error_fault("avb-no-vbmeta",
				   "%s has no AVB footer, which a chain or a hash tree needs",
				   from_path);
	if (target->tag == AVB_TAG_CHAIN && from->algorithm->hash) {
		replacement->value = from->public_key;
		return vbmeta_verify(from);
	}
	if (!described)
		return not_described(from, target->name);
	*replacement = *described;
	return NULL;
}

static struct error *write_in_footer(struct job *job)
{
	struct avb_edit *edit = &job->edit;

	edit->keep = edit->footer.vbmeta_offset;
	job->tail.vbmeta_offset = edit->keep;
	job->tail.partition_size = edit->image->size;
	TRY(avb_edit_add_tail(edit, &job->tail, edit->footer.original_size));
	return avb_edit_commit(edit, avb_options.output);
}

static struct error *warn_of_overrun(const struct job *job, uint64_t end)
{
	AUTO(buf_free) struct buf covered = { 0 };
	struct image *image = job->edit.image;
	uint64_t start = job->vbmeta.bytes.size;

	TRY(image_load(image, start, MIN(end, image->size) - start, &covered));
	if (!bytes_all_zero(covered.data, covered.size))
		log_warning("%s: the vbmeta has grown over %zu bytes of the data that followed it",
			    image->name, covered.size);
	return NULL;
}

/* What follows the vbmeta, be it padding or a vendor's own signature, stays where it is. */
static struct error *write_bare(struct job *job)
{
	struct avb_edit *edit = &job->edit;
	const struct buf *vbmeta = &job->tail.vbmeta;
	uint64_t end = MAX(vbmeta->size, job->vbmeta.bytes.size);
	uint64_t rest_size = edit->image->size - MIN(end, edit->image->size);
	struct image *rest = NULL;

	TRY(warn_of_overrun(job, end));
	edit->keep = 0;
	TRY(avb_edit_add_bytes(edit, 0, vbmeta->data, vbmeta->size));
	if (rest_size) {
		TRY(image_slice(edit->path, edit->image, end, rest_size, &rest));
		TRY(avb_edit_add(edit, end, &rest));
	}
	return avb_edit_commit(edit, avb_options.output ?: edit->path);
}

static struct error *replace_descriptor(UNUSED const struct strvec *operands)
{
	AUTO(job_free) struct job job = { 0 };
	struct avb_descriptor replacement;

	TRY(open_inputs(&job));

	const struct avb_descriptor *own = vbmeta_own_descriptor(&job.from_vbmeta);
	const char *name = avb_options.partition_name ?: own ? own->name : NULL;

	if (!name)
		return error_usage("%s does not say which partition it is: give --partition_name",
				   from_path);

	const struct avb_descriptor *target = find_partition(&job.vbmeta, name);

	if (!target)
		return not_described(&job.vbmeta, name);
	TRY(make_replacement(&job, target, &replacement));
	TRY(vbmeta_amend(&job.vbmeta, target, &replacement, &avb_options.signer, &job.tail.vbmeta));
	return job.edit.footer.present ? write_in_footer(&job) : write_bare(&job);
}

static const struct cli_option options[] = {
	{ .include = avb_image_option },
	{ "from_image", "IMAGE", "The partition's new image", .required = true,
	  .text = &from_path },
	{ "partition_name", "NAME", "The partition, if the new image has no footer that says",
	  .text = &avb_options.partition_name },
	{ "output", "FILE", "Write here, and leave --image as it is", .text = &avb_options.output },
	{ .include = avb_signer_options },
	{ 0 },
};

const struct cli_verb avb_verb_replace_descriptor = {
	.name = "replace_descriptor",
	.summary = "Replace one partition's descriptor in a vbmeta and sign it again",
	.example = "avb replace_descriptor --image vbmeta.img --from_image boot.img --key key.pem",
	.options = options,
	.run = replace_descriptor,
};
