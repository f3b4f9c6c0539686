/* Reads a manifest strictly, since people edit it and a misspelt key must not pass unseen. */
#include "ramdisk/edit/manifest.h"

#include <limits.h>
#include <sys/stat.h>

#include "common/str.h"
#include "common/text.h"
#include "ramdisk/bootimg/boot_layout.h"
#include "ramdisk/bootimg/boot_values.h"

/* The lowest bit of S_IFMT. */
#define TYPE_STEP 010000

#define bad(...) error_fault("manifest-invalid", __VA_ARGS__)

/* json_unpack, with an error of ours. */
#define TRY_UNPACK(json, ...)                                                                      \
	do {                                                                                       \
		json_error_t detail_;                                                              \
		if (json_unpack_ex(json, &detail_, JSON_STRICT, __VA_ARGS__))                      \
			return bad("%s", detail_.text);                                            \
	} while (0)

/* A string or {"hex": ...}. An absent value or null leaves `*text` as it is. */
static struct error *read_text(json_t *json, struct arena *arena, const char **text)
{
	const char *hex = json_string_value(json_object_get(json, "hex"));
	size_t size;

	if (!json || json_is_null(json))
		return NULL;
	if (json_is_string(json)) {
		*text = TRY_ALLOC(arena_strdup(arena, json_string_value(json)));
		return NULL;
	}
	if (!hex)
		return bad("not a string");
	uint8_t *bytes = TRY_ALLOC(arena_alloc(arena, strlen(hex) / 2 + 1));

	if (!str_from_hex(hex, bytes, strlen(hex) / 2, &size) || memchr(bytes, 0, size))
		return bad("'%s' is not text in hexadecimal", hex);
	*text = (const char *)bytes;
	return NULL;
}

/* A number, or a string such as "0x8000". An absent value is 0. */
static struct error *read_number(json_t *json, uint64_t most, uint64_t *value)
{
	bool valid = !json || json_is_null(json);

	*value = 0;
	if (json_is_integer(json)) {
		*value = (uint64_t)json_integer_value(json);
		valid = json_integer_value(json) >= 0;
	} else if (json_is_string(json)) {
		valid = str_to_size(json_string_value(json), value);
	}
	if (!valid || *value > most)
		return bad("not a number from 0 to %llu", (unsigned long long)most);
	return NULL;
}

static struct error *read_u32(json_t *json, uint32_t most, uint32_t *value)
{
	uint64_t wide;

	TRY(read_number(json, most, &wide));
	*value = (uint32_t)wide;
	return NULL;
}

static struct error *read_release(json_t *json, enum boot_field_type type, uint64_t *value)
{
	const char *text = json_string_value(json);
	bool version = type == BOOT_FIELD_OS_VERSION;

	if (!text && !version)
		return read_number(json, (1U << BOOT_PATCH_LEVEL_BITS) - 1, value);
	if (json_is_null(json))
		return NULL;
	if (text && !text[strspn(text, "0123456789.-")])
		TRY(version ? boot_os_version_parse(text, value)
			    : boot_patch_level_parse(text, value));
	return *value ? NULL : bad("not null or like %s", version ? "\"15.0.0\"" : "\"2024-09\"");
}

static struct error *read_field(json_t *json, const struct boot_field *field,
				struct boot_image *boot)
{
	if (!json)
		return bad("is missing");
	if (field->type == BOOT_FIELD_TEXT)
		return read_text(json, &boot->arena, &boot_field_text(field, &boot->header));
	uint64_t *value = &boot_field_number(field, &boot->header);

	if (field->type == BOOT_FIELD_OS_VERSION || field->type == BOOT_FIELD_PATCH_LEVEL)
		return read_release(json, field->type, value);
	return read_number(json, UINT64_MAX, value);
}

/* Takes each key out of `json` as it goes, so that what is left is unknown. */
static struct error *read_header(json_t *json, struct boot_image *boot)
{
	const struct boot_layout *layout;
	json_t *version = json_object_get(json, "header_version");

	if (!version)
		return bad("header_version is missing");
	TRY_IN(read_number(version, UINT32_MAX, &boot->header.version), "header_version");
	json_object_del(json, "header_version");
	TRY(boot_layout_find(boot->kind, boot->header.version, &layout));
	boot->header.page_size = layout->page_size;
	for (size_t i = 0; i < layout->field_count; i++) {
		const char *name = layout->fields[i].name;

		TRY_IN(read_field(json_object_get(json, name), &layout->fields[i], boot), "%s",
		       name);
		json_object_del(json, name);
	}
	if (json_object_size(json))
		return bad("version %u has no field '%s'", layout->version,
			   json_object_iter_key(json_object_iter(json)));
	return NULL;
}

