/* Turns options into descriptors, in avbtool's order, so that they give the same bytes. */
#include "avb/cmd/compose.h"

#include <stdio.h>

#include "avb/cmd/include.h"
#include "avb/cmd/source.h"
#include "avb/format.h"
#include "avb/sign/encode.h"
#include "avb/verity_table.h"
#include "common/file.h"

/* The bootloader replaces the variable. */
#define ROOT_DEVICE "PARTUUID=$(ANDROID_SYSTEM_PARTUUID)"

static struct {
	struct cli_number rollback_index, rollback_location, flags;
	struct strvec chains, unslotted_chains, properties, property_files, cmdlines, includes;
	const char *key_metadata, *release, *release_suffix, *root_image;
	bool hashtree_disabled, verification_disabled, print_version;
} given;

const struct cli_option avb_compose_options[] = {
	{ .include = avb_signer_options },
	{ "public_key_metadata", "FILE", "Store this beside the key", .text = &given.key_metadata },
	{ "rollback_index", "N", "The rollback index", .number = &given.rollback_index },
	{ "rollback_index_location", "N", "Where the device keeps that index",
	  .number = &given.rollback_location },
	{ "flags", "N", "1 disables hash trees, 2 all verification", .number = &given.flags },
	{ "set_hashtree_disabled_flag", NULL, "Set flag 1", .flag = &given.hashtree_disabled },
	{ "set_verification_disabled_flag", NULL, "Set flag 2",
	  .flag = &given.verification_disabled },
	{ "prop", "KEY:VALUE", "Add a property", .list = &given.properties },
	{ "prop_from_file", "KEY:FILE", "Add a property from a file",
	  .list = &given.property_files },
	{ "kernel_cmdline", "TEXT", "Add to the kernel's command line", .list = &given.cmdlines },
	{ "setup_rootfs_from_kernel", "IMAGE", "Add a command line that mounts IMAGE as the root",
	  .text = &given.root_image },
	{ "generate_dm_verity_cmdline_from_hashtree", "IMAGE", NULL, .text = &given.root_image },
	{ "include_descriptors_from_image", "IMAGE", "Copy IMAGE's descriptors",
	  .list = &given.includes },
	{ "chain_partition", "NAME:LOCATION:KEY", "Trust KEY to sign partition NAME's own vbmeta",
	  .list = &given.chains },
	{ "chain_partition_do_not_use_ab", "NAME:LOCATION:KEY", "The same, for one with no slots",
	  .list = &given.unslotted_chains },
	{ "internal_release_string", "TEXT", "Replace the release string", .text = &given.release },
	{ "append_to_release_string", "TEXT", "Add to the release string",
	  .text = &given.release_suffix },
	{ "print_required_libavb_version", NULL, "Only print the version that these options need",
	  .flag = &given.print_version },
	{ 0 },
};

static struct error *check_location(const struct avb_descriptor *chain,
				    const struct avb_descriptors *earlier)
{
	bool taken = chain->rollback_location == given.rollback_location.value;

	vec_each(other, earlier)
		taken |= other->rollback_location == chain->rollback_location;
	if (taken || !chain->rollback_location)
		return error_new("chained partition %s: rollback index location %u is %s",
				 chain->name, chain->rollback_location,
				 chain->rollback_location ? "already in use" : "not 1 or more");
	return NULL;
}

static struct error *add_chains(struct buf *out)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct avb_descriptors chains = { 0 };

	for (size_t i = 0; i < given.chains.count + given.unslotted_chains.count; i++) {
		bool slotted = i < given.chains.count;
		struct avb_descriptor chain;

		TRY(avb_chain_option_parse(
			slotted ? given.chains.items[i]
				: given.unslotted_chains.items[i - given.chains.count],
			&arena, &chain));
		chain.flags = slotted ? 0 : AVB_DO_NOT_USE_AB;
		TRY(check_location(&chain, &chains));
		TRY(vec_push(&chains, chain));
		avb_descriptor_encode(&chain, out);
	}
	return NULL;
}

static struct error *add_property(const char *text, bool from_file, struct buf *out)
{
	AUTO_FREE char *key = TRY_ALLOC(strdup(text));
	AUTO(buf_free) struct buf value = { 0 };
	char *rest = key;

	strsep(&rest, ":");
	if (!rest)
		return error_usage("a property is KEY:%s, not '%s'", from_file ? "FILE" : "VALUE",
				   text);
	TRY(avb_protect_input(from_file ? rest : NULL));
	if (from_file)
		TRY(file_read(rest, VBMETA_MAX_SIZE, &value));
	else
		buf_puts(&value, rest);
	avb_descriptor_encode(&(struct avb_descriptor){ .tag = AVB_TAG_PROPERTY,
							.name = key,
							.value = avb_span_of(&value) },
			      out);
	return buf_check(&value);
}

static void add_cmdline(const char *text, uint32_t flags, struct buf *out)
{
	const struct avb_descriptor cmdline = { .tag = AVB_TAG_CMDLINE,
						.flags = flags,
						.value = { (const uint8_t *)text, strlen(text) } };

	avb_descriptor_encode(&cmdline, out);
}

