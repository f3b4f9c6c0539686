/* Finds a member by its name, and opens one for a verb that reads a single image. */
#include <errno.h>

#include "common/image/container/members.h"
#include "common/image/offline/sparse.h"
#include "common/log.h"
#include "common/str.h"

#define MAX_NAMES_SHOWN 40

struct chosen {
	struct image image;
	struct firmware firmware;
	struct member *member;
};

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

static struct error *ambiguous(const char *name, const struct member *a, const struct member *b)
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
	return rival && *found ? ambiguous(name, *found, rival) : NULL;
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
		    (rest && strstr(rest, "sparsechunk")) || str_after(rest ?: "", ".new.dat") ||
		    str_equal(rest, ".transfer.list")) {
			member->named = true;
			firmware->items[kept++] = member;
		}
	}
	if (kept == first)
		return firmware_lacks(firmware, file, path + strlen(file) + 1);
	firmware->count = kept;
	return NULL;
}

static struct error *choose(struct chosen *chosen, const char *path, const char *const *defaults)
{
	struct firmware *firmware = &chosen->firmware;

	if (firmware->count == 1) {
		chosen->member = firmware->items[0];
		return NULL;
	}
	if (firmware->count && firmware->items[0]->named)
		return ambiguous(path, firmware->items[0], firmware->items[1]);
	for (; defaults && *defaults && !chosen->member; defaults++)
		TRY(firmware_find(firmware, *defaults, &chosen->member));
	if (chosen->member) {
		log_info("reading %s; for another image, give %s/NAME", chosen->member->path, path);
		return NULL;
	}

	struct error *error = firmware_lacks(firmware, path, "one obvious image for this command");

	error_fix(error, "name the image, as %s/NAME", path);
	return error;
}

static struct error *read_chosen(struct image *image, uint64_t offset, void *data, size_t size)
{
	return image_read(CONTAINER_OF(image, struct chosen, image)->member->image, offset, data,
			  size);
}

static void release_chosen(struct image *image)
{
	firmware_close(&CONTAINER_OF(image, struct chosen, image)->firmware);
}

static const struct image_ops chosen_ops = { .read = read_chosen, .release = release_chosen };

struct error *firmware_open_image(const char *path, const char *const *defaults,
				  struct image **image)
{
	struct chosen *chosen = TRY_ALLOC(image_alloc(sizeof(*chosen), &chosen_ops, path, 0));
	AUTO(image_close) struct image *made = &chosen->image;
	struct image *inner;

	TRY(firmware_add(&chosen->firmware, path));
	TRY(firmware_finish(&chosen->firmware));
	TRY(choose(chosen, path, defaults));
	if (!chosen->member->wrapped)
		return sparse_open(path, image);
	TRY(member_open(&chosen->firmware, chosen->member, &inner));
	if (inner->size <= FIRMWARE_QUICK_CHECK_SIZE)
		TRY(member_check(chosen->member));
	made->name = chosen->member->path;
	made->size = inner->size;
	*image = TAKE(made);
	return NULL;
}

struct error *firmware_open_contents(const char *path, struct image **image)
{
	return access(path, F_OK) && errno == ENOTDIR ? firmware_open_image(path, NULL, image)
						      : sparse_open(path, image);
}

const char *firmware_image_origin(const struct image *image)
{
	return image->ops == &chosen_ops ? ((const struct chosen *)image)->member->origin : NULL;
}
