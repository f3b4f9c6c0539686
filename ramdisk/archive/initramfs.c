/* Splits a ramdisk into its archives. */
#include "ramdisk/archive/initramfs.h"

#include "ramdisk/archive/cpio_format.h"

static size_t skip_zeros(struct span *input)
{
	size_t count = 0;

	while (count < input->size && !input->data[count])
		count++;
	span_skip(input, count);
	return count;
}

static bool starts_archive(struct span input)
{
	return cpio_detect(input) || compression_detect(input) != COMPRESSION_NONE;
}

static struct error *parse_stream(struct initramfs *initramfs, struct span *input,
				  struct initramfs_budget *budget,
				  struct initramfs_archive *archive)
{
	struct span plain;

	TRY(compression_unpack(input, budget->bytes, &initramfs->arena, &plain));
	budget->bytes -= plain.size;
	for (size_t zeros = skip_zeros(&plain); plain.size; zeros = skip_zeros(&plain)) {
		archive->misaligned_inside |= zeros % CPIO_ALIGNMENT != 0;
		TRY(cpio_parse(&plain, &archive->cpio));
	}
	return NULL;
}

static const struct initramfs_stream *known_stream(const struct initramfs_packed *packed,
						   struct span input)
{
	for (size_t i = 0; packed && i < packed->streams.count; i++)
		if (packed->bytes.data + packed->streams.items[i].offset == input.data &&
		    packed->streams.items[i].size <= input.size)
			return &packed->streams.items[i];
	return NULL;
}

static struct error *copy_stream(const struct initramfs_stream *known, struct span *input,
				 struct cpio *cpio)
{
	vec_each(entry, known->cpio)
		TRY(vec_push(cpio, *entry));
	span_skip(input, known->size);
	return NULL;
}

static struct error *parse_archive(struct initramfs *initramfs, struct span *input,
				   struct initramfs_budget *budget)
{
	struct initramfs_archive fresh = { .stored = *input };

	if (!budget->archives)
		return error_fault("ramdisk-too-many", "more than %d archives",
				   INITRAMFS_MAX_ARCHIVES);
	budget->archives--;
	fresh.zeros_before = skip_zeros(input);
	fresh.compression = compression_detect(*input);
	TRY(vec_push(&initramfs->archives, fresh));
	struct initramfs_archive *archive =
		&initramfs->archives.items[initramfs->archives.count - 1];

	const struct initramfs_stream *known = known_stream(budget->packed, *input);

	if (archive->compression == COMPRESSION_NONE)
		TRY(cpio_parse(input, &archive->cpio));
	else if (known)
		TRY(copy_stream(known, input, &archive->cpio));
	else
		TRY(parse_stream(initramfs, input, budget, archive));
	if (archive->cpio.count > budget->entries)
		return error_fault("cpio-too-many", "more than %d entries", CPIO_MAX_ENTRIES);
	budget->entries -= archive->cpio.count;
	archive->zeros_after = skip_zeros(input);
	archive->stored.size -= input->size;
	return NULL;
}

struct error *initramfs_parse(struct initramfs *initramfs, struct span data,
			      struct initramfs_budget *budget)
{
	initramfs->wrapper = wrapper_remove(&data);

	struct span next = data;

	skip_zeros(&next);
	for (initramfs->rest = data; starts_archive(next); next = initramfs->rest) {
		size_t offset = data.size - next.size;

		TRY_IN(parse_archive(initramfs, &initramfs->rest, budget), "archive at byte %zu",
		       offset);
	}
	return NULL;
}

void initramfs_free(struct initramfs *initramfs)
{
	vec_each(archive, &initramfs->archives)
		vec_free(&archive->cpio);
	vec_free(&initramfs->archives);
	arena_free(&initramfs->arena);
}