/* The command lines with which a kernel mounts its own root, with hash trees on and off. */
static struct error *add_root_cmdlines(const struct avb_descriptor *tree, struct buf *out)
{
	AUTO(buf_free) struct buf text = { 0 };
	bool once = tree->flags & AVB_CHECK_AT_MOST_ONCE;

	TRY(avb_hashtree_check(tree, UINT64_MAX));
	buf_printf(&text, "dm=\"1 vroot none ro 1,0 %llu " AVB_VERITY_TARGET " ",
		   (unsigned long long)(tree->image_size / AVB_SECTOR_SIZE));
	avb_verity_geometry(tree, ROOT_DEVICE, &text);
	buf_printf(&text, " %u%s $(ANDROID_VERITY_MODE) ignore_zero_blocks",
		   (tree->fec_roots ? AVB_VERITY_FEC_WORDS : 0) + 2 + once,
		   once ? " check_at_most_once" : "");
	if (tree->fec_roots)
		avb_verity_fec(tree, ROOT_DEVICE, &text);
	buf_puts(&text, "\" root=/dev/dm-0");
	add_cmdline(buf_text(&text), AVB_CMDLINE_WITH_HASHTREE, out);
	add_cmdline("root=" ROOT_DEVICE, AVB_CMDLINE_WITHOUT_HASHTREE, out);
	return buf_check(&text);
}

static struct error *add_root_image(const char *path, struct buf *out)
{
	AUTO(avb_source_close) struct avb_source source = { 0 };
	const struct avb_descriptor *tree;

	TRY(avb_source_open(&source, path));
	TRY(avb_first_hashtree(&source.vbmeta, &tree));
	return add_root_cmdlines(tree, out);
}

static struct error *read_inputs(struct avb_composition *composition)
{
	TRY(avb_protect_input(avb_options.signer.key_path));
	TRY(avb_protect_input(given.key_metadata));
	TRY(avb_signer_check(&avb_options.signer));
	TRY(add_chains(&composition->leading));
	vec_each(text, &given.properties)
		TRY(add_property(*text, false, &composition->leading));
	vec_each(text, &given.property_files)
		TRY(add_property(*text, true, &composition->leading));
	if (given.root_image)
		TRY(add_root_image(given.root_image, &composition->leading));
	if (given.key_metadata)
		TRY(file_read(given.key_metadata, VBMETA_MAX_SIZE, &composition->key_metadata));
	TRY(buf_check(&composition->leading));
	return buf_check(&composition->trailing);
}

struct error *avb_compose_start(struct avb_composition *composition, uint32_t minor, bool *done)
{
	if (given.flags.value > UINT32_MAX || given.rollback_location.value > UINT32_MAX)
		return error_usage("--flags and --rollback_index_location must fit 32 bits");
	if (given.rollback_location.value)
		minor = AVB_MINOR_ROLLBACK_LOCATION;
	if (given.unslotted_chains.count)
		minor = AVB_MINOR_CHAIN_FLAGS;
	vec_each(text, &given.cmdlines)
		add_cmdline(*text, 0, &composition->trailing);
	TRY(avb_include_descriptors(&given.includes, &composition->trailing, &minor));
	composition->required_minor = minor;
	*done = given.print_version;
	if (!*done)
		return read_inputs(composition);
	printf("%u.%u\n", AVB_VERSION_MAJOR, minor);
	return NULL;
}

struct error *avb_compose_finish(const struct avb_composition *composition,
				 const struct avb_descriptor *own, bool own_is_root,
				 struct buf *out)
{
	AUTO(buf_free) struct buf descriptors = { 0 };
	char release[VBMETA_RELEASE_SIZE];

	if (own)
		avb_descriptor_encode(own, &descriptors);
	buf_append(&descriptors, composition->leading.data, composition->leading.size);
	if (own && own_is_root)
		TRY(add_root_cmdlines(own, &descriptors));
	buf_append(&descriptors, composition->trailing.data, composition->trailing.size);
	TRY(buf_check(&descriptors));
	snprintf(release, sizeof(release), "%s%s%s", given.release ?: "kindling " KINDLING_VERSION,
		 given.release_suffix ? " " : "", given.release_suffix ?: "");

	const struct vbmeta_draft draft = {
		.required_minor = composition->required_minor,
		.rollback_index = given.rollback_index.value,
		.rollback_location = (uint32_t)given.rollback_location.value,
		.flags = (uint32_t)given.flags.value |
			 (given.hashtree_disabled ? VBMETA_HASHTREE_DISABLED : 0) |
			 (given.verification_disabled ? VBMETA_VERIFICATION_DISABLED : 0),
		.release = release,
		.key_metadata = avb_span_of(&composition->key_metadata),
		.descriptors = avb_span_of(&descriptors),
	};

	return vbmeta_encode(&draft, &avb_options.signer, out);
}

void avb_composition_free(struct avb_composition *composition)
{
	buf_free(&composition->leading);
	buf_free(&composition->trailing);
	buf_free(&composition->key_metadata);
}
