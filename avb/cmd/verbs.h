/* The verbs of the avb command, and the options that several of them share. */
#pragma once

#include "avb/sign/signer.h"
#include "common/cli/cli.h"
#include "common/cli/json.h"

extern const struct cli_verb avb_verb_add_hash_footer, avb_verb_add_hashtree_footer,
	avb_verb_append_vbmeta_image, avb_verb_calculate_kernel_cmdline,
	avb_verb_calculate_vbmeta_digest, avb_verb_erase_footer, avb_verb_extract_public_key,
	avb_verb_extract_vbmeta_image, avb_verb_generate_key, avb_verb_info_image,
	avb_verb_make_vbmeta_image, avb_verb_print_partition_digests, avb_verb_replace_descriptor,
	avb_verb_resize_image, avb_verb_verify_image, avb_verb_zero_hashtree, avb_verb_set_flags,
	avb_verb_extract_public_key_digest, avb_verb_generate_test_image;

struct avb_options {
	const char *image;
	const char *output;
	const char *vbmeta_output;
	const char *partition_name;
	const char *hash_name;
	struct cli_number partition_size;
	struct cli_number padding_size;
	struct avb_signer signer;
	bool json;
};

extern struct avb_options avb_options;
/* --image; those and --output and --json, for verbs that print; --algorithm, --key and helpers. */
extern const struct cli_option avb_image_option[], avb_report_options[], avb_signer_options[];
extern const struct cli_option avb_padding_option[];

/* Refuses a command whose --output or --output_vbmeta_image is this input, which may be NULL. */
MUST_CHECK struct error *avb_protect_input(const char *path);
/* Writes to --output, or to standard output, padded to a multiple of --padding_size. */
MUST_CHECK struct error *avb_emit(const struct buf *data);
/* The same for JSON, which it takes over. */
MUST_CHECK struct error *avb_emit_json(json_t *value);

/* Parses NAME:LOCATION:KEY into a chain descriptor that lives in `arena`. */
MUST_CHECK struct error *avb_chain_option_parse(const char *text, struct arena *arena,
						struct avb_descriptor *chain);
