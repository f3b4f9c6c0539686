/* Verifies what a bootloader does: the vbmeta chain, and the images that hash descriptors cover. */
#include <inttypes.h>

#include "avb/digest/contents.h"
#include "bootcheck/boot/check.h"
#include "common/str.h"
#include "ramdisk/bootimg/boot_file.h"

#define ARG_STATE "androidboot.verifiedbootstate"
/* All of a device's boot images together are smaller; what is more waits for --deep. */
#define MAX_QUICK_HASH (512 * MIB)

/* Whether the bootloader refuses what fails verification. */
static enum severity bootloader_severity(const struct check *check)
{
	const struct bootargs *args = &check->args;

	return bootargs_unlocked(args) || (check->args_known && !avb_has_bootloader(args))
		       ? SEVERITY_WARNING
		       : SEVERITY_STOPS;
}

static struct error *assume_lock_state(struct check *check, const struct input *top)
{
	const struct vbmeta *vbmeta = top && top->has_vbmeta ? &top->vbmeta : NULL;

	if (check->args_known || !vbmeta || bootargs_get(&check->args, ARG_STATE))
		return NULL;
	if (vbmeta->flags & VBMETA_DISABLE_FLAGS)
		return check_assume(check, ARG_STATE, "orange",
				    "only an unlocked device boots a vbmeta with a disable flag");
	if (!vbmeta->algorithm->type)
		return check_assume(check, ARG_STATE, "orange",
				    "only an unlocked device boots an unsigned vbmeta");
	return check_assume(check, ARG_STATE, "green", "a locked device is checked more strictly");
}

static struct error *verify_hash(const struct avb_descriptor *hash, struct image *image)
{
	if (hash->image_size <= image->size)
		return avb_contents_verify(hash, image);

	struct error *error = error_fault("avb-hash-mismatch",
					  "%s is shorter than the hash descriptor of %s says",
					  image->name, hash->name);

	error_wanted(error, "%" PRIu64 " bytes", hash->image_size);
	error_found(error, "%" PRIu64 " bytes", image->size);
	error_fix(error, "use the image that was signed, or run avb replace_descriptor");
	return error;
}

/* A bootloader verifies only what it loads, and a bad recovery does not stop a normal boot. */
static enum severity severity_for(const struct check *check, const char *partition)
{
	bool other_mode = str_equal(partition, "recovery") && !check->recovery;

	return other_mode ? SEVERITY_WARNING : bootloader_severity(check);
}

static bool may_hash(struct check *check, const struct input *input, uint64_t wanted)
{
	uint64_t size = MIN(wanted, input->image->size);

	if (check->options.deep)
		return true;
	if (size > MAX_QUICK_HASH - check->hashed) {
		findings_unchecked(
			&check->findings, "contents-not-hashed", input->image->name,
			"its hash was not checked, since the image is large; --deep checks it");
		return false;
	}
	check->hashed += size;
	return true;
}

static void check_hash(struct check *check, const struct avb_descriptor *hash, struct buf *absent)
{
	const struct input *input = storage_find_in_slot(&check->storage, hash->name);

	if (!input)
		buf_printf(absent, "%s%s", absent->size ? ", " : "", hash->name);
	else if (may_hash(check, input, hash->image_size))
		check_note(check, severity_for(check, hash->name), NULL,
			   verify_hash(hash, input->image));
}

static void check_hashes(struct check *check, const struct vbmeta *vbmeta)
{
	AUTO(buf_free) struct buf absent = { 0 };

	if (vbmeta->flags & VBMETA_VERIFICATION_DISABLED)
		return;
	vec_each(descriptor, &vbmeta->descriptors)
		if (descriptor->tag == AVB_TAG_HASH)
			check_hash(check, descriptor, &absent);
	if (absent.size)
		findings_unchecked(&check->findings, AVB_NOT_GIVEN, vbmeta->name,
				   "no image was given for its hash of %s", buf_text(&absent));
}

static bool is_link(const struct avb_chain *chain, const struct vbmeta *vbmeta)
{
	for (size_t i = 0; i < chain->count; i++)
		if (span_equal(chain->links[i].vbmeta.bytes, vbmeta->bytes))
			return true;
	return false;
}

static void list_missing_links(struct check *check)
{
	const struct avb_chain *chain = &check->trust.chain;

	vec_each(descriptor, &chain->links->vbmeta.descriptors) {
		bool read = descriptor->tag != AVB_TAG_CHAIN;

		for (size_t i = 1; i < chain->count; i++)
			read |= chain->links[i].from == descriptor;
		if (!read)
			findings_unchecked(
				&check->findings, AVB_NOT_GIVEN, chain->links->vbmeta.name,
				"it chains to %s, of which no image was given", descriptor->name);
	}
}

/* A bootloader that has the chain's word for an image never reads that image's footer. */
static void check_footer(struct check *check, const struct input *input)
{
	const struct vbmeta *own = &input->vbmeta;
	const struct avb_descriptor *hash =
		avb_descriptors_find(&own->descriptors, AVB_TAG_HASH, NULL);
	const struct boot_file file = { .image = input->image, .footer = own->footer };
	AUTO(vbmeta_free) struct vbmeta again = { .for_boot = true };

	if (!hash)
		return;

	const struct avb_descriptor *chained =
		avb_chain_find(&check->trust.chain, AVB_TAG_HASH, hash->name, NULL);

	if (chained && span_equal(chained->raw, hash->raw) &&
	    hash->image_size == own->footer.original_size)
		return;
	if (may_hash(check, input, hash->image_size))
		check_note(check, chained ? SEVERITY_WARNING : severity_for(check, hash->name),
			   NULL, boot_file_verify(&file, &again));
}

/* What no chain leads to can only be checked against itself. */
static void check_outsider(struct check *check, struct input *input)
{
	const struct vbmeta *vbmeta = &input->vbmeta;
	bool alone = !check->trust.chain.count;

	if (vbmeta->algorithm->type)
		check_note(check, alone ? bootloader_severity(check) : SEVERITY_WARNING, NULL,
			   vbmeta_verify(vbmeta));
	if (input->kind == INPUT_VBMETA && alone) {
		input->used = true;
		check_hashes(check, vbmeta);
	}
}

static void load_chain(struct check *check)
{
	struct avb_trust *trust = &check->trust;

	trust->args = &check->args;
	trust->partitions = (struct avb_partitions){ storage_open, &check->storage };
	trust->skip_digest = true;
	if (!check_note(check, bootloader_severity(check), NULL, avb_trust_load_chain(trust)) &&
	    trust->chain.partial)
		list_missing_links(check);
	for (size_t i = 0; i < trust->chain.count; i++)
		check_hashes(check, &trust->chain.links[i].vbmeta);
	if (trust->chain_accepted && !bootargs_unlocked(&check->args))
		findings_unchecked(&check->findings, "bootloader-key",
				   trust->chain.links->vbmeta.name,
				   "the key and the rollback indexes were not checked, since the "
				   "bootloader holds the trusted ones");
}

struct error *check_chain(struct check *check)
{
	const struct input *top = storage_find_in_slot(&check->storage, "vbmeta");

	TRY(assume_lock_state(check, top));
	if (top)
		load_chain(check);
	vec_each(each, &check->inputs) {
		struct input *input = *each;

		if (!input->has_vbmeta || (input->origin == INPUT_ON_DISK && !input->used))
			continue;
		if (input->vbmeta.footer.present)
			check_footer(check, input);
		if (!is_link(&check->trust.chain, &input->vbmeta))
			check_outsider(check, input);
	}
	return NULL;
}
