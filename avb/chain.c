/* Loads the top-level vbmeta and those chained to it, and checks the bootloader's digest. */
#include "avb/chain.h"

#include <strings.h>

#include "avb/hash.h"
#include "avb/signature.h"
#include "common/str.h"

#define TOP_PARTITION "vbmeta"
/* libavb's limit, with the slot suffix and the NUL. */
#define PARTITION_NAME_SIZE 32

struct loader {
	struct avb_chain *chain;
	const struct avb_partitions *partitions;
	const char *slot_suffix;
	bool tolerant;
};

/* The name comes from a vbmeta that is not trusted yet, and callers make a path of it. */
static struct error *open_partition(const struct loader *loader, struct avb_link *link,
				    const char *name, struct image **image)
{
	bool slotted = !link->from || !(link->from->flags & AVB_DO_NOT_USE_AB);

	link->partition = TRY_ALLOC(arena_printf(&link->vbmeta.arena, "%s%s", name,
						 slotted ? loader->slot_suffix : ""));
	if (!*name || strchr(name, '/') || strlen(link->partition) >= PARTITION_NAME_SIZE)
		return error_fault("avb-bad-chain", "\"%s\" is not a name for a chained partition",
				   link->partition);
	return loader->partitions->open(loader->partitions->context, link->partition, image);
}

/* A device with no vbmeta partition keeps the top-level vbmeta in the footer of boot. */
static struct error *open_top(const struct loader *loader, struct avb_link *link,
			      struct image **image)
{
	struct error *error = open_partition(loader, link, TOP_PARTITION, image);

	if (!error || error->code != ENOENT)
		return error;

	AUTO(error_release) struct error *boot_error = open_partition(loader, link, "boot", image);
	struct avb_footer footer = { 0 };

	if (!boot_error)
		boot_error = avb_footer_read_for_boot(*image, &footer);
	if (boot_error || !footer.present)
		return error;
	error_free(error);
	return NULL;
}

static struct error *check_signer(const struct avb_link *link)
{
	TRY(vbmeta_verify(&link->vbmeta));
	if (!link->from)
		return NULL;
	return vbmeta_check_key(&link->vbmeta, link->from->value, "the top-level vbmeta names");
}

static struct error *check_chained(const struct avb_link *link)
{
	const char *problem = NULL;

	if (link->vbmeta.flags)
		problem = "has flags, which only the top-level one may have";
	else if (avb_descriptors_find(&link->vbmeta.descriptors, AVB_TAG_CHAIN, NULL))
		problem = "chains to another, which only the top-level one may do";
	else if (!link->from->rollback_location)
		problem = "is given rollback index location 0, which is the top-level one's";
	if (problem)
		return error_fault("avb-bad-chain", "%s: a chained vbmeta %s", link->partition,
				   problem);
	return NULL;
}

static struct error *read_link(const struct loader *loader, struct avb_link *link)
{
	AUTO(image_close) struct image *image = NULL;

	if (link->from)
		TRY_IN(open_partition(loader, link, link->from->name, &image), "chained vbmeta");
	else
		TRY(open_top(loader, link, &image));
	if (str_after(link->partition, TOP_PARTITION))
		return vbmeta_read_bare(&link->vbmeta, image);
	return vbmeta_read(&link->vbmeta, image);
}

static struct error *pass_over(struct avb_chain *chain, struct error *error)
{
	if (!error_is(error, AVB_NOT_GIVEN))
		return error;
	chain->partial = true;
	error_free(error);
	return NULL;
}

static struct error *add_link(const struct loader *loader, const struct avb_descriptor *from)
{
	struct avb_chain *chain = loader->chain;

	if (chain->count == AVB_CHAIN_MAX_LINKS)
		return error_fault("avb-bad-chain", "%s: the chain has more than %d vbmetas",
				   chain->links->partition, AVB_CHAIN_MAX_LINKS);

	struct avb_link link = { .from = from, .vbmeta.for_boot = true };
	struct error *error = read_link(loader, &link);

