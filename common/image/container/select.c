/* Finds a member by its name. */
#include <errno.h>

#include "common/image/container/members.h"
#include "common/str.h"

#define MAX_NAMES_SHOWN 40

static bool is_extension(const char *rest)
{
	return rest && (!*rest || str_equal(rest, ".img") || str_equal(rest, ".bin") ||
			str_equal(rest, ".img.ext4"));
}

bool member_is_image(const struct member *member)
{
	const char *dot = strchr(member->file, '.');

	/* macOS adds a file that starts so for each of the others. */
	if (str_after(member->file, "._"))
		return false;
	return member->named || member->is_sparse || (dot && is_extension(dot)) ||
	       str_ends_with(member->file, ".img");
}

bool member_is_called(const struct member *member, const char *name)
{
	return is_extension(str_after(member->file, name)) ||
	       str_equal(str_basename(member->path), name);
}

struct error *members_ambiguous(const char *name, const struct member *a, const struct member *b)
{
	struct error *error = error_fault("member-ambiguous", "both %s and %s could be %s", a->path,
					  b->path, name);

	error_fix(error, "give one of those paths as the image");
	return error;
}

/* A package's own tools may have the names of its images, but lie deeper. */
static size_t depth_of(const struct member *member)
{
	size_t depth = 0;

	for (const char *at = member->path + strlen(member->origin); *at; at++)
		depth += *at == '/';
	return depth;
}

static struct error *find_exactly(const struct firmware *firmware, const char *name,
				  struct member **found)
{
	const struct member *rival = NULL;

	*found = NULL;
	vec_each(each, firmware) {
		struct member *member = *each;

		if (!member_is_called(member, name))
			continue;
		if (*found &&
		    (member->origin != (*found)->origin || depth_of(member) == depth_of(*found))) {
			rival = member;
		} else if (!*found || depth_of(member) < depth_of(*found)) {
			*found = member;
		}
	}
	return rival && *found ? members_ambiguous(name, *found, rival) : NULL;
}

/* A package's images are for whichever slot they are flashed to. */
struct error *firmware_find(const struct firmware *firmware, const char *name,
			    struct member **found)
{
	TRY(find_exactly(firmware, name, found));
	if (*found || !(str_ends_with(name, "_a") || str_ends_with(name, "_b")))
		return NULL;

	AUTO_FREE char *stem = TRY_ALLOC(strndup(name, strlen(name) - strlen("_a")));

	return find_exactly(firmware, stem, found);
}

struct error *firmware_lacks(const struct firmware *firmware, const char *path, const char *name)
{
	struct error *error = error_fault("member-not-found", "%s holds no %s", path, name);
	AUTO(buf_free) struct buf names = { 0 };

	for (size_t i = 0; i < MIN(firmware->count, MAX_NAMES_SHOWN); i++)
		buf_printf(&names, "%s%s", i ? ", " : "", firmware->items[i]->file);
	error->code = ENOENT;
	error_found(error, "%s%s", names.size ? buf_text(&names) : "no file",
		    firmware->count > MAX_NAMES_SHOWN ? " and more" : "");
	return error;
}

/* A member's own path, that of an archive around it, or one that leaves out what lies between. */
struct error *firmware_select(struct firmware *firmware, size_t first, const char *file,
			      const char *path)
{
	const char *name = str_basename(path);
	size_t kept = first;

	if (firmware->count == first + 1 && !firmware->items[first]->inside)
		return error_code(ENOTDIR, "%s", path);
	for (size_t i = first; i < firmware->count; i++) {
		struct member *member = firmware->items[i];
		const char *rest = str_after(member->path, path);

		member->named = str_equal(rest, "");
		if (rest && (!*rest || *rest == '/' || !*name))
			firmware->items[kept++] = member;
	}

	bool exact = kept > first;

	for (size_t i = first; i < firmware->count && !exact; i++) {
		struct member *member = firmware->items[i];
		const char *rest = str_after(member->file, name);

		/* The pieces of one image are joined later. */
		if (member_is_called(member, name) || (member->is_sparse && rest && *rest == '.') ||
		    (rest && strstr(rest, PIECE_MARK)) || str_after(rest ?: "", DATA_SUFFIX) ||
		    str_equal(rest, LIST_SUFFIX)) {
			member->named = true;
			firmware->items[kept++] = member;
		}
	}
	if (kept == first)
		return firmware_lacks(firmware, file, path + strlen(file) + 1);
	firmware->count = kept;
	return NULL;
}
