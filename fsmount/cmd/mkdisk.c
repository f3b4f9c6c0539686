/* The mkdisk verb: a GPT disk from images, of which some are signed on the way. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "avb/sign/rsa_key.h"
#include "avb/sign/signed_tree.h"
#include "common/image/container/firmware.h"
#include "common/image/gpt.h"
#include "common/image/offline/gpt_write.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/cmd/verbs.h"

#define MAX_PARTITION_SIZE (16 * KIB * GIB)
#define SIZE_UNIT 4096U

static const char *output_path, *key_path, *esp_name;
static struct strvec signed_names;
static struct cli_number rollback_index;

struct disk {
	struct arena arena;
	size_t count;
	struct gpt_draft_partition partitions[GPT_MAX_PARTITIONS];
	struct image *plain[GPT_MAX_PARTITIONS];
	struct signed_tree trees[GPT_MAX_PARTITIONS];
};

static void disk_release(struct disk **disk)
{
	for (size_t i = 0; *disk && i < (*disk)->count; i++) {
		image_close(&(*disk)->plain[i]);
		signed_tree_free(&(*disk)->trees[i]);
	}
	if (*disk)
		arena_free(&(*disk)->arena);
	free(*disk);
}

/* Version 4, in GPT's byte order. */
static struct error *make_guid(uint8_t *guid)
{
	TRY(avb_random(guid, GPT_GUID_SIZE));
	guid[7] = (guid[7] & 0x0f) | 0x40;
	guid[8] = (guid[8] & 0x3f) | 0x80;
	return NULL;
}

static const struct gpt_draft_partition *find(const struct disk *disk, const char *stem,
					      const char *suffix)
{
	for (size_t i = 0; i < disk->count; i++)
		if (disk->partitions[i].name &&
		    str_equal(str_after(disk->partitions[i].name, stem), suffix))
			return &disk->partitions[i];
	return NULL;
}

/* The --sign name that is the partition's, less its slot; or NULL. */
static const char *signed_as(const char *partition)
{
	vec_each(name, &signed_names) {
		const char *slot = str_after(partition, *name);

		if (slot && (!*slot || str_equal(slot, "_a") || str_equal(slot, "_b")))
			return *name;
	}
	return NULL;
}

static struct error *check_name(const struct disk *disk, const char *name)
{
	bool printable = *name && strlen(name) <= GPT_NAME_UNITS;

	for (const char *c = name; *c; c++)
		printable &= *c > ' ' && *c <= '~';
	if (!printable)
		return error_usage(
			"a partition's name is 1 to %d ASCII characters with no space, not '%s'",
			GPT_NAME_UNITS, name);
	return find(disk, name, "") ? error_usage("there are two partitions named %s", name) : NULL;
}

/* Slot b is as large as slot a unless it says otherwise. */
static struct error *choose_size(struct disk *disk, const char *name, const char *text,
				 uint64_t *size)
{
	if (text &&
	    (!str_to_size(text, size) || !*size || *size % SIZE_UNIT || *size > MAX_PARTITION_SIZE))
		return error_usage("the size of %s is a multiple of 4K up to 16T, not '%s'", name,
				   text);
	if (text || !str_ends_with(name, "_b"))
		return NULL;

	const char *stem = TRY_ALLOC(arena_copy(&disk->arena, name, strlen(name) - strlen("_b")));
	const struct gpt_draft_partition *twin = find(disk, stem, "_a");

	*size = twin ? twin->size : 0;
	return NULL;
}

static struct error *fill(struct disk *disk, size_t index, const char *path)
{
	struct gpt_draft_partition *partition = &disk->partitions[index];
	struct signed_tree *tree = &disk->trees[index];

	TRY(output_check_distinct(output_path, path));
	TRY(firmware_open_contents(path, &disk->plain[index]));
	partition->contents = disk->plain[index];
	if (signed_as(partition->name)) {
		*tree = (struct signed_tree){ signed_as(partition->name), key_path,
					      .rollback_index = rollback_index.value };
		TRY(signed_tree_make(tree, TAKE(disk->plain[index]), partition->size));
		partition->contents = tree->image;
	}

