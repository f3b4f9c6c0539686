/* Looks at the start of each file, and goes on into those that hold others. */
#include <elf.h>
#include <errno.h>
#include <sys/stat.h>

#include "common/image/container/archive.h"
#include "common/image/container/members.h"
#include "common/image/gpt_format.h"
#include "common/image/offline/sparse_format.h"
#include "common/str.h"

#define START_SIZE (16U * 1024)
#define AVB_FOOTER_SIZE 64
#define AVB_FOOTER_VBMETA_AT 20
#define ARM64_MAGIC_AT 56

static struct error *examine(struct firmware *firmware, struct member *member, unsigned depth);

static struct error *new_member(struct firmware *firmware, const struct member *parent,
				const char *name, struct member **made)
{
	struct arena *arena = &firmware->arena;

	if (firmware->made.count == FIRMWARE_MAX_FILES)
		return container_too_large("there are more than %u files", FIRMWARE_MAX_FILES);

	struct member *member = *made = TRY_ALLOC(arena_alloc(arena, sizeof(*member)));

	member->path = TRY_ALLOC(parent ? arena_printf(arena, "%s/%s", parent->path, name)
					: arena_strdup(arena, name));
	member->file = str_basename(member->path);
	member->origin = parent ? parent->origin : member->path;
	member->inside = member->wrapped = parent;
	member->named = !parent;
	return vec_push(&firmware->made, member);
}

static bool has_suffix(const char *name, const char *const *suffixes, size_t *length)
{
	for (; *suffixes; suffixes++) {
		if (str_ends_with(name, *suffixes)) {
			*length = strlen(name) - strlen(*suffixes);
			return true;
		}
	}
	return false;
}

static struct error *drop_compression_suffix(struct firmware *firmware, struct member *member)
{
	static const char *const suffixes[] = { ".lz4", ".gz",   ".xz",  ".zst", ".zstd",
						".bz2", ".lzma", ".lzo", NULL };
	size_t length;

	member->wrapped = true;
	if (has_suffix(member->file, suffixes, &length))
		member->file = TRY_ALLOC(arena_copy(&firmware->arena, member->file, length));
	return NULL;
}

/* One bad file does not hide the others; its fault waits until it is opened. A limit ends all. */
static struct error *add_inner(struct firmware *firmware, struct member *member,
			       struct error *error, unsigned depth)
{
	error = error ?: examine(firmware, member, depth + 1);
	if (!error || error->code == ENOMEM || error_is(error, "container-too-large") ||
	    error_is(error, "payload-delta"))
		return error;
	member->fault = error;
	return vec_push(firmware, member);
}

static struct error *open_archived(struct firmware *firmware, struct image *archive,
				   const struct archive_file *file, struct member *member)
{
	struct image *below = NULL, *image = NULL;

	TRY(firmware_count(firmware, member->path, file->data.size, file->data.deflated));

	AUTO(error_release)
	struct error *error = archive_open_file(archive, file, member->path, &below, &image);
	struct error *unkept = firmware_keep(firmware, below);

	if (unkept)
		image_close(&image);
	TRY(unkept ?: firmware_keep(firmware, image));
	member->image = image;
	return TAKE(error);
}

static struct error *add_archive(struct firmware *firmware, struct member *archive,
				 enum archive_kind kind, unsigned depth)
{
	AUTO(vec_free) struct archive_files files = { 0 };

	TRY(archive_list(archive->image, kind, FIRMWARE_MAX_FILES - firmware->made.count,
			 &firmware->arena, &files));
	if (kind == ARCHIVE_KIND_TAR)
		TRY(vec_push(&firmware->tars, archive->image));
	vec_each(file, &files) {
		struct member *member;

		TRY(new_member(firmware, archive, str_after(file->name, "./") ?: file->name,
			       &member));
		TRY(add_inner(firmware, member,
			      open_archived(firmware, archive->image, file, member), depth));
	}
	return NULL;
}

static struct error *add_payload(struct firmware *firmware, struct member *holder)
{
	struct payload *payload = TRY_ALLOC(arena_alloc(&firmware->arena, sizeof(*payload)));

	TRY(vec_push(&firmware->payloads, payload));
	TRY(payload_read(payload, holder->image));
	vec_each(partition, &payload->partitions) {
		const char *name =
			TRY_ALLOC(arena_printf(&firmware->arena, "%s.img", partition->name));
		struct member *member;

		TRY(new_member(firmware, holder, name, &member));
		TRY(firmware_count(firmware, member->path, partition->size, false));
		member->fault = payload_open(payload, partition, member->path, &member->image);
		TRY(firmware_keep(firmware, member->image));
		TRY(vec_push(firmware, member));
	}
	return NULL;
}

static struct error *add_leaf(struct firmware *firmware, struct member *member, struct span start)
{
	const struct sparse_header *header = (const struct sparse_header *)start.data;

