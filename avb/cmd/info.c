/* info_image, in avbtool's words and columns, since scripts read them. */
#include <ctype.h>
#include <stdio.h>

#include "avb/cmd/sheet.h"
#include "avb/cmd/source.h"
#include "avb/cmd/verbs.h"
#include "avb/format.h"
#include "common/image/container/firmware.h"
#include "common/image/offline/sparse.h"
#include "common/log.h"

/* Longer values are shown only by their size. */
#define MAX_SHOWN_SIZE 255

enum {
	HEADER_COLUMN = 26,
	TITLE_INDENT = 4,
	FIELD_INDENT = 6,
	FIELD_COLUMN = 23,
	WIDE_COLUMN = 25
};

/* The key metadata of the avb_cert extension: a version, then two certificates. Little-endian. */
enum {
	CERT_AT_KEY = 4,
	CERT_AT_SUBJECT = 1036,
	CERT_AT_USAGE = 1068,
	CERT_AT_KEY_VERSION = 1100,
	CERT_SIZE = 1620,
	CERT_METADATA_SIZE = sizeof(uint32_t) + 2 * CERT_SIZE
};

static bool show_certificates;
static const char *key_output;

static void show_key(const struct sheet *sheet, struct span key)
{
	char id[AVB_KEY_ID_SIZE];

	sheet_text(sheet, "Public key (sha1)", avb_key_id(key, id));
}

/* As Python prints bytes, less the b before a single quote. */
static void append_literal(struct buf *text, struct span value)
{
	static const char escaped[] = "\t\n\r";
	bool doubled = memchr(value.data, '\'', value.size) && !memchr(value.data, '"', value.size);
	uint8_t quote = doubled ? '"' : '\'';

	buf_printf(text, "%s%c", doubled ? "b" : "", quote);
	for (size_t i = 0; i < value.size; i++) {
		uint8_t byte = value.data[i];
		const char *special = byte ? strchr(escaped, byte) : NULL;

		if (special)
			buf_printf(text, "\\%c", "tnr"[special - escaped]);
		else if (isprint(byte))
			buf_printf(text, "%s%c", byte == quote || byte == '\\' ? "\\" : "", byte);
		else
			buf_printf(text, "\\x%02x", byte);
	}
	buf_printf(text, "%c", quote);
}

static void show_property(const struct sheet *sheet, const struct avb_descriptor *property)
{
	struct span value = property->value;

	buf_printf(sheet->text, "%s -> ", property->name);
	if (value.size > MAX_SHOWN_SIZE)
		buf_printf(sheet->text, "(%zu bytes)", value.size);
	else
		append_literal(sheet->text, value);
	buf_puts(sheet->text, "\n");
	sheet_json(sheet, "key", json_text(property->name));
	sheet_json(sheet, "value", json_text_sized(value.data, value.size));
	sheet_json(sheet, "value_hex", json_hex(value.data, value.size));
}

static void show_digest(const struct sheet *sheet, const struct avb_descriptor *descriptor,
			const char *label)
{
	sheet_text(sheet, "Hash Algorithm", descriptor->hash_name);
	sheet_text(sheet, "Partition Name", descriptor->name);
	sheet_hex(sheet, "Salt", descriptor->salt);
	sheet_hex(sheet, label, descriptor->digest);
	sheet_number(sheet, "Flags", descriptor->flags);
}

static void show_hashtree(const struct sheet *sheet, const struct avb_descriptor *tree)
{
	sheet_number(sheet, "Version of dm-verity", tree->verity_version);
	sheet_size(sheet, "Image Size", tree->image_size);
	sheet_number(sheet, "Tree Offset", tree->tree_offset);
	sheet_size(sheet, "Tree Size", tree->tree_size);
	sheet_size(sheet, "Data Block Size", tree->data_block_size);
	sheet_size(sheet, "Hash Block Size", tree->hash_block_size);
	sheet_number(sheet, "FEC num roots", tree->fec_roots);
	sheet_number(sheet, "FEC offset", tree->fec_offset);
	sheet_size(sheet, "FEC size", tree->fec_size);
	show_digest(sheet, tree, "Root Digest");
}

