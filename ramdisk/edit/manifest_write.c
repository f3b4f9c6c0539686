/* Describes headers, ramdisks and entries in JSON, losing nothing. */
#include <sys/stat.h>

#include "ramdisk/bootimg/boot_layout.h"
#include "ramdisk/edit/manifest.h"

#define OS_PART_MASK ((1U << BOOT_OS_PART_BITS) - 1)
#define MONTH_MASK ((1U << BOOT_MONTH_BITS) - 1)
#define INDENT 2

const char *manifest_type_name(uint32_t mode)
{
	static const struct {
		uint32_t type;
		const char *name;
	} types[] = {
		{ S_IFREG, "file" },    { S_IFDIR, "folder" }, { S_IFLNK, "symlink" },
		{ S_IFCHR, "char" },    { S_IFBLK, "block" },  { S_IFIFO, "pipe" },
		{ S_IFSOCK, "socket" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		if ((mode & ~CPIO_PERMISSIONS) == types[i].type)
			return types[i].name;
	}
	return NULL;
}

bool manifest_is_node(uint32_t mode)
{
	return !S_ISREG(mode) && !S_ISDIR(mode) && !S_ISLNK(mode);
}

/* JSON's strings must be UTF-8, and names in a ramdisk need not be. */
static json_t *exact_text(const char *text)
{
	json_t *string = json_string(text);

	return string ? string : json_pack("{so}", "hex", json_hex(text, strlen(text)));
}

static json_t *field_json(const struct boot_field *field, const struct boot_header *header)
{
	if (field->type == BOOT_FIELD_TEXT)
		return exact_text(boot_field_text(field, header));
	uint64_t value = boot_field_number(field, header);
	unsigned low = (unsigned)value;

	if (field->type == BOOT_FIELD_NUMBER)
		return json_u64(value);
	if (field->type == BOOT_FIELD_ADDRESS)
		return json_sprintf("0x%08llx", (unsigned long long)value);
	if (!value)
		return json_null();
	if (field->type == BOOT_FIELD_OS_VERSION)
		return json_sprintf("%u.%u.%u", low >> 2 * BOOT_OS_PART_BITS,
				    low >> BOOT_OS_PART_BITS & OS_PART_MASK, low & OS_PART_MASK);
	/* A month that no calendar has is kept as the field's raw value. */
	if (!(low & MONTH_MASK) || (low & MONTH_MASK) > 12)
		return json_u64(value);
	return json_sprintf("%u-%02u", BOOT_FIRST_YEAR + (low >> BOOT_MONTH_BITS),
			    low & MONTH_MASK);
}

json_t *manifest_header_json(const struct boot_image *boot)
{
	const struct boot_layout *layout;
	AUTO(error_release)
	struct error *headerless = boot_layout_find(boot->kind, boot->header.version, &layout);

	if (headerless)
		return json_null();
	json_auto_t *header = json_pack("{si}", "header_version", (int)layout->version);

	for (size_t i = 0; i < layout->field_count; i++) {
		const struct boot_field *field = &layout->fields[i];

		if (json_object_set_new(header, field->name, field_json(field, &boot->header)))
			return NULL;
	}
	return json_incref(header);
}

json_t *manifest_ramdisk_json(const struct boot_image *boot, size_t index)
{
	const struct boot_ramdisk *ramdisk = &boot->ramdisks.items[index];
	const char *type = boot_ramdisk_type_name(ramdisk->type);
	size_t count = BOOT_BOARD_ID_COUNT;

	if (!boot_image_has_fragments(boot))
		return json_object();
	json_auto_t *ids = json_array();

	while (count && !ramdisk->board_id[count - 1])
		count--;
	for (size_t i = 0; i < count; i++) {
		if (json_array_append_new(ids, json_sprintf("0x%08x", ramdisk->board_id[i])))
			return NULL;
	}
	return json_pack("{so so sO}", "name", exact_text(ramdisk->name), "type",
			 type ? json_string(type) : json_sprintf("%u", ramdisk->type), "board_id",
			 ids);
}

json_t *manifest_entry_json(const struct manifest_entry *listed)
{
	const struct cpio_entry *entry = &listed->entry;
	const char *type = manifest_type_name(entry->mode);
	json_auto_t *json =
		json_pack("{so ss so sI sI sI}", "path", exact_text(entry->path), "type",
			  type ? type : "other", "mode",
			  json_sprintf("%04o", type ? entry->mode & CPIO_PERMISSIONS : entry->mode),
			  "uid", (json_int_t)entry->uid, "gid", (json_int_t)entry->gid, "mtime",
			  (json_int_t)entry->mtime);
	int failed = 0;

	if (entry->major || entry->minor || S_ISCHR(entry->mode) || S_ISBLK(entry->mode)) {
		failed |= json_object_set_new(json, "major", json_u64(entry->major));
		failed |= json_object_set_new(json, "minor", json_u64(entry->minor));
	}
	if (entry->hard_link)
		failed |= json_object_set_new(json, "hard_link", json_u64(entry->hard_link));
	if (listed->place != MANIFEST_IN_DIR)
		failed |= json_object_set_new(
			json, "source", listed->source ? exact_text(listed->source) : json_null());
	return failed ? NULL : json_incref(json);
}

/* Appends a line of jansson's indented output, joining all that is nested deeper than an entry. */
static void append_line(const char *line, size_t size, struct buf *out)
{
	/* The root, its ramdisks, one ramdisk, its archives, one archive, its entries. */
	const size_t entry_indent = (size_t)6 * INDENT;
	size_t indent = strspn(line, " ");
	bool joined = indent > entry_indent || (indent == entry_indent && line[indent] == '}');

	if (joined)
		buf_puts(out, " ");
	else if (out->size)
		buf_puts(out, "\n");
	buf_append(out, joined ? line + indent : line, joined ? size - indent : size);
}

struct error *manifest_format(json_t *manifest, struct buf *out)
{
	AUTO_FREE char *text = TRY_ALLOC(json_dumps(manifest, JSON_INDENT(INDENT)));

	for (const char *line = text; *line;) {
		size_t size = strcspn(line, "\n");

		append_line(line, size, out);
		line += size + (line[size] == '\n');
	}
	buf_puts(out, "\n");
	return buf_check(out);
}
