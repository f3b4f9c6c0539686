/* One partition of a payload: each operation is decoded when its bytes are first wanted. */
#include "common/cli/progress.h"
#include "common/codec/codec.h"
#include "common/digest/sha.h"
#include "common/image/container/blocks.h"
#include "common/image/container/payload.h"
#include "common/str.h"
#include "common/work/parallel.h"

struct partition_image {
	struct image image;
	const struct payload *payload;
	struct span hash;
	struct payload_plan plan;
	bool checked;
};

/* One pass over the whole partition. */
struct pass {
	struct partition_image *self;
	struct output *out; /* may be NULL */
	struct digest sha;
	uint64_t done;
	struct progress *progress;
};

static struct partition_image *self_of(struct image *image)
{
	return CONTAINER_OF(image, struct partition_image, image);
}

static struct error *compare(const char *what, struct span wanted, const uint8_t *digest)
{
	char hex[2 * SHA256_SIZE + 1];

	if (span_equal(wanted, (struct span){ digest, SHA256_SIZE }))
		return NULL;

	struct error *error =
		error_fault("payload-hash-mismatch", "%s fails its SHA-256 in the payload", what);

	error_wanted(error, "%s", str_hex(hex, wanted.data, MIN(wanted.size, SHA256_SIZE)));
	error_found(error, "%s", str_hex(hex, digest, SHA256_SIZE));
	error_fix(error, "download or copy the file again");
	return error;
}

static struct error *carry_out(const struct payload *payload,
			       const struct payload_operation *operation, uint8_t *out)
{
	AUTO(buf_free) struct buf data = { 0 };
	struct buffer_sink result = buffer_sink(out, operation->size);
	uint8_t digest[SHA256_SIZE];

	TRY(image_load(payload->image, operation->data_offset, operation->data_size, &data));

	struct feed feed = { .rest = { data.data, data.size } };

	digest_of(feed.rest, digest);
	if (operation->hash.size)
		TRY(compare("an operation's data", operation->hash, digest));
	if (operation->type == PAYLOAD_REPLACE)
		TRY(result.sink.take(&result.sink, data.data, data.size));
	else
		TRY(compression_decode(operation->type == PAYLOAD_REPLACE_BZ ? COMPRESSION_BZIP2
				       : operation->type == PAYLOAD_ZSTD     ? COMPRESSION_ZSTD
									     : COMPRESSION_XZ,
				       &feed, &result.sink));
	memset(out + result.size, 0, operation->size - result.size);
	return NULL;
}

static struct error *decode(struct image *image, const struct block *block, uint8_t *out)
{
	const struct partition_image *self = self_of(image);

	TRY_IN(carry_out(self->payload, &self->plan.operations.items[block->key], out), "%s",
	       image->name);
	return NULL;
}

static struct error *locate(struct image *image, uint64_t offset, struct block *block)
{
	const struct payload_plan *plan = &self_of(image)->plan;
	size_t low = 0, high = plan->runs.count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (plan->runs.items[middle].start + plan->runs.items[middle].size > offset)
			high = middle;
		else
			low = middle + 1;
	}

	const struct payload_run *run = low < plan->runs.count ? &plan->runs.items[low] : NULL;

	if (!run || run->start > offset)
		*block = (struct block){ .run = (run ? run->start : image->size) - offset };
	else
		*block =
			(struct block){ run->operation, plan->operations.items[run->operation].size,
					run->skip + (size_t)(offset - run->start),
					run->start + run->size - offset };
	return NULL;
}

static struct error *read_partition(struct image *image, uint64_t offset, void *data, size_t size)
{
	static const struct block_ops ops = { locate, decode };

	return blocks_read(image, &ops, offset, data, size);
}

static struct error *pass_zeros(struct pass *pass, uint64_t end)
{
	static uint8_t zeros[64 * KIB];

	while (pass->done < end) {
		size_t step = (size_t)MIN(end - pass->done, sizeof(zeros));

		digest_add(&pass->sha, zeros, step);
		progress_add(pass->progress, step);
		pass->done += step;
	}
	return pass->out ? output_pad_to(pass->out, end) : NULL;
}

static struct error *produce(void *context, size_t index, uint8_t *memory)
{
	struct partition_image *self = ((struct pass *)context)->self;
	const struct payload_run *run = &self->plan.runs.items[index];

	return image_read(&self->image, run->start, memory, (size_t)run->size);
}

static struct error *consume(void *context, size_t index, const uint8_t *memory)
{
	struct pass *pass = context;
	const struct payload_run *run = &pass->self->plan.runs.items[index];

	TRY(pass_zeros(pass, run->start));
	digest_add(&pass->sha, memory, (size_t)run->size);
	progress_add(pass->progress, run->size);
	pass->done += run->size;
	return pass->out ? output_append_sparsely(pass->out, memory, (size_t)run->size) : NULL;
}

struct error *payload_copy(struct image *image, struct output *out)
{
	struct partition_image *self = self_of(image);
	AUTO(progress_end) struct progress own = progress_start(image->name, image->size);
	struct pass pass = { self, out, digest_start(), 0,
			     out && out->progress ? out->progress : &own };
	struct pipeline pipeline = { produce, consume, &pass, 0 };
	uint8_t digest[SHA256_SIZE];

	vec_each(run, &self->plan.runs)
		pipeline.memory_size = MAX(pipeline.memory_size, (size_t)run->size);
	if (out)
		TRY(output_check_room(out, 0, image->size));
	TRY(parallel_in_order(&pipeline, self->plan.runs.count));
	TRY(pass_zeros(&pass, image->size));
	digest_finish(&pass.sha, digest);
	TRY(compare(image->name, self->hash, digest));
	self->checked = true;
	return NULL;
}

static struct error *check(struct image *image)
{
	return self_of(image)->checked ? NULL : payload_copy(image, NULL);
}

static void release(struct image *image)
{
	blocks_forget(image);
	vec_free(&self_of(image)->plan.operations);
	vec_free(&self_of(image)->plan.runs);
}

static const struct image_ops partition_ops = { read_partition, release, check };

bool payload_is_partition(const struct image *image)
{
	return image->ops == &partition_ops;
}

struct error *payload_open(const struct payload *payload, const struct payload_partition *partition,
			   const char *name, struct image **image)
{
	struct partition_image *self =
		TRY_ALLOC(image_alloc(sizeof(*self), &partition_ops, name, partition->size));
	AUTO(image_close) struct image *made = &self->image;

	self->payload = payload;
	self->hash = partition->hash;
	TRY_IN(payload_plan(payload, partition, &self->plan), "%s", name);
	*image = TAKE(made);
	return NULL;
}