	uint64_t size = partition->contents->size;
	struct avb_footer footer;

	TRY(avb_footer_read_for_boot(partition->contents, &footer));
	partition->size = partition->size ?: round_up(size, footer.present ? SIZE_UNIT : MIB);
	if (size <= partition->size && (!footer.present || size == partition->size))
		return NULL;

	struct error *error = error_fault(
		"image-too-large", "%s %s", path,
		size > partition->size ? "does not fit"
				       : "has an AVB footer, which must be at the partition's end");

	error_wanted(error, "%" PRIu64 " bytes", partition->size);
	error_found(error, "%" PRIu64 " bytes", size);
	return error;
}

static struct error *add(struct disk *disk, const char *operand)
{
	char *path = TRY_ALLOC(arena_strdup(&disk->arena, operand));
	char *size = strsep(&path, "=");
	const char *name = strsep(&size, ":");
	struct gpt_draft_partition *partition = &disk->partitions[disk->count];

	TRY(check_name(disk, name));
	TRY(choose_size(disk, name, size, &partition->size));
	TRY(make_guid(partition->guid));
	partition->name = name;
	partition->esp = str_equal(name, esp_name);
	disk->count++;
	if (path)
		TRY_IN(fill(disk, disk->count - 1, path), "%s", name);
	return partition->size ? NULL : error_usage("%s needs a size or an image", name);
}

static struct error *check_all_used(const struct disk *disk)
{
	vec_each(name, &signed_names) {
		bool used = false;

		for (size_t i = 0; i < disk->count; i++)
			used |= str_equal(disk->trees[i].partition, *name);
		if (!used)
			return error_usage("--sign %s names no partition that has an image", *name);
	}
	return !esp_name || find(disk, esp_name, "")
		       ? NULL
		       : error_usage("--esp %s names no partition", esp_name);
}

static struct error *run(const struct strvec *operands)
{
	AUTO(disk_release) struct disk *disk = TRY_ALLOC(calloc(1, sizeof(*disk)));
	AUTO(output_close) struct output out = OUTPUT_INIT;
	uint8_t guid[GPT_GUID_SIZE];
	char uuid[GPT_UUID_SIZE];

	if (signed_names.count ? !key_path : key_path || rollback_index.given)
		return error_usage(
			"--sign needs --key, and --key and --rollback-index need --sign");
	TRY(output_check_distinct(output_path, key_path));
	vec_each(operand, operands)
		TRY(add(disk, *operand));
	TRY(check_all_used(disk));
	TRY(make_guid(guid));
	TRY(output_open(&out, output_path));
	TRY(gpt_write(guid, disk->partitions, disk->count, &out));
	TRY(output_commit(&out));
	for (size_t i = 0; i < disk->count && !str_equal(output_path, "-"); i++) {
		gpt_format_guid(uuid, disk->partitions[i].guid);
		printf("%s PARTUUID=%s %" PRIu64 "%s\n", disk->partitions[i].name, uuid,
		       disk->partitions[i].size, disk->trees[i].image ? " signed" : "");
	}
	return NULL;
}

static const struct cli_option options[] = {
	{ "output", "FILE", "the disk to write", 'o', .required = true, .text = &output_path },
	{ "sign", "NAME",
	  "give NAME, NAME_a and NAME_b a hash tree and a signed footer; may repeat",
	  .list = &signed_names },
	{ "key", "FILE", "the private key to sign with", .text = &key_path },
	{ "rollback-index", "N", "the version that avb_min_rollback_index= is compared with (0)",
	  .number = &rollback_index },
	{ "esp", "NAME", "mark that partition as the EFI system partition", .text = &esp_name },
	{ 0 },
};

const struct cli_verb mkdisk_verb = {
	.name = "mkdisk",
	.operands = "NAME[:SIZE][=IMAGE]...",
	.summary = "Make a GPT disk from images, and sign its root",
	.example = "fsmount mkdisk --sign root --key key.pem root_a:64M=root.img root_b "
		   "data=data.img -o disk.img",
	.options = options,
	.min_operands = 1,
	.max_operands = GPT_MAX_PARTITIONS,
	.run = run,
};
