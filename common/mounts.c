/* Reads mountinfo. It is not a user's text: a CR in a path is part of the path. */
#include "common/mounts.h"

#include "common/str.h"

#define MOUNTINFO "/proc/self/mountinfo"
#define MOUNTINFO_MAX_SIZE (64 * MIB)
/* The smallest page, less the byte that ends the text. */
#define OPTIONS_MAX_LENGTH 4095

/* The kernel writes a space, tab, newline or backslash as a backslash and three octal digits. */
static const char *next_field(char **line)
{
	char *field = strsep(line, " "), *out = field;

	if (!field)
		return "";
	for (const char *in = field; *in; in++) {
		if (*in == '\\' && strspn(in + 1, "01234567") >= 3) {
			*out++ = (char)((in[1] - '0') << 6 | (in[2] - '0') << 3 | (in[3] - '0'));
			in += 3;
		} else {
			*out++ = *in;
		}
	}
	*out = '\0';
	return field;
}

/* ID PARENT MAJOR:MINOR SUBTREE TARGET OPTIONS [TAG...] - TYPE SOURCE FS-OPTIONS */
static struct mount_row parse_row(char *line)
{
	struct mount_row row;

	for (int skipped = 0; skipped < 3; skipped++)
		next_field(&line);
	row.subtree = next_field(&line);
	row.target = next_field(&line);
	row.read_only = str_after(next_field(&line), "ro");
	while (line && strcmp(next_field(&line), "-"))
		;
	row.type = next_field(&line);
	row.source = next_field(&line);
	return row;
}

struct error *mounts_read(struct mounts *mounts, const struct tree *tree)
{
	AUTO(buf_free) struct buf content = { 0 };

	TRY(tree_read(tree, MOUNTINFO, MOUNTINFO_MAX_SIZE, &content));

	char *rest = TRY_ALLOC(arena_copy(&mounts->arena, content.data, content.size));

	for (char *line; (line = str_token(&rest, "\n"));)
		TRY(vec_push(mounts, parse_row(line)));
	return NULL;
}

const struct mount_row *mounts_find(const struct mounts *mounts, const char *target)
{
	for (size_t i = mounts->count; i--;)
		if (!strcmp(mounts->items[i].target, target))
			return &mounts->items[i];
	return NULL;
}

bool mounts_path_below(const char *path, const char *dir)
{
	const char *rest = str_after(path, strcmp(dir, "/") ? dir : "");

	return rest && rest[0] == '/' && rest[1];
}

struct error *mounts_check_options(const char *options)
{
	if (!options || strlen(options) <= OPTIONS_MAX_LENGTH)
		return NULL;

	struct error *error = error_fault("mount-options-too-long",
					  "the kernel would cut the mount's options short");

	error_wanted(error, "at most %d bytes", OPTIONS_MAX_LENGTH);
	error_found(error, "%zu bytes", strlen(options));
	return error;
}

void mounts_free(struct mounts *mounts)
{
	arena_free(&mounts->arena);
	free(mounts->items);
	*mounts = (struct mounts){ 0 };
}
