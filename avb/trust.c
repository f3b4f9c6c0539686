/* The rules that lead from an fstab entry's AVB flags to one verdict. */
#include "avb/trust.h"

#include <strings.h>

#include "avb/hash.h"
#include "avb/signature.h"
#include "common/log.h"
#include "common/str.h"

#define WHITE_SPACE " \t\r\n"

static bool is_tolerant(const struct avb_trust *trust)
{
	return !trust->enforce && bootargs_unlocked(trust->args);
}

/* The one place where a fault becomes a warning. */
static struct error *tolerate(const struct avb_trust *trust, struct error *error)
{
	if (!error || !is_tolerant(trust))
		return error;
	log_failure(LEVEL_WARNING, error_context(error, "allowed while unlocked"));
	return NULL;
}

/* Any one of these shows a bootloader that knows AVB, which must then vouch for the chain. */
bool avb_has_bootloader(const struct bootargs *args)
{
	static const char *const signs[] = {
		AVB_ARG_DIGEST,
		AVB_ARG_HASH,
		AVB_ARG_SIZE,
		"androidboot.vbmeta.device_state",
		"androidboot.verifiedbootstate",
	};

	for (size_t i = 0; i < ARRAY_SIZE(signs); i++) {
		if (bootargs_get(args, signs[i]))
			return true;
	}
	return false;
}

static struct error *accept_chain(struct avb_trust *trust)
{
	struct avb_chain *chain = &trust->chain;

	TRY(avb_chain_load(chain, &trust->partitions, bootargs_slot_suffix(trust->args),
			   is_tolerant(trust)));

	/* Setting a disable flag breaks the signature; the flag is all that is worth a line. */
	bool disabled = chain->links->vbmeta.flags & VBMETA_DISABLE_FLAGS;

	if (!disabled || !is_tolerant(trust)) {
		for (size_t i = 0; i < chain->count; i++) {
			if (chain->links[i].fault)
				TRY(tolerate(trust, error_copy(chain->links[i].fault)));
		}
		if (!trust->skip_digest && !chain->partial)
			TRY(tolerate(trust, avb_chain_check_digest(chain, trust->args)));
	}
	if (disabled)
		log_warning("%s has a disable flag set, so no partition is verified",
			    chain->links->partition);
	return NULL;
}

struct error *avb_trust_load_chain(struct avb_trust *trust)
{
	if (!trust->chain_accepted && !trust->chain_error) {
		trust->chain_error = accept_chain(trust);
		trust->chain_accepted = !trust->chain_error;
	}
	return trust->chain_accepted ? NULL : error_certain(error_copy(trust->chain_error));
}

static struct error *use_hashtree(const struct vbmeta *vbmeta, const char *partition,
				  enum avb_basis basis, struct avb_verdict *verdict)
{
	const struct avb_descriptor *hashtree =
		avb_descriptors_find(&vbmeta->descriptors, AVB_TAG_HASHTREE, partition);

	if (hashtree) {
		*verdict = (struct avb_verdict){ basis, hashtree, vbmeta };
		return NULL;
	}

	struct error *error = error_fault("avb-no-hashtree", "%s: no hash tree descriptor for %s",
					  vbmeta->name, partition);
	const struct avb_descriptor *other =
		avb_descriptors_find(&vbmeta->descriptors, AVB_TAG_HASHTREE, NULL);

	if (basis != AVB_BASIS_CHAIN && other)
		error_found(error, "one for %s", other->name);
	error_fix(error, "run add_hashtree_footer with --partition_name %s%s", partition,
		  basis == AVB_BASIS_CHAIN ? ", and include its descriptors in a vbmeta" : "");
	return error;
}

/*
 * The bootloader takes in each chained partition whatever its key has signed. So one of them could
 * hold an old vbmeta of another, or describe a partition that is another key's, and come first.
 */
static struct error *check_undisputed(const struct avb_chain *chain, const struct avb_link *first,
				      const struct avb_descriptor *hashtree)
{
	for (const struct avb_link *link = first + 1;
	     first->from && link < chain->links + chain->count; link++) {
		const struct avb_descriptor *other = avb_descriptors_find(
			&link->vbmeta.descriptors, AVB_TAG_HASHTREE, hashtree->name);

		if (other && !span_equal(other->digest, hashtree->digest))
			return error_fault("avb-bad-chain",
					   "%s and %s have different hash trees for %s",
					   first->partition, link->partition, hashtree->name);
	}
	return NULL;
}