static struct error *read_sections(json_t *json, struct manifest *manifest)
{
	if (json && !json_is_object(json))
		return bad("not an object");
	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++) {
		const char *name = boot_section_name(section);

		TRY_IN(read_text(json_object_get(json, name), &manifest->boot.arena,
				 &manifest->sections[section]),
		       "%s", name);
		json_object_del(json, name);
	}
	if (json_object_size(json))
		return bad("no section is called '%s'",
			   json_object_iter_key(json_object_iter(json)));
	return NULL;
}

static struct error *read_mode(const char *type, const char *octal, uint32_t *mode)
{
	bool other = str_equal(type, "other");
	uint64_t bits;

	if (!str_to_u64(octal, 8, &bits) || bits > (other ? UINT32_MAX : CPIO_PERMISSIONS))
		return bad("mode '%s' is not octal, like \"0644\"", octal);
	*mode = (uint32_t)bits;
	for (uint32_t kind = 0; !other && kind <= S_IFMT; kind += TYPE_STEP) {
		if (str_equal(type, manifest_type_name(kind))) {
			*mode |= kind;
			return NULL;
		}
	}
	return other ? NULL : bad("no type is called '%s'", type);
}

static struct error *read_entry(json_t *json, struct arena *arena, struct manifest_entry *listed)
{
	struct cpio_entry *entry = &listed->entry;
	struct {
		const char *key;
		uint32_t *value;
		uint32_t most;
	} numbers[] = {
		{ "uid", &entry->uid, UINT32_MAX },
		{ "gid", &entry->gid, UINT32_MAX },
		{ "mtime", &entry->mtime, UINT32_MAX },
		{ "major", &entry->major, UINT32_MAX },
		{ "minor", &entry->minor, UINT32_MAX },
		{ "hard_link", &entry->hard_link, CPIO_MAX_ENTRIES },
	};
	json_t *path;
	json_t *source = NULL;
	const char *type;
	const char *mode;

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		const char *key = numbers[i].key;

		TRY_IN(read_u32(json_object_get(json, key), numbers[i].most, numbers[i].value),
		       "%s", key);
		json_object_del(json, key);
	}
	TRY_UNPACK(json, "{so ss ss s?o}", "path", &path, "type", &type, "mode", &mode, "source",
		   &source);
	TRY_IN(read_text(path, arena, &entry->path), "path");
	if (!entry->path || strlen(entry->path) >= PATH_MAX)
		return bad("a path is a string of less than %d bytes", PATH_MAX);
	TRY_IN(read_text(source, arena, &listed->source), "source");
	if (source)
		listed->place = listed->source ? MANIFEST_IN_SOURCE : MANIFEST_NOWHERE;
	return read_mode(type, mode, &entry->mode);
}

/* An absent list is empty. */
static struct error *list_size(json_t *json, const char *key, size_t most, size_t *count)
{
	*count = json_array_size(json);
	if ((json && !json_is_array(json)) || *count > most)
		return bad("%s: not a list of at most %zu", key, most);
	return NULL;
}

static struct error *read_archive(json_t *json, struct arena *arena,
				  struct manifest_archive *archive)
{
	const char *dir;
	const char *compression;
	json_t *entries = NULL;
	json_int_t crc = -1;
	int end_mark = 0;

	TRY_UNPACK(json, "{ss ss s?b s?I s?o}", "folder", &dir, "compression", &compression,
		   "end_mark", &end_mark, "crc32", &crc, "entries", &entries);
	archive->dir = TRY_ALLOC(arena_strdup(arena, dir));
	archive->end_mark = end_mark;
	archive->crc = crc;
	TRY(compression_from_name(compression, &archive->compression));
	TRY(list_size(entries, "entries", CPIO_MAX_ENTRIES, &archive->entry_count));
	archive->entries =
		TRY_ALLOC(arena_array(arena, archive->entry_count, sizeof(*archive->entries)));
	for (size_t i = 0; i < archive->entry_count; i++)
		TRY_IN(read_entry(json_array_get(entries, i), arena, &archive->entries[i]),
		       "entries[%zu]", i);
	return NULL;
}

static struct error *add_fragment(json_t *name, const char *type, json_t *ids,
				  struct boot_image *boot)
{
	struct boot_ramdisk ramdisk = { .name = "" };
	size_t count;

	if ((name || type || ids) && !boot_image_has_fragments(boot))
		return bad("only vendor_boot version 4 has a name, type or board_id here");
	TRY_IN(read_text(name, &boot->arena, &ramdisk.name), "name");
	if (type)
		TRY(boot_ramdisk_type_parse(type, &ramdisk.type));
	TRY(list_size(ids, "board_id", BOOT_BOARD_ID_COUNT, &count));
	for (size_t i = 0; i < count; i++)
		TRY_IN(read_u32(json_array_get(ids, i), UINT32_MAX, &ramdisk.board_id[i]),
		       "board_id[%zu]", i);
	return vec_push(&boot->ramdisks, ramdisk);
}

