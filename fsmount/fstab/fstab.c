/* Reads fstab lines into entries, and answers questions about them. */
#include "fsmount/fstab/fstab.h"

#include <sys/mount.h>

#include "common/mounts.h"
#include "common/str.h"
#include "common/text.h"
#include "fsmount/fstab/fstab_flags.h"

enum column {
	SOURCE,
	TARGET,
	TYPE,
	OPTIONS,
	FLAGS,
	COLUMNS
};

static const char *const raw_types[] = { "swap", "emmc", "mtd", NULL };
static const char *const diskless_types[] = { "overlay", "tmpfs", "virtiofs", "9p", NULL };
static const char *const twrp_types[] = { "emmc", "mtd",  "bml",   "ext4",   "erofs",
					  "f2fs", "vfat", "exfat", "yaffs2", NULL };

static bool is_one_of(const char *word, const char *const *list)
{
	while (*list && !str_equal(word, *list))
		list++;
	return *list;
}

/* TWRP writes "mount point, type, device", which can have five columns too. */
static bool is_twrp_line(char *const *columns, size_t count)
{
	return count > TYPE && columns[SOURCE][0] == '/' && columns[TARGET][0] != '/' &&
	       (columns[TYPE][0] == '/' || is_one_of(columns[TARGET], twrp_types));
}

static struct error *check_columns(char *const *columns, size_t count)
{
	struct error *error;

	if (is_twrp_line(columns, count)) {
		error = error_fault("fstab-twrp-format", "this is TWRP's format, not Android's");
		error_found(error, "mount point, type, source");
		error_fix(error, "use the device's own fstab, from its ramdisk or /vendor/etc");
	} else if (count < COLUMNS) {
		error = error_fault("fstab-short-line", "the line has too few columns");
		error_found(error, "%zu of the 5", count);
		error_fix(error, "write 'defaults' where there are no options or no flags");
	} else {
		return NULL;
	}
	error_wanted(error, "source, mount point, type, options, flags");
	return error;
}

/* PARTUUID= tells no name, so there the mount point stands in. */
static const char *partition_name(const struct fstab_entry *entry)
{
	const char *label = str_after(entry->source, "PARTLABEL=");

	if (label)
		return label;
	if (str_after(entry->source, "PARTUUID="))
		return str_equal(entry->target, "/") ? "root" : str_basename(entry->target);
	return str_basename(entry->source);
}

static bool uses_other_slot(const struct fstab_entry *entry)
{
	return (entry->flags & FSTAB_SLOT_SELECT_OTHER) && !(entry->flags & FSTAB_SLOT_SELECT);
}

static struct error *add_entry(struct fstab *fstab, const struct text *text, char *const *columns)
{
	struct fstab_entry entry = {
		.file = text->name,
		.line = text->line,
		.source = columns[SOURCE],
		.target = columns[TARGET],
		.type = columns[TYPE],
		.options_text = columns[OPTIONS],
		.flags_text = columns[FLAGS],
	};

	if (fstab->count == FSTAB_MAX_ENTRIES)
		return error_fault("fstab-too-long", "more than %d entries", FSTAB_MAX_ENTRIES);
	TRY(fstab_parse_flags(&entry, &fstab->arena));
	TRY(mounts_check_options(entry.mount_data));
	entry.partition = partition_name(&entry);
	if (uses_other_slot(&entry))
		entry.partition =
			TRY_ALLOC(arena_printf(&fstab->arena, "%s_other", entry.partition));
	TRY(vec_push(&fstab->sources, entry.source));
	return vec_push(fstab, entry);
}

static struct error *parse_line(struct fstab *fstab, const struct text *text, char *line)
{
	char *columns[COLUMNS] = { 0 };
	size_t count = 0;

	while (count < COLUMNS && (columns[count] = str_word(&line)))
		count++;
	TRY(check_columns(columns, count));

	const char *extra = str_word(&line);

	if (extra && extra[0] != '#')
		text_warning(text, "text after the fifth column is ignored, from '%s' on", extra);
	return add_entry(fstab, text, columns);
}

static struct error *parse_text(struct fstab *fstab, struct text *text)
{
	size_t entries_before = fstab->count;
	size_t sources_before = fstab->sources.count;