static struct error *use_chain(const struct avb_trust *trust, const char *partition,
			       struct avb_verdict *verdict)
{
	const struct avb_link *link = trust->chain.links;
	const struct avb_descriptor *hashtree =
		avb_chain_find(&trust->chain, AVB_TAG_HASHTREE, partition, &link);

	if (hashtree)
		TRY(tolerate(trust, check_undisputed(&trust->chain, link, hashtree)));
	return use_hashtree(&link->vbmeta, partition, AVB_BASIS_CHAIN, verdict);
}

static struct error *read_standalone(struct avb_trust *trust, struct image *image,
				     const struct vbmeta **standalone)
{
	TRY(vec_push(&trust->standalone, NULL));

	struct vbmeta *vbmeta = TRY_ALLOC(calloc(1, sizeof(*vbmeta)));

	trust->standalone.items[trust->standalone.count - 1] = vbmeta;
	vbmeta->for_boot = true;
	TRY(vbmeta_read(vbmeta, image));
	*standalone = vbmeta;
	return NULL;
}

static struct error *check_keys(const struct vbmeta *vbmeta, const struct avb_keys *keys)
{
	char id[AVB_KEY_ID_SIZE];

	vec_each(key, keys) {
		if (span_equal(*key, vbmeta->public_key))
			return NULL;
	}

	struct error *error = error_fault(
		"avb-key-untrusted", "%s: not signed by a key that avb_keys= names", vbmeta->name);

	if (keys->count == 1)
		error_wanted(error, "key %s", avb_key_id(keys->items[0], id));
	else
		error_wanted(error, "one of the %zu key files that exist", keys->count);
	error_found(error, "key %s", avb_key_id(vbmeta->public_key, id));
	error_fix(error, "put the output of avb extract_public_key in the ramdisk, at that path");
	return error;
}

static struct error *check_root_digest(const struct vbmeta *vbmeta,
				       const struct avb_request *request)
{
	struct avb_verdict found;
	char hex[2 * AVB_HASH_MAX_SIZE + 1];
	const char *wanted = request->root_digest;

	TRY(use_hashtree(vbmeta, request->partition, AVB_BASIS_DIGEST, &found));

	struct span digest = found.hashtree->digest;
	size_t length = strlen(str_hex(hex, digest.data, MIN(digest.size, AVB_HASH_MAX_SIZE)));

	if (length && length == 2 * digest.size && !strncasecmp(wanted, hex, length) &&
	    !wanted[length + strspn(wanted + length, WHITE_SPACE)])
		return NULL;

	struct error *error = error_fault(
		"avb-root-digest-mismatch",
		"%s: its root digest is not that of avb_hashtree_digest=", vbmeta->name);

	error_wanted(error, "%.*s", (int)strcspn(wanted, "\r\n"), wanted);
	error_found(error, "%s", hex);
	return error;
}

static struct error *check_standalone(const struct vbmeta *vbmeta,
				      const struct avb_request *request)
{
	TRY(vbmeta_verify(vbmeta));
	return request->keys ? check_keys(vbmeta, request->keys)
			     : check_root_digest(vbmeta, request);
}

static const char *patch_level(const struct vbmeta *vbmeta, const char *key, struct arena *arena)
{
	const struct avb_descriptor *property =
		avb_descriptors_find(&vbmeta->descriptors, AVB_TAG_PROPERTY, key);

	return property ? arena_copy(arena, property->value.data, property->value.size) : "";
}

/* An image that stands in for the built-in one may not have older security patches. */
static struct error *check_patch_level(const struct avb_chain *chain, const struct vbmeta *vbmeta,
				       const char *partition)
{
	AUTO(arena_free) struct arena arena = { 0 };
	const char *key =
		TRY_ALLOC(arena_printf(&arena, "com.android.build.%s.security_patch", partition));
	const char *own = TRY_ALLOC(patch_level(vbmeta, key, &arena));
	const char *built_in = "";

	/* The newest counts, so that an old vbmeta in another link cannot lower it. */
	for (size_t i = 0; i < chain->count; i++) {
		const char *level = TRY_ALLOC(patch_level(&chain->links[i].vbmeta, key, &arena));

		if (strcmp(level, built_in) > 0)
			built_in = level;
	}
	if (*built_in && strcmp(own, built_in) >= 0)
		return NULL;

	struct error *error = error_fault(
		"avb-rollback", "%s: its security patch level may be a rollback", vbmeta->name);

	error_wanted(error, "%s or later",
		     *built_in ? built_in : "the chain's level (it has none)");
	error_found(error, "%s", *own ? own : "none");
	error_fix(error, "give both the image and the chain --prop %s:DATE", key);
	return error;
}