static struct error *read_ramdisk(json_t *json, struct boot_image *boot,
				  struct manifest_ramdisk *ramdisk)
{
	json_t *name = NULL;
	json_t *ids = NULL;
	json_t *archives = NULL;
	json_t *file = NULL;
	json_t *wrapper = NULL;
	const char *type = NULL;

	TRY_UNPACK(json, "{s?o s?s s?o s?o s?o s?o}", "name", &name, "type", &type, "board_id",
		   &ids, "archives", &archives, "file", &file, "wrapper", &wrapper);
	TRY(add_fragment(name, type, ids, boot));
	TRY_IN(read_text(file, &boot->arena, &ramdisk->file), "file");
	TRY_IN(read_text(wrapper, &boot->arena, &ramdisk->wrapper), "wrapper");
	TRY(list_size(archives, "archives", INITRAMFS_MAX_ARCHIVES, &ramdisk->archive_count));
	ramdisk->archives = TRY_ALLOC(
		arena_array(&boot->arena, ramdisk->archive_count, sizeof(*ramdisk->archives)));
	for (size_t i = 0; i < ramdisk->archive_count; i++)
		TRY_IN(read_archive(json_array_get(archives, i), &boot->arena,
				    &ramdisk->archives[i]),
		       "archives[%zu]", i);
	return NULL;
}

static struct error *read_ramdisks(json_t *json, struct manifest *manifest)
{
	size_t count;
	size_t archives = 0;

	TRY(list_size(json, "ramdisks", BOOT_MAX_RAMDISKS, &count));
	manifest->ramdisks =
		TRY_ALLOC(arena_array(&manifest->boot.arena, count, sizeof(*manifest->ramdisks)));
	for (size_t i = 0; i < count; i++) {
		TRY_IN(read_ramdisk(json_array_get(json, i), &manifest->boot,
				    &manifest->ramdisks[i]),
		       "ramdisks[%zu]", i);
		archives += manifest->ramdisks[i].archive_count;
	}
	if (archives > INITRAMFS_MAX_ARCHIVES)
		return bad("%zu archives are more than %d", archives, INITRAMFS_MAX_ARCHIVES);
	return NULL;
}

static struct error *check_version(json_t *json)
{
	json_int_t version = json_integer_value(json_object_get(json, "version"));

	if (!str_equal(json_string_value(json_object_get(json, "format")), MANIFEST_FORMAT))
		return bad("its format is not \"%s\"", MANIFEST_FORMAT);
	if (!version)
		return bad("its version is not a whole number above 0");
	if (version != MANIFEST_VERSION)
		return error_fault("manifest-version",
				   "version %lld is unknown; this reads version %d", version,
				   MANIFEST_VERSION);
	json_object_del(json, "format");
	json_object_del(json, "version");
	return NULL;
}

static struct error *read_kind(const char *name, json_t *header, struct boot_image *boot)
{
	boot->header.board = boot->header.cmdline = "";
	while (!str_equal(name, boot_kind_name(boot->kind))) {
		if (boot->kind + 1 == BOOT_KIND_COUNT)
			return bad("no kind of image is called '%s'", name);
		boot->kind++;
	}
	if (boot->kind == BOOT_KIND_BOOT || boot->kind == BOOT_KIND_VENDOR_BOOT)
		TRY_IN(read_header(header, boot), "header");
	else if (header && !json_is_null(header))
		return bad("an image of kind '%s' has no header", name);
	return NULL;
}

static struct error *read_root(json_t *json, struct manifest *manifest)
{
	const char *kind;
	json_t *header = NULL;
	json_t *sections = NULL;
	json_t *ramdisks = NULL;
	json_t *trailer = NULL;

	TRY(check_version(json));
	TRY_UNPACK(json, "{ss s?o s?o s?o s?o}", "kind", &kind, "header", &header, "sections",
		   &sections, "ramdisks", &ramdisks, "trailer", &trailer);
	TRY(read_kind(kind, header, &manifest->boot));
	TRY_IN(read_sections(sections, manifest), "sections");
	TRY_IN(read_text(trailer, &manifest->boot.arena, &manifest->trailer), "trailer");
	return read_ramdisks(ramdisks, manifest);
}

struct error *manifest_parse(struct manifest *manifest, const char *name, struct span bytes)
{
	AUTO(arena_free) struct arena scratch = { 0 };
	struct text text;
	json_error_t detail;

	TRY(text_from_memory(&text, &scratch, name, bytes.data, bytes.size));
	json_auto_t *json = json_loads(text.rest, JSON_REJECT_DUPLICATES, &detail);

	/* jansson gives no text when memory runs out. */
	if (!json && !*detail.text)
		return error_code(ENOMEM, "%s", name);
	if (!json)
		return bad("%s:%d: %s", name, MAX(detail.line, 1), detail.text);
	TRY_IN(read_root(json, manifest), "%s", name);
	return NULL;
}

void manifest_free(struct manifest *manifest)
{
	boot_image_free(&manifest->boot);
}
