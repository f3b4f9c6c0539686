/* Prints the description of a boot as labelled lines. */
#include <stdio.h>

#include "bootcheck/boot/describe.h"
#include "bootcheck/report.h"
#include "common/str.h"

#define LABEL_WIDTH 12
#define LINE_WIDTH 100
#define SHORT_KEY_ID 8
#define MAX_FILES_SHOWN 8U

/* A label is shown on its first line only. */
struct section {
	const char *label;
	struct buf line;
};

static const char *text_of(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key));
}

static bool is_set(const json_t *object, const char *key)
{
	return json_is_true(json_object_get(object, key));
}

static long long number_of(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

static void end_line(struct section *section)
{
	if (!section->line.size)
		return;
	report_line("%-*s%s", LABEL_WIDTH, section->label, buf_text(&section->line));
	section->label = "";
	buf_truncate(&section->line, 0);
}

/* Adds a word after `separator`, on a new line if need be. */
static void flow(struct section *section, const char *separator, const char *word)
{
	if (section->line.size)
		buf_puts(&section->line, separator);
	if (LABEL_WIDTH + section->line.size + strlen(word) + 2 > LINE_WIDTH)
		end_line(section);
	buf_printf(&section->line, "%s%s", section->line.size ? " " : "", word);
}

static void add_size(struct buf *out, long long size)
{
	if (size >= (long long)MIB)
		buf_printf(out, "%.1f MiB", (double)size / MIB);
	else
		buf_printf(out, "%.0f KiB", (double)size / KIB);
}

static void print_inputs(struct section *section, const json_t *inputs)
{
	const json_t *input;
	size_t i;

	json_array_foreach(inputs, i, input) {
		buf_printf(&section->line, "%s: %s", text_of(input, "file"),
			   text_of(input, "partition") ?: text_of(input, "kind"));
		end_line(section);
	}
}

static void print_some_files(struct section *section, const json_t *paths)
{
	size_t count = json_array_size(paths);

	for (size_t i = 0; i < MIN(count, MAX_FILES_SHOWN); i++)
		flow(section, ",", str_basename(json_string_value(json_array_get(paths, i))));
	if (count > MAX_FILES_SHOWN)
		buf_printf(&section->line, " and %zu more", count - MAX_FILES_SHOWN);
}

static void print_lines(struct section *section, const json_t *lines)
{
	const json_t *line;
	size_t i;

	json_array_foreach(lines, i, line) {
		buf_puts(&section->line, json_string_value(line));
		end_line(section);
	}
}

static void print_text(struct section *section, const json_t *text)
{
	buf_puts(&section->line, json_string_value(text));
}

static void print_lock(struct section *section, const json_t *locked)
{
	buf_puts(&section->line, json_is_true(locked) ? "locked" : "unlocked");
}

static void print_kernel(struct section *section, const json_t *kernel)
{
	buf_printf(&section->line, "%s, %s, from %s",
		   text_of(kernel, "release") ?: "unknown release",
		   text_of(kernel, "arch") ?: "unknown architecture", text_of(kernel, "source"));
	if (text_of(kernel, "release"))
		buf_printf(&section->line, "; %lld symbols, %s configuration",
			   number_of(kernel, "symbols"),
			   is_set(kernel, "config") ? "with its" : "no");
}

static void print_program(struct section *section, const json_t *program)
{
	const json_t *suits = json_object_get(program, "suits_kernel");
	struct buf *line = &section->line;

	buf_puts(line, text_of(program, "path"));
	if (text_of(program, "source"))
		buf_printf(line, " from %s", text_of(program, "source"));
	if (!is_set(program, "read"))
		return;
	buf_printf(
		line, ": %s, ",
		text_of(program, "arch")
			?: (text_of(program, "interpreter") ? "a script" : "unknown architecture"));
	if (text_of(program, "interpreter"))
		buf_printf(line, "run by %s", text_of(program, "interpreter"));
	else
		buf_puts(line, "static");
	if (json_is_boolean(suits))
		buf_printf(line, "; %s the kernel",
			   json_is_true(suits) ? "suits" : "does not suit");
}

static void print_mode(struct section *section, const json_t *mode)
{
	buf_printf(&section->line, "%s: %s", text_of(mode, "name"), text_of(mode, "reason"));
}

static void print_words(struct section *section, const json_t *words)
{
	const json_t *word;
	size_t i;

	json_array_foreach(words, i, word)
		flow(section, "", json_string_value(word));
}

static void print_partitions(struct section *section, const json_t *partitions)
{
	const char *separator = "";
	const json_t *partition;
	size_t i;

	json_array_foreach(partitions, i, partition) {
		AUTO(buf_free) struct buf word = { 0 };

		buf_printf(&word, "%s ", text_of(partition, "name"));
		add_size(&word, number_of(partition, "size"));
		flow(section, separator, buf_text(&word));
		separator = ",";
	}
}

static void print_slots(struct section *section, const json_t *slots)
{
	const json_t *slot;
	size_t i;

	json_array_foreach(slots, i, slot) {
		const json_t *partitions = json_object_get(slot, "partitions");

		buf_printf(&section->line, "slot %lld:", number_of(slot, "slot"));
		if (!json_array_size(partitions))
			buf_puts(&section->line,
				 is_set(slot, "readable") ? " empty" : " unreadable");
		print_partitions(section, partitions);
		end_line(section);
	}
}

static void print_vbmeta(struct section *section, const json_t *vbmeta, const char *indent)
{
	const json_t *descriptors = json_object_get(vbmeta, "descriptors"), *descriptor;
	size_t i;

	buf_printf(&section->line, "%s: ", text_of(vbmeta, "partition"));
	if (text_of(vbmeta, "key"))
		buf_printf(&section->line, "%s, key %.*s%s", text_of(vbmeta, "algorithm"),
			   SHORT_KEY_ID, text_of(vbmeta, "key"),
			   is_set(vbmeta, "sound") ? "" : ", NOT ACCEPTED");
	else
		buf_puts(&section->line, "unsigned");
	if (number_of(vbmeta, "flags"))
		buf_printf(&section->line, ", flags %lld", number_of(vbmeta, "flags"));
	end_line(section);
	json_array_foreach(descriptors, i, descriptor) {
		const json_t *child = json_object_get(descriptor, "vbmeta");
		bool last = i + 1 == json_array_size(descriptors);

		buf_printf(&section->line, "%s%s- ", indent, last ? "`" : "|");
		if (json_is_object(child)) {
			print_vbmeta(section, child, last ? "   " : "|  ");
			continue;
		}
		buf_printf(&section->line, "%s: %s, %s", text_of(descriptor, "partition"),
			   text_of(descriptor, "kind"), text_of(descriptor, "hash") ?: "not read");
		end_line(section);
	}
}

static void print_trust(struct section *section, const json_t *top)
{
	print_vbmeta(section, top, "");
}

static void print_mounts(struct section *section, const json_t *mounts)
{
	struct buf *line = &section->line;
	const json_t *mount;
	size_t i;

	json_array_foreach(mounts, i, mount) {
		buf_printf(line, "%s from %s", text_of(mount, "target"), text_of(mount, "source"));
		if (text_of(mount, "filesystem"))
			buf_printf(line, ": %s", text_of(mount, "filesystem"));
		if (number_of(mount, "size")) {
			buf_puts(line, ", ");
			add_size(line, number_of(mount, "size"));
		}
		if (text_of(mount, "verity"))
			buf_printf(line, ", verity (%s)", text_of(mount, "verity"));
		if (!str_equal(text_of(mount, "outcome"), "mounted"))
			buf_printf(line, " - %s", text_of(mount, "outcome"));
		end_line(section);
	}
}

static const struct {
	const char *key;
	const char *label;
	void (*print)(struct section *section, const json_t *value);
} sections[] = {
	{ "inputs", "Inputs", print_inputs },
	{ "passed_over", "No images", print_some_files },
	{ "assumptions", "Assumed", print_lines },
	{ "slot", "Slot", print_text },
	{ "locked", "Device", print_lock },
	{ "kernel", "Kernel", print_kernel },
	{ "ramdisks", "Ramdisks", print_lines },
	{ "init", "Init", print_program },
	{ "mode", "Mode", print_mode },
	{ "module_folder", "Modules in", print_text },
	{ "modules", "Load order", print_words },
	{ "fstab", "Fstab", print_text },
	{ "partitions", "Partitions", print_partitions },
	{ "super_slots", "Super", print_slots },
	{ "trust", "Trust", print_trust },
	{ "mounts", "Mounts", print_mounts },
	{ "next_init", "Next init", print_program },
};

void describe_print(const json_t *boot)
{
	for (size_t i = 0; i < ARRAY_SIZE(sections); i++) {
		const json_t *value = json_object_get(boot, sections[i].key);
		struct section section = { .label = sections[i].label };

		if (!json_is_null(value))
			sections[i].print(&section, value);
		end_line(&section);
		buf_free(&section.line);
	}
	putchar('\n');
}
