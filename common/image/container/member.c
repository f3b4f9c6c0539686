/* Opens the members of a set, and verifies them. */
#include "common/image/container/members.h"
#include "common/image/offline/sparse.h"

/* The expansion owns a slice, so the image below can still be checked and closed. */
static struct error *expand(struct firmware *firmware, struct member *member)
{
	AUTO(image_close) struct image *image = NULL;

	TRY(image_slice(member->path, member->image, 0, member->image->size, &image));
	TRY(sparse_expand(&image));
	TRY(vec_push(&member->layers, member->image));
	member->image = image;
	for (uint64_t at = 0, size; at < image->size; at += size)
		if (sparse_run(image, at, &size) != SPARSE_SKIP)
			member->stored_end = at + size;
	return firmware_keep(firmware, TAKE(image));
}

static struct error *open_own_file(struct firmware *firmware, struct member *member)
{
	if (member->fault)
		return error_copy(member->fault);
	if (member->compression)
		TRY(member_unpack(firmware, member, member->compression));
	return member->is_sparse ? expand(firmware, member) : NULL;
}

static struct error *open_files(struct firmware *firmware, struct member *member)
{
	TRY(open_own_file(firmware, member));
	if (member->transfer_list)
		return open_own_file(firmware, member->transfer_list)
			       ?: transfer_apply(firmware, member);
	vec_each(piece, &member->pieces)
		TRY(open_own_file(firmware, *piece));
	return member->pieces.count ? pieces_join(firmware, member) : NULL;
}

struct error *member_open(struct firmware *firmware, struct member *member, struct image **image)
{
	if (!member->opened && !member->fault)
		member->fault = open_files(firmware, member);
	member->opened = true;
	*image = member->image;
	return member->fault ? error_copy(member->fault) : NULL;
}

static struct error *check_image(struct image *image)
{
	return image->ops->check ? image->ops->check(image) : NULL;
}

struct error *member_check(const struct member *member)
{
	vec_each(layer, &member->layers)
		TRY(check_image(*layer));
	vec_each(piece, &member->pieces)
		TRY(member_check(*piece));
	return check_image(member->image);
}

struct error *member_copy(const struct member *member, struct output *out)
{
	if (payload_is_partition(member->image))
		return payload_copy(member->image, out);
	return output_copy(out, member->image, 0, member->image->size) ?: member_check(member);
}

void firmware_close(struct firmware *firmware)
{
	while (firmware->opened.count)
		image_close(&firmware->opened.items[--firmware->opened.count]);
	vec_each(member, &firmware->made) {
		error_free((*member)->fault);
		vec_free(&(*member)->layers);
		vec_free(&(*member)->pieces);
	}
	vec_each(payload, &firmware->payloads)
		payload_free(*payload);
	vec_free(&firmware->opened);
	vec_free(&firmware->made);
	vec_free(&firmware->payloads);
	vec_free(&firmware->tars);
	vec_free(firmware);
	arena_free(&firmware->arena);
	*firmware = (struct firmware){ 0 };
}