	member->has_tables = memmem(start.data, start.size, "gDla", 4) ||
			     memmem(start.data, start.size, GPT_SIGNATURE, strlen(GPT_SIGNATURE));
	member->is_sparse = start.size >= sizeof(*header) && le32toh(header->magic) == SPARSE_MAGIC;
	if (member->is_sparse) {
		member->sparse.block_size = le32toh(header->block_size);
		member->sparse.size = (uint64_t)le32toh(header->blocks) * member->sparse.block_size;
		member->sparse.starts_late =
			span_has_at(start, le16toh(header->header_size), "\xc3\xca", 2);
	}
	return vec_push(firmware, member);
}

/* A ramdisk and a kernel are flashed as they are. */
static bool stays_packed(struct span plain)
{
	while (plain.size && !*plain.data)
		span_skip(&plain, 1);
	return span_has_at(plain, 0, "0707", 4) || span_has_at(plain, 0, ELFMAG, SELFMAG);
}

static bool holds_others(struct span start)
{
	return compression_detect(start) != COMPRESSION_NONE ||
	       archive_detect(start) != ARCHIVE_KIND_NONE ||
	       span_has_at(start, 0, PAYLOAD_MAGIC, 4);
}

/* What has an AVB footer is a partition, whatever it starts with; and apps are no firmware. */
static struct error *is_sealed(const struct member *member, bool *sealed)
{
	static const char *const apps[] = { ".apk", ".jar", ".apex", ".capex", NULL };
	uint8_t footer[AVB_FOOTER_SIZE];
	size_t length;

	*sealed = member->inside && has_suffix(member->file, apps, &length);
	if (*sealed || member->image->size < sizeof(footer))
		return NULL;
	TRY(image_read(member->image, member->image->size - sizeof(footer), footer,
		       sizeof(footer)));

	uint64_t vbmeta_at = load_be64(footer + AVB_FOOTER_VBMETA_AT);

	/* It may be the footer of the last image inside, stored as it is. */
	if (memcmp(footer, "AVBf", 4) != 0 || !range_fits(vbmeta_at, 4, member->image->size))
		return NULL;
	TRY(image_read(member->image, vbmeta_at, footer, 4));
	*sealed = !memcmp(footer, "AVB0", 4);
	return NULL;
}

/* Data that only looks compressed is left as it is, for its reader to judge. */
static struct error *examine_packed(struct firmware *firmware, struct member *member,
				    struct span start, unsigned depth)
{
	enum compression compression = compression_detect(start);
	AUTO(feed_free) struct feed feed = { .image = member->image };
	AUTO_FREE uint8_t *data = TRY_ALLOC(malloc(START_SIZE));
	struct buffer_sink sink = buffer_sink(data, START_SIZE);
	AUTO(error_release)
	struct error *error = compression_decode(compression, &feed, &sink.sink);
	struct span plain = { data, sink.size };

	if ((error && !sink.full) || stays_packed(plain) ||
	    span_has_at(plain, ARM64_MAGIC_AT, "ARM\x64", 4))
		return add_leaf(firmware, member, start);
	TRY(drop_compression_suffix(firmware, member));
	if (!holds_others(plain)) {
		member->compression = compression;
		return add_leaf(firmware, member, plain);
	}
	TRY(member_unpack(firmware, member, compression));
	return examine(firmware, member, depth + 1);
}

static struct error *examine(struct firmware *firmware, struct member *member, unsigned depth)
{
	AUTO(buf_free) struct buf bytes = { 0 };
	bool sealed = true;

	TRY(image_load(member->image, 0, MIN(member->image->size, START_SIZE), &bytes));

	struct span start = { (const uint8_t *)buf_text(&bytes), bytes.size };

	if (holds_others(start))
		TRY(is_sealed(member, &sealed));
	if (sealed)
		return add_leaf(firmware, member, start);
	if (depth >= FIRMWARE_MAX_DEPTH)
		return container_too_large("%s is nested more than %u deep", member->path,
					   FIRMWARE_MAX_DEPTH);
	if (archive_detect(start) != ARCHIVE_KIND_NONE)
		return add_archive(firmware, member, archive_detect(start), depth);
	if (compression_detect(start) != COMPRESSION_NONE)
		return examine_packed(firmware, member, start, depth);
	return add_payload(firmware, member);
}

struct error *firmware_add_image(struct firmware *firmware, struct image *image)
{
	struct member *member;

	TRY(firmware_keep(firmware, image));
	TRY(new_member(firmware, NULL, image->name, &member));
	firmware->given_size += image->size;
	member->image = image;
	return examine(firmware, member, 0);
}

struct error *firmware_add(struct firmware *firmware, const char *path)
{
	AUTO_FREE char *file = TRY_ALLOC(strdup(path));
	size_t first = firmware->count;
	struct image *image = NULL;
	struct stat status;

	while (stat(file, &status) && errno == ENOTDIR && strchr(file, '/'))
		*strrchr(file, '/') = '\0';
	TRY(image_open(file, &image));
	TRY(firmware_add_image(firmware, image));
	return str_equal(file, path) ? NULL : firmware_select(firmware, first, file, path);
}

struct error *firmware_finish(struct firmware *firmware)
{
	return transfer_group(firmware) ?: pieces_group(firmware);
}