static void show_hash(const struct sheet *sheet, const struct avb_descriptor *hash)
{
	sheet_size(sheet, "Image Size", hash->image_size);
	show_digest(sheet, hash, "Digest");
}

static void show_cmdline(const struct sheet *sheet, const struct avb_descriptor *cmdline)
{
	sheet_number(sheet, "Flags", cmdline->flags);
	sheet_quoted(sheet, "Kernel Cmdline", cmdline->value.data, cmdline->value.size);
}

static void show_chain(const struct sheet *sheet, const struct avb_descriptor *chain)
{
	sheet_text(sheet, "Partition Name", chain->name);
	sheet_number(sheet, "Rollback Index Location", chain->rollback_location);
	show_key(sheet, chain->value);
	sheet_number(sheet, "Flags", chain->flags);
}

static void show_unknown(const struct sheet *sheet, const struct avb_descriptor *descriptor)
{
	sheet_number(sheet, "Tag", descriptor->tag);
	sheet_size(sheet, "Data", descriptor->raw.size - DESCRIPTOR_HEADER_SIZE);
}

/* By tag; the last is for all others. */
static const struct kind {
	const char *type;
	const char *title;
	int column;
	void (*show)(const struct sheet *sheet, const struct avb_descriptor *descriptor);
} kinds[] = {
	{ "property", "Prop: ", 0, show_property },
	{ "hashtree", "Hashtree descriptor:\n", FIELD_COLUMN, show_hashtree },
	{ "hash", "Hash descriptor:\n", FIELD_COLUMN, show_hash },
	{ "kernel_cmdline", "Kernel Cmdline descriptor:\n", FIELD_COLUMN, show_cmdline },
	{ "chain_partition", "Chain Partition descriptor:\n", WIDE_COLUMN, show_chain },
	{ "unknown", "Unknown descriptor:\n", sizeof("Data:"), show_unknown },
};

static void show_descriptors(const struct sheet *top, const struct avb_descriptors *descriptors)
{
	buf_puts(top->text, descriptors->count ? "Descriptors:\n" : "Descriptors:\n    (none)\n");
	sheet_json(top, "descriptors", json_array());
	vec_each(descriptor, descriptors) {
		const struct kind *kind = &kinds[MIN(descriptor->tag, ARRAY_SIZE(kinds) - 1)];
		struct sheet sheet = sheet_child(top, "descriptors", FIELD_INDENT, kind->column);

		buf_printf(top->text, "%*s%s", TITLE_INDENT, "", kind->title);
		sheet_json(&sheet, "type", json_text(kind->type));
		kind->show(&sheet, descriptor);
	}
}

static void show_footer(const struct sheet *top, const struct avb_source *source)
{
	const struct avb_footer *footer = &source->vbmeta.footer;
	struct sheet sheet = sheet_child(top, "footer", 0, HEADER_COLUMN);
	char version[32];

	snprintf(version, sizeof(version), "%u.%u", footer->major, footer->minor);
	sheet_text(&sheet, "Footer version", version);
	sheet_size(&sheet, "Image size", source->image->size);
	sheet_size(&sheet, "Original image size", footer->original_size);
	sheet_number(&sheet, "VBMeta offset", footer->vbmeta_offset);
	sheet_size(&sheet, "VBMeta size", footer->vbmeta_size);
	buf_puts(top->text, "--\n");
}

static void show_header(const struct sheet *sheet, const struct vbmeta *vbmeta, bool sparse)
{
	char version[32];

	snprintf(version, sizeof(version), "%u.%u%s", AVB_VERSION_MAJOR, vbmeta->required_minor,
		 sparse && !avb_options.json ? " (Sparse)" : "");
	sheet_json(sheet, "sparse", json_boolean(sparse));
	sheet_text(sheet, "Minimum libavb version", version);
	sheet_size(sheet, "Header Block", VBMETA_HEADER_SIZE);
	sheet_size(sheet, "Authentication Block", vbmeta->authentication.size);
	sheet_size(sheet, "Auxiliary Block", vbmeta->auxiliary.size);
	if (vbmeta->public_key.size)
		show_key(sheet, vbmeta->public_key);
	sheet_text(sheet, "Algorithm", vbmeta->algorithm->name);
	sheet_number(sheet, "Rollback Index", vbmeta->rollback_index);
	sheet_number(sheet, "Flags", vbmeta->flags);
	sheet_number(sheet, "Rollback Index Location", vbmeta->rollback_location);
	sheet_quoted(sheet, "Release String", vbmeta->release, strlen(vbmeta->release));
}