	if (error) {
		vbmeta_free(&link.vbmeta);
		return from ? pass_over(chain, error) : error;
	}
	link.fault = check_signer(&link);
	chain->links[chain->count++] = link;
	if (link.fault && !(loader->tolerant && (avb_signature_is_fault(link.fault) ||
						 error_is(link.fault, "avb-key-mismatch"))))
		return error_certain(error_copy(link.fault));
	return from ? check_chained(&link) : NULL;
}

struct error *avb_chain_load(struct avb_chain *chain, const struct avb_partitions *partitions,
			     const char *slot_suffix, bool tolerant)
{
	const struct loader loader = { chain, partitions, slot_suffix, tolerant };

	chain->links = TRY_ALLOC(calloc(AVB_CHAIN_MAX_LINKS, sizeof(*chain->links)));
	TRY(add_link(&loader, NULL));

	const struct vbmeta *top = &chain->links->vbmeta;

	if (top->flags & VBMETA_VERIFICATION_DISABLED)
		return NULL;
	vec_each(descriptor, &top->descriptors) {
		if (descriptor->tag == AVB_TAG_CHAIN)
			TRY(add_link(&loader, descriptor));
	}
	return NULL;
}

/* Returns the size of what was hashed. */
static size_t hash_chain(const struct avb_chain *chain, const struct avb_hash *hash, char *hex)
{
	union avb_hash_state state;
	uint8_t digest[AVB_HASH_MAX_SIZE];
	size_t size = 0;

	hash->start(&state);
	for (size_t i = 0; i < chain->count; i++) {
		struct span bytes = chain->links[i].vbmeta.bytes;

		hash->add(&state, bytes.data, bytes.size);
		size += bytes.size;
	}
	hash->finish(&state, digest);
	str_hex(hex, digest, hash->size);
	return size;
}

static struct error *bad_argument(const char *key, const char *value, const char *wanted)
{
	struct error *error =
		error_fault("avb-digest-missing", "the bootloader gave no usable %s", key);

	error_wanted(error, "%s", wanted);
	error_found(error, "%s", value ?: "nothing");
	error_fix(error, "boot through an AVB bootloader, or put avb_keys= in place of avb in the "
			 "fstab");
	return error;
}

struct error *avb_chain_check_digest(const struct avb_chain *chain, const struct bootargs *args)
{
	const char *digest = bootargs_get(args, AVB_ARG_DIGEST);
	const char *hash_name = bootargs_get(args, AVB_ARG_HASH);
	const char *size_text = bootargs_get(args, AVB_ARG_SIZE);
	const struct avb_hash *hash =
		str_equal(hash_name, avb_sha512.name) ? &avb_sha512 : &avb_sha256;
	char found[2 * AVB_HASH_MAX_SIZE + 1];
	size_t found_size = hash_chain(chain, hash, found);
	uint64_t size;

	if (!digest || !*digest)
		return bad_argument(AVB_ARG_DIGEST, NULL, found);
	if (!str_equal(hash_name, hash->name))
		return bad_argument(AVB_ARG_HASH, hash_name, "sha256 or sha512");
	if (!size_text || !str_to_size(size_text, &size))
		return bad_argument(AVB_ARG_SIZE, size_text, "a number");
	if (size == found_size && !strcasecmp(digest, found))
		return NULL;

	struct error *error = error_fault(
		"avb-digest-mismatch", "the vbmeta digest is not the one the bootloader verified");

	error_wanted(error, "%s over %s bytes", digest, size_text);
	error_found(error, "%s over %zu bytes", found, found_size);
	error_fix(error, "check the slot, and flash all vbmeta images from one build");
	return error;
}

const struct avb_descriptor *avb_chain_find(const struct avb_chain *chain, enum avb_tag tag,
					    const char *name, const struct avb_link **link)
{
	for (size_t i = 0; i < chain->count; i++) {
		const struct avb_descriptor *found =
			avb_descriptors_find(&chain->links[i].vbmeta.descriptors, tag, name);

		if (!found)
			continue;
		if (link)
			*link = &chain->links[i];
		return found;
	}
	return NULL;
}

void avb_chain_free(struct avb_chain *chain)
{
	for (size_t i = 0; i < chain->count; i++) {
		vbmeta_free(&chain->links[i].vbmeta);
		error_free(chain->links[i].fault);
	}
	free(chain->links);
	*chain = (struct avb_chain){ 0 };
}
