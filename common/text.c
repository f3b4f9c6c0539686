/* Cleans text files and cuts them into lines. */
#include "common/text.h"

#include "common/str.h"

static struct error *check_encoding(const char *name, const char *data, size_t size)
{
	const char *nul = memchr(data, '\0', size);
	bool marked = size >= 2 && (!memcmp(data, "\xff\xfe", 2) || !memcmp(data, "\xfe\xff", 2));
	bool alternating =
		size >= 4 && !data[0] != !data[1] && !data[0] == !data[2] && !data[1] == !data[3];
	struct error *error;

	if (marked || alternating)
		error = error_fault("text-encoding", "%s: the file is in UTF-16 or UTF-32", name);
	else if (nul)
		error = error_fault("text-encoding", "%s: not a text file: a NUL at byte %zu", name,
				    (size_t)(nul - data));
	else
		return NULL;
	error_fix(error, "save it as UTF-8 text");
	return error;
}

/* Drops byte-order marks, which joining files leaves at any line's start, and ends lines in LF. */
static void clean(char *out, const char *in, const char *end)
{
	bool line_start = true;

	while (in < end) {
		if (line_start && end - in >= 3 && !memcmp(in, "\xef\xbb\xbf", 3)) {
			in += 3;
			continue;
		}

		char byte = *in++;

		if (byte == '\r') {
			byte = '\n';
			in += in < end && *in == '\n';
		}
		*out++ = byte;
		line_start = byte == '\n';
	}
	if (!line_start)
		*out = '\n';
}

struct error *text_from_memory(struct text *text, struct arena *arena, const char *name,
			       const void *data, size_t size)
{
	const char *bytes = size ? data : "";

	if (size > TEXT_MAX_SIZE)
		return error_code(EFBIG, "%s: more than %zu bytes", name, (size_t)TEXT_MAX_SIZE);
	/* Device trees and dumps of padded partitions end their text with NULs. */
	while (size && !bytes[size - 1])
		size--;
	TRY(check_encoding(name, bytes, size));
	*text = (struct text){ 0 };
	text->name = TRY_ALLOC(arena_strdup(arena, name));
	text->rest = TRY_ALLOC(arena_alloc(arena, size + 2));
	clean(text->rest, bytes, bytes + size);
	return NULL;
}

struct error *text_from_tree(struct text *text, struct arena *arena, const struct tree *tree,
			     const char *path)
{
	AUTO(buf_free) struct buf content = { 0 };

	TRY(tree_read(tree, path, TEXT_MAX_SIZE, &content));
	return text_from_memory(text, arena, path, content.data, content.size);
}

char *text_line(struct text *text)
{
	char *line = text->rest;

	if (!*line)
		return NULL;
	text->rest = strchrnul(line, '\n');
	if (*text->rest)
		*text->rest++ = '\0';
	text->line++;
	return line;
}

char *text_statement(struct text *text)
{
	for (char *line; (line = text_line(text));) {
		line = str_trim(line);
		if (*line && *line != '#')
			return line;
	}
	return NULL;
}