static void show_certificate(const struct sheet *parent, const char *key, const char *title,
			     const uint8_t *bytes)
{
	struct sheet sheet = sheet_child(parent, key, FIELD_INDENT, FIELD_COLUMN);
	size_t digest_size = CERT_AT_USAGE - CERT_AT_SUBJECT;

	buf_printf(sheet.text, "%*s%s:\n", TITLE_INDENT, "", title);
	sheet_number(&sheet, "Version", load_le32(bytes));
	show_key(&sheet, (struct span){ bytes + CERT_AT_KEY, CERT_AT_SUBJECT - CERT_AT_KEY });
	sheet_hex(&sheet, "Subject", (struct span){ bytes + CERT_AT_SUBJECT, digest_size });
	sheet_hex(&sheet, "Usage", (struct span){ bytes + CERT_AT_USAGE, digest_size });
	sheet_number(&sheet, "Key version", load_le64(bytes + CERT_AT_KEY_VERSION));
}

static struct error *show_key_metadata(const struct sheet *top, const struct vbmeta *vbmeta)
{
	struct span metadata = vbmeta->key_metadata;
	struct sheet sheet = sheet_child(top, "certificate", TITLE_INDENT, WIDE_COLUMN);
	const uint8_t *first = metadata.data + sizeof(uint32_t);

	if (metadata.size != CERT_METADATA_SIZE)
		return error_new("%s: its key metadata has %zu bytes, and avb_cert's has %d",
				 vbmeta->name, metadata.size, CERT_METADATA_SIZE);
	buf_puts(top->text, "avb_cert certificate:\n");
	sheet_number(&sheet, "Metadata version", load_le32(metadata.data));
	show_certificate(&sheet, "intermediate_key", "Product Intermediate Key", first);
	show_certificate(&sheet, "signing_key", "Product Signing Key", first + CERT_SIZE);
	return NULL;
}

/* As in avbtool, an unsigned vbmeta gives an empty file. */
static struct error *save_key(const struct avb_source *source)
{
	struct span key = source->vbmeta.public_key;

	TRY(output_check_distinct(key_output,
				  firmware_image_origin(source->image) ?: source->path));
	if (!key.size)
		log_warning("%s is not signed, so %s is empty", source->path, key_output);
	return output_save(key_output, key.data, key.size);
}

static struct error *info_image(UNUSED const struct strvec *operands)
{
	AUTO(avb_source_close) struct avb_source source = { 0 };
	AUTO(buf_free) struct buf text = { 0 };
	json_auto_t *object = TRY_ALLOC(json_object());
	const struct sheet top = { &text, object, 0, HEADER_COLUMN };

	TRY(avb_source_open(&source, avb_options.image));
	if (source.vbmeta.footer.present)
		show_footer(&top, &source);
	show_header(&top, &source.vbmeta, sparse_block_size(source.image));
	show_descriptors(&top, &source.vbmeta.descriptors);
	if (show_certificates && source.vbmeta.key_metadata.size)
		TRY(show_key_metadata(&top, &source.vbmeta));
	TRY(buf_check(&text));
	if (key_output)
		TRY(save_key(&source));
	return avb_options.json ? avb_emit_json(json_incref(object)) : avb_emit(&text);
}

static const struct cli_option options[] = {
	{ .include = avb_report_options },
	{ "cert", NULL, "Also show the avb_cert certificates", .flag = &show_certificates },
	{ "output_pubkey", "FILE", "Also write the public key here", .text = &key_output },
	{ "atx", NULL, NULL, .flag = &show_certificates },
	{ 0 },
};

const struct cli_verb avb_verb_info_image = {
	.name = "info_image",
	.summary = "Show an image's footer, vbmeta and descriptors",
	.example = "avb info_image --image vbmeta.img",
	.options = options,
	.run = info_image,
};
