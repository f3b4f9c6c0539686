/* The avb command: avbtool's verbs and flags, with no Python, OpenSSL or fec program. */
#include <stdio.h>

#include "avb/cmd/verbs.h"
#include "common/log.h"
#include "common/str.h"

static const char *const unsupported_verbs[] = {
	"set_ab_metadata",
	"make_certificate",
	"make_cert_metadata",
	"make_cert_permanent_attributes",
	"make_cert_unlock_credential",
	"make_atx_certificate",
	"make_atx_metadata",
	"make_atx_permanent_attributes",
	"make_atx_unlock_credential",
};

/* Scripts take the second word as the version of the format that the tool can write. */
static struct error *print_version(UNUSED const struct strvec *operands)
{
	puts("avbtool " AVB_VERSION ".0 (Kindling " KINDLING_VERSION ")");
	return NULL;
}

static const struct cli_verb version_verb = {
	.name = "version",
	.summary = "Print the version of avbtool that this stands in for",
	.example = "avb version",
	.run = print_version,
};

static const struct cli_verb *const verbs[] = {
	&avb_verb_add_hash_footer,
	&avb_verb_add_hashtree_footer,
	&avb_verb_make_vbmeta_image,
	&avb_verb_replace_descriptor,
	&avb_verb_set_flags,
	&avb_verb_info_image,
	&avb_verb_verify_image,
	&avb_verb_calculate_vbmeta_digest,
	&avb_verb_print_partition_digests,
	&avb_verb_calculate_kernel_cmdline,
	&avb_verb_generate_key,
	&avb_verb_extract_public_key,
	&avb_verb_extract_public_key_digest,
	&avb_verb_erase_footer,
	&avb_verb_resize_image,
	&avb_verb_zero_hashtree,
	&avb_verb_append_vbmeta_image,
	&avb_verb_extract_vbmeta_image,
	&avb_verb_generate_test_image,
	&version_verb,
	NULL,
};

static const struct cli_program program = {
	.name = "avb",
	.summary = "Sign, inspect and verify Android Verified Boot images",
	.verbs = verbs,
};

int main(int argc, char **argv)
{
	for (size_t i = 0; argc > 1 && i < ARRAY_SIZE(unsupported_verbs); i++) {
		if (str_equal(argv[1], unsupported_verbs[i])) {
			log_to_stderr(program.name);
			log_error("avbtool's %s is not supported", argv[1]);
			return EXIT_FAILURE;
		}
	}
	return cli_main(&program, argc, argv);
}
