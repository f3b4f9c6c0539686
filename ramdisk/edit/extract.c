/*
 * Extracts archives. Nothing that exists is ever replaced, and no link is ever followed, so an
 * entry can only add a name to a directory that was made here.
 */
#include "ramdisk/edit/extract.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>

#include "common/cli/progress.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "ramdisk/edit/host_files.h"

#define DIR_MODE 0755
#define ASIDE_MODE 0644

struct extraction {
	int at;
	const char *name;
	struct arena *arena;
	const char **holders; /* for each group of hard links, the file that has the contents */
	size_t set_aside;
};

struct error *extract_file(int at, const char *name, mode_t mode, struct span data)
{
	AUTO_FD int fd =
		openat(at, name, O_WRONLY | O_CREAT | O_EXCL | O_NOFOLLOW | O_CLOEXEC, mode);

	TRY_SYS(fd, "%s", name);
	TRY(fd_write_all(fd, name, data.data, data.size));
	TRY_SYS(close(fd_take(&fd)), "%s", name);
	return NULL;
}

/* Replaces `*directory` by its child, which is made if need be. */
static struct error *enter(int *dir, const char *name)
{
	if (mkdirat(*dir, name, DIR_MODE) < 0 && errno != EEXIST)
		return error_errno("%s", name);
	int child = openat(*dir, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);

	TRY_SYS(child, "%s", name);
	close(*dir);
	*dir = child;
	return NULL;
}

static struct error *make_leaf(const struct extraction *job, int dir, const char *leaf,
			       const struct cpio_entry *entry)
{
	const char *holder = job->holders[entry->hard_link];

	if (S_ISLNK(entry->mode)) {
		const char *target =
			TRY_ALLOC(arena_copy(job->arena, entry->data.data, entry->data.size));

		TRY_SYS(symlinkat(target, dir, leaf), "%s", leaf);
	} else if (holder) {
		TRY_SYS(linkat(job->at, holder, dir, leaf, 0), "%s", leaf);
	} else {
		/* The real mode is in the manifest. Here all is editable, and nothing setuid. */
		return extract_file(dir, leaf, (entry->mode & DIR_MODE) | S_IRUSR | S_IWUSR,
				    entry->data);
	}
	return NULL;
}

static struct error *make_in_place(const struct extraction *job, const char *path,
				   const struct cpio_entry *entry)
{
	AUTO_FD int dir = fcntl(job->at, F_DUPFD_CLOEXEC, 0);
	AUTO_FREE char *parts = TRY_ALLOC(strdup(path));
	char *rest = parts;
	const char *leaf = str_token(&rest, "/");

	TRY_SYS(dir, "%s", job->name);
	for (const char *next; (next = str_token(&rest, "/")); leaf = next)
		TRY(enter(&dir, leaf));
	return S_ISDIR(entry->mode) ? enter(&dir, leaf) : make_leaf(job, dir, leaf, entry);
}

/* Another entry is in the way, or this filesystem has no such names or links. */
static bool is_obstacle(int code)
{
	static const int codes[] = { EEXIST, ENOTDIR, ELOOP,  ENAMETOOLONG, ENOENT,  EPERM,
				     EACCES, EMLINK,  EINVAL, EILSEQ,       ENOTSUP, ENOSYS };

	for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
		if (code == codes[i])
			return true;
	}
	return false;
}

/* Sets `*path` to where the entry went, or to NULL. */
static struct error *try_in_place(const struct extraction *job, const struct cpio_entry *entry,
				  const char **path)
{
	uint32_t mode = entry->mode;
	char *clean;

	*path = NULL;
	TRY(host_path_clean(entry->path, job->arena, &clean));
	if (!clean || !(S_ISREG(mode) || S_ISLNK(mode) || (S_ISDIR(mode) && !entry->data.size)))
		return NULL;
	const char *inside = TRY_ALLOC(arena_printf(job->arena, "%s/%s", job->name, clean));
	struct error *error = make_in_place(job, inside, entry);

	if (error && !is_obstacle(error->code))
		return error_context(error, "%s", job->name);
	*path = error ? NULL : inside;
	error_free(error);
	return NULL;
}

static struct error *set_aside(struct extraction *job, size_t index, struct manifest_entry *listed)
{
	const struct cpio_entry *entry = &listed->entry;
	const char *dir = TRY_ALLOC(arena_printf(job->arena, "%s.aside", job->name));

	job->set_aside++;
	listed->place = entry->data.size ? MANIFEST_IN_SOURCE : MANIFEST_NOWHERE;
	listed->source = job->holders[entry->hard_link];
	if (!entry->data.size || listed->source)
		return NULL;
	if (mkdirat(job->at, dir, DIR_MODE) < 0 && errno != EEXIST)
		return error_errno("%s", dir);
	listed->source = TRY_ALLOC(arena_printf(job->arena, "%s/%zu", dir, index));
	return extract_file(job->at, listed->source, ASIDE_MODE, entry->data);
}

static struct error *extract_entry(struct extraction *job, size_t index,
				   struct manifest_entry *listed)
{
	const struct cpio_entry *entry = &listed->entry;
	const char *path;

	if (manifest_is_node(entry->mode) && !entry->data.size)
		return NULL;
	TRY(try_in_place(job, entry, &path));
	if (!path)
		TRY(set_aside(job, index, listed));
	if (entry->hard_link && !job->holders[entry->hard_link])
		job->holders[entry->hard_link] = path ? path : listed->source;
	return NULL;
}

struct error *extract_archive(int at, const char *name, const struct cpio *cpio,
			      struct arena *arena, struct manifest_entry *listed)
{
	struct extraction job = { .at = at, .name = name, .arena = arena };
	AUTO(progress_end) struct progress progress = progress_start(name, cpio->count);

	job.holders = TRY_ALLOC(arena_array(arena, cpio->count + 1, sizeof(*job.holders)));
	TRY_SYS(mkdirat(at, name, DIR_MODE), "%s", name);
	/* Backwards, so that of two entries with one path, the one that counts gets the place. */
	for (size_t i = cpio->count; i--;) {
		listed[i].entry = cpio->items[i];
		TRY(extract_entry(&job, i, &listed[i]));
		progress_update(&progress, cpio->count - i);
	}
	progress_end(&progress);
	if (job.set_aside)
		log_warning("%s: %zu entries cannot go under their own paths; see \"source\" in %s",
			    name, job.set_aside, MANIFEST_NAME);
	return NULL;
}
