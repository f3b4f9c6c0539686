/* replace_descriptor: brings a vbmeta up to date with one partition's new image. */
#include "avb/cmd/verbs.h"
#include "avb/hash.h"
#include "avb/sign/encode.h"
#include "avb/sign/rewrite.h"
#include "common/image/container/firmware.h"
#include "common/str.h"

static const char *from_path;

struct job {
	struct avb_rewrite target;
	struct image *from;
	struct vbmeta from_vbmeta; /* zeroed if the new image has none */
	uint8_t digest[AVB_HASH_MAX_SIZE];
};

static void job_free(struct job *job)
{
	avb_rewrite_close(&job->target);
	image_close(&job->from);
	vbmeta_free(&job->from_vbmeta);
}

static struct error *open_inputs(struct job *job)
{
	const char *const defaults[] = { avb_options.partition_name, NULL };

	TRY(avb_rewrite_open(&job->target, avb_options.image, avb_options.output));
	TRY(avb_protect_input(avb_options.signer.key_path));
	TRY(avb_protect_input(from_path));
	TRY(firmware_open_image(from_path, defaults, &job->from));
	TRY(avb_protect_input(firmware_image_origin(job->from)));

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

	const struct avb_descriptor *target = find_partition(&job.target.old, name);

	if (!target)
		return not_described(&job.target.old, name);
	TRY(make_replacement(&job, target, &replacement));
	TRY(vbmeta_amend(&job.target.old, target, &replacement, &avb_options.signer,
			 &job.target.tail.vbmeta));
	return avb_rewrite_commit(&job.target, avb_options.output);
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