	for (char *line; (line = text_statement(text));) {
		struct error *error = parse_line(fstab, text, line);

		if (error) {
			fstab->count = entries_before;
			fstab->sources.count = sources_before;
			return text_error(text, error);
		}
	}
	if (fstab->count == entries_before)
		return error_fault("fstab-empty", "%s: the fstab has no entries", text->name);
	fstab->origin = text->name;
	return NULL;
}

struct error *fstab_parse(struct fstab *fstab, const char *name, const void *data, size_t size)
{
	struct text text;

	TRY(text_from_memory(&text, &fstab->arena, name, data, size));
	return parse_text(fstab, &text);
}

struct error *fstab_read(struct fstab *fstab, const struct tree *tree, const char *path)
{
	struct text text;

	TRY(text_from_tree(&text, &fstab->arena, tree, path));
	return parse_text(fstab, &text);
}

static struct error *no_slot(const struct fstab_entry *entry)
{
	struct error *error = error_fault("fstab-no-slot", "%s:%u: %s needs a slot", entry->file,
					  entry->line, entry->source);

	error_wanted(error, "androidboot.slot_suffix=_a or _b");
	error_found(error, "no such argument");
	error_fix(error,
		  "pass the slot, or remove 'slotselect' from the entry; with kindling.init=, "
		  "rauc.slot=A or B and root= do too");
	return error;
}

struct error *fstab_select_slot(struct fstab *fstab, const char *suffix)
{
	const char *other = str_equal(suffix, "_a") ? "_b" : str_equal(suffix, "_b") ? "_a" : "";

	vec_each(entry, fstab) {
		if (!(entry->flags & (FSTAB_SLOT_SELECT | FSTAB_SLOT_SELECT_OTHER)))
			continue;
		if (!*suffix)
			return no_slot(entry);
		entry->source = TRY_ALLOC(arena_printf(&fstab->arena, "%s%s", entry->source,
						       uses_other_slot(entry) ? other : suffix));
	}
	return NULL;
}

void fstab_free(struct fstab *fstab)
{
	arena_free(&fstab->arena);
	vec_free(&fstab->sources);
	free(fstab->items);
	*fstab = (struct fstab){ 0 };
}

const struct fstab_entry *fstab_find(const struct fstab *fstab, const char *target)
{
	vec_each(entry, fstab)
		if (str_equal(entry->target, target))
			return entry;
	return NULL;
}

size_t fstab_alternatives(const struct fstab *fstab, const struct fstab_entry *first)
{
	size_t left = fstab->count - (size_t)(first - fstab->items);
	size_t count = 1;

	/* An overlay goes on top of the entry before it, not in its place. */
	while (count < left && str_equal(first[count].target, first->target) &&
	       !fstab_is_overlay(first) && !fstab_is_overlay(&first[count]))
		count++;
	return count;
}

bool fstab_is_filesystem(const struct fstab_entry *entry)
{
	return !is_one_of(entry->type, raw_types);
}

bool fstab_needs_disk(const struct fstab_entry *entry)
{
	return !(entry->mount_flags & MS_BIND) && !is_one_of(entry->type, diskless_types);
}

bool fstab_is_logical(const struct fstab_entry *entry)
{
	return (entry->flags & FSTAB_LOGICAL) && entry->source[0] != '/';
}

bool fstab_is_overlay(const struct fstab_entry *entry)
{
	return str_equal(entry->type, "overlay");
}

bool fstab_wants_verity(const struct fstab_entry *entry)
{
	return (entry->flags & FSTAB_AVB) || entry->avb_keys || entry->avb_hashtree_digest;
}

struct error *fstab_check_encryption(const struct fstab_entry *entry)
{
	/* On a volume that vold manages, encryptable= only marks adoptable storage. */
	bool optional = (entry->flags & FSTAB_ENCRYPTABLE) && !(entry->flags & FSTAB_VOLD_MANAGED);

	if (!optional && !(entry->flags & FSTAB_FORCE_ENCRYPT))
		return NULL;

	struct error *error = error_fault(
		"fstab-full-disk-encryption",
		"%s asks for full-disk encryption, which Android 13 removed", entry->target);

	error_fix(error, "use fileencryption= instead");
	return error;
}