static bool chain_agrees(const struct avb_trust *trust, const struct vbmeta *vbmeta,
			 const char *partition)
{
	const struct avb_descriptor *built_in =
		avb_chain_find(&trust->chain, AVB_TAG_HASHTREE, partition, NULL);
	const struct avb_descriptor *own =
		avb_descriptors_find(&vbmeta->descriptors, AVB_TAG_HASHTREE, partition);

	return built_in && own && span_equal(built_in->digest, own->digest);
}

static struct error *use_standalone(const struct avb_trust *trust, const struct vbmeta *vbmeta,
				    const struct avb_request *request, enum avb_basis basis,
				    struct avb_verdict *verdict)
{
	if (request->keys && trust->chain_accepted)
		TRY(tolerate(trust, check_patch_level(&trust->chain, vbmeta, request->partition)));
	/*
	 * The flag is bound to no partition and no contents, so it could be pasted
	 * into any footer.
	 */
	if (vbmeta->flags & VBMETA_VERIFICATION_DISABLED) {
		log_warning("%s has verification disabled in its own vbmeta%s", vbmeta->name,
			    is_tolerant(trust) ? "" : ", which counts only when unlocked");
		if (is_tolerant(trust)) {
			*verdict = (struct avb_verdict){ .basis = AVB_BASIS_DISABLED };
			return NULL;
		}
	}
	/* With only a root digest to go by, anyone could have signed the descriptor's flags. */
	if (basis != AVB_BASIS_KEY && !is_tolerant(trust))
		vec_each(descriptor, &vbmeta->descriptors)
			if (descriptor->tag == AVB_TAG_HASHTREE)
				descriptor->flags &= ~(uint32_t)AVB_CHECK_AT_MOST_ONCE;
	return use_hashtree(vbmeta, request->partition, basis, verdict);
}

static struct error *decide_standalone(struct avb_trust *trust, const struct avb_request *request,
				       struct avb_verdict *verdict)
{
	const struct vbmeta *vbmeta = NULL;
	AUTO(error_release) struct error *fault = read_standalone(trust, request->image, &vbmeta);

	if (vbmeta)
		fault = check_standalone(vbmeta, request);
	if (vbmeta && !fault)
		return use_standalone(trust, vbmeta, request,
				      request->keys ? AVB_BASIS_KEY : AVB_BASIS_DIGEST, verdict);
	/* On an entry with both flags, the stock image is expected to fail the first test. */
	if (request->chained &&
	    (!vbmeta || !is_tolerant(trust) || chain_agrees(trust, vbmeta, request->partition)))
		return use_chain(trust, request->partition, verdict);
	if (!vbmeta)
		return error_certain(TAKE(fault));
	TRY(tolerate(trust, TAKE(fault)));
	return use_standalone(trust, vbmeta, request, AVB_BASIS_UNLOCKED, verdict);
}

static struct error *check_rollback_index(const struct vbmeta *vbmeta,
					  const struct avb_request *request)
{
	if (!vbmeta || vbmeta->rollback_index >= request->min_rollback_index)
		return NULL;

	struct error *error =
		error_fault("avb-rollback", "%s: this image of %s is older than the fstab allows",
			    vbmeta->name, request->partition);

	error_wanted(error, "a rollback index of %llu or more",
		     (unsigned long long)request->min_rollback_index);
	error_found(error, "%llu", (unsigned long long)vbmeta->rollback_index);
	error_fix(error, "install a newer image");
	return error;
}

struct error *avb_trust_decide(struct avb_trust *trust, const struct avb_request *request,
			       struct avb_verdict *verdict)
{
	*verdict = (struct avb_verdict){ .basis = AVB_BASIS_NONE };
	if (!request->chained && !request->keys && !request->root_digest)
		return NULL;
	if (request->chained || avb_has_bootloader(trust->args)) {
		TRY(avb_trust_load_chain(trust));
		if (trust->chain.links->vbmeta.flags & VBMETA_DISABLE_FLAGS) {
			verdict->basis = AVB_BASIS_DISABLED;
			return NULL;
		}
	}
	TRY(request->chained && !request->keys ? use_chain(trust, request->partition, verdict)
					       : decide_standalone(trust, request, verdict));
	return tolerate(trust, check_rollback_index(verdict->vbmeta, request));
}

void avb_trust_free(struct avb_trust *trust)
{
	vec_each(vbmeta, &trust->standalone) {
		if (*vbmeta)
			vbmeta_free(*vbmeta);
		free(*vbmeta);
	}
	vec_free(&trust->standalone);
	avb_chain_free(&trust->chain);
	error_free(TAKE(trust->chain_error));
	trust->chain_accepted = false;
}
