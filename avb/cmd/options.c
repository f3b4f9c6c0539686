/* Shared options, and output to where they say. */
#include "avb/cmd/verbs.h"
#include "common/image/offline/output.h"
#include "common/str.h"

/* Past any partition, and safe from overflow when rounded up. */
#define MAX_PADDING (1024 * GIB)

struct avb_options avb_options;

const struct cli_option avb_image_option[] = {
	{ "image", "IMAGE", "A file, a block device, or ARCHIVE/NAME", .required = true,
	  .text = &avb_options.image },
	{ 0 },
};

const struct cli_option avb_report_options[] = {
	{ .include = avb_image_option },
	{ "output", "FILE", "Write here instead of to standard output",
	  .text = &avb_options.output },
	{ "json", NULL, "Print JSON", .flag = &avb_options.json },
	{ 0 },
};

const struct cli_option avb_padding_option[] = {
	{ "padding_size", "BYTES", "Pad the output with zeros to a multiple of this",
	  .number = &avb_options.padding_size },
	{ 0 },
};

const struct cli_option avb_signer_options[] = {
	{ "algorithm", "NAME", "NONE, or SHA{256,512}_RSA{2048,4096,8192}",
	  .text = &avb_options.signer.algorithm },
	{ "key", "FILE", "The private key; with a signing helper, the public one will do",
	  .text = &avb_options.signer.key_path },
	{ "signing_helper", "PROGRAM", "Sign with `PROGRAM ALGORITHM KEY`, from stdin to stdout",
	  .text = &avb_options.signer.helper },
	{ "signing_helper_with_files", "PROGRAM", "Sign with `PROGRAM ALGORITHM KEY FILE`",
	  .text = &avb_options.signer.helper_with_files },
	{ 0 },
};

struct error *avb_protect_input(const char *path)
{
	TRY(output_check_distinct(avb_options.output, path));
	return output_check_distinct(avb_options.vbmeta_output, path);
}

struct error *avb_emit(const struct buf *data)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;
	uint64_t padding = avb_options.padding_size.value;

	if (padding > MAX_PADDING)
		return error_usage("--padding_size is over 1 TiB");
	TRY(buf_check(data));
	TRY(output_open(&out, avb_options.output ?: "-"));
	TRY(output_check_room(&out, 0, round_up(data->size, padding ?: 1)));
	TRY(output_append(&out, data->data, data->size));
	TRY(output_pad_to(&out, round_up(data->size, padding ?: 1)));
	return output_commit(&out);
}

struct error *avb_emit_json(json_t *value)
{
	AUTO_FREE char *text = json_dumps(value, JSON_INDENT(2));
	AUTO(buf_free) struct buf line = { 0 };

	json_decref(value);
	buf_printf(&line, "%s\n", TRY_ALLOC(text));
	return avb_emit(&line);
}

struct error *avb_chain_option_parse(const char *text, struct arena *arena,
				     struct avb_descriptor *chain)
{
	AUTO(avb_key_free) struct avb_key key = { 0 };
	char *path = TRY_ALLOC(arena_strdup(arena, text));
	const char *name = strsep(&path, ":");
	const char *number = strsep(&path, ":");
	uint64_t location;

	if (!path || !*name || !str_to_u64(number, 10, &location) || location > UINT32_MAX)
		return error_usage("a chained partition is NAME:LOCATION:KEY, not '%s'", text);
	TRY(avb_protect_input(path));
	TRY(avb_key_load(&key, path));

	struct span blob = avb_span_of(&key.public_key);

	blob.data = TRY_ALLOC(arena_copy(arena, blob.data, blob.size));
	*chain = (struct avb_descriptor){ .tag = AVB_TAG_CHAIN,
					  .name = name,
					  .value = blob,
					  .rollback_location = (uint32_t)location };
	return NULL;
}
