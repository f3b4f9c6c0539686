/* set_flags: what fastboot's --disable-verity and --disable-verification do, and undoing it. */
#include "avb/cmd/verbs.h"
#include "avb/format.h"
#include "avb/sign/encode.h"
#include "avb/sign/rewrite.h"
#include "common/log.h"

static struct cli_number flags_option;
static bool set_hashtree, set_verification, clear_hashtree, clear_verification;

static uint32_t bits(bool hashtree, bool verification)
{
	return (hashtree ? VBMETA_HASHTREE_DISABLED : 0) |
	       (verification ? VBMETA_VERIFICATION_DISABLED : 0);
}

/* The flags are signed, so putting the first ones back makes the signature valid again. */
static struct error *patch(struct avb_rewrite *rewrite, uint32_t flags)
{
	AUTO(vbmeta_free) struct vbmeta patched = { 0 };
	struct buf *bytes = &rewrite->tail.vbmeta;

	buf_append(bytes, rewrite->old.bytes.data, rewrite->old.bytes.size);
	TRY(buf_check(bytes));
	store_be32(bytes->data + HEADER_AT_FLAGS, flags);
	TRY(vbmeta_parse(&patched, rewrite->old.name, bytes->data, bytes->size));

	AUTO(error_release) struct error *invalid = vbmeta_verify(&patched);

	if (error_is(invalid, "avb-bad-signature"))
		log_warning(
			"%s: the signature does not match these flags, so only an unlocked device "
			"boots it; --key signs it again",
			patched.name);
	return NULL;
}

static struct error *set_flags(UNUSED const struct strvec *operands)
{
	AUTO(avb_rewrite_close) struct avb_rewrite rewrite = { 0 };
	const struct avb_signer *signer = &avb_options.signer;
	uint32_t set = bits(set_hashtree, set_verification);
	uint32_t clear = bits(clear_hashtree, clear_verification);

	if (set & clear || !(set || clear || flags_option.given) || flags_option.value > UINT32_MAX)
		return error_usage("give --flags, of 32 bits, or flags to either set or clear");
	TRY(avb_protect_input(signer->key_path));
	TRY(avb_rewrite_open(&rewrite, avb_options.image, avb_options.output));

	struct vbmeta changed = rewrite.old;

	changed.flags =
		((flags_option.given ? (uint32_t)flags_option.value : changed.flags) | set) &
		~clear;
	if (signer->key_path || signer->algorithm || signer->helper || signer->helper_with_files)
		TRY(vbmeta_amend(&changed, NULL, NULL, signer, &rewrite.tail.vbmeta));
	else
		TRY(patch(&rewrite, changed.flags));
	return avb_rewrite_commit(&rewrite, avb_options.output);
}

static const struct cli_option options[] = {
	{ .include = avb_image_option },
	{ "flags", "N", "All the flags: 1 disables hash trees, 2 all verification",
	  .number = &flags_option },
	{ "set_hashtree_disabled_flag", NULL, "Set flag 1", .flag = &set_hashtree },
	{ "set_verification_disabled_flag", NULL, "Set flag 2", .flag = &set_verification },
	{ "clear_hashtree_disabled_flag", NULL, "Clear flag 1", .flag = &clear_hashtree },
	{ "clear_verification_disabled_flag", NULL, "Clear flag 2", .flag = &clear_verification },
	{ "output", "FILE", "Write here, and leave --image as it is", .text = &avb_options.output },
	{ .include = avb_signer_options },
	{ 0 },
};

const struct cli_verb avb_verb_set_flags = {
	.name = "set_flags",
	.summary = "Set or clear the flags that disable verification, in an existing vbmeta",
	.example = "avb set_flags --image vbmeta.img --set_hashtree_disabled_flag",
	.options = options,
	.run = set_flags,
};
