/* Notices the files that were edited, added or deleted in an unpacked ramdisk. */
#include "ramdisk/edit/reconcile.h"

#include <sys/stat.h>

#include "common/log.h"

struct reconciler {
	const struct manifest_archive *archive;
	const char *root;
	struct host_files *files;
	struct cpio found;
	struct map found_by_path;
	struct map listed; /* the manifest's paths, and the directories above them */
	struct map placed; /* the directories that unpacking made */
};

static void reconciler_free(struct reconciler *job)
{
	vec_free(&job->found);
	map_free(&job->found_by_path);
	map_free(&job->listed);
	map_free(&job->placed);
}

const char *reconcile_path(const char *root, const char *name, struct arena *arena)
{
	return *name == '/' ? name : arena_printf(arena, "%s/%s", root, name);
}

/* "" at the top; NULL when memory runs out. */
static char *parent_of(const char *path, struct arena *arena)
{
	const char *slash = strrchr(path, '/');

	return arena_copy(arena, path, slash ? (size_t)(slash - path) : 0);
}

static struct error *scan(struct reconciler *job)
{
	static struct cpio_entry root = { .path = "", .mode = S_IFDIR };
	const char *dir =
		TRY_ALLOC(reconcile_path(job->root, job->archive->dir, &job->files->arena));

	TRY(host_files_scan(job->files, dir, "", &job->found));
	vec_each(entry, &job->found)
		TRY(map_put(&job->found_by_path, entry->path, entry));
	return map_put(&job->found_by_path, root.path, &root);
}

/*
 * An archive need not list its directories, and those made only to hold its files are no addition.
 */
static struct error *account_for(struct reconciler *job, char *path)
{
	while (*path && !map_get(&job->listed, path)) {
		TRY(map_put(&job->listed, path, path));
		path = TRY_ALLOC(parent_of(path, &job->files->arena));
	}
	return NULL;
}

/* A node has no file to delete, so it goes with its directory. */
static struct error *node_survives(struct reconciler *job, const char *path, bool *survives)
{
	const char *parent = TRY_ALLOC(parent_of(path, &job->files->arena));

	*survives = map_get(&job->found_by_path, parent) || !map_get(&job->placed, parent);
	return NULL;
}

static struct error *take_from_dir(struct reconciler *job, struct cpio_entry entry, char *path,
				   struct cpio *cpio)
{
	const struct cpio_entry *found = map_get(&job->found_by_path, path);
	bool survives = found;

	if (S_ISDIR(entry.mode))
		TRY(map_put(&job->placed, path, path));
	if (manifest_is_node(entry.mode)) {
		TRY(node_survives(job, path, &survives));
		return survives ? vec_push(cpio, entry) : NULL;
	}
	TRY(account_for(job, path));
	if (!found) {
		log_info("%s: removed %s", job->archive->dir, path);
		return NULL;
	}
	if ((found->mode ^ entry.mode) & S_IFMT)
		entry = (struct cpio_entry){ .path = entry.path,
					     .mode = found->mode,
					     .uid = entry.uid,
					     .gid = entry.gid,
					     .major = found->major,
					     .minor = found->minor };
	entry.data = found->data;
	return vec_push(cpio, entry);
}

static struct error *take_listed(struct reconciler *job, const struct manifest_entry *listed,
				 struct cpio *cpio)
{
	struct arena *arena = &job->files->arena;
	struct cpio_entry entry = listed->entry;
	char *path;

	TRY(host_path_clean(entry.path, arena, &path));
	if (listed->place == MANIFEST_IN_DIR && path)
		return take_from_dir(job, entry, path, cpio);
	if (listed->place == MANIFEST_IN_DIR && !manifest_is_node(entry.mode))
		return error_fault("manifest-invalid", "%s is outside %s, so it needs a \"source\"",
				   entry.path, job->archive->dir);
	if (path)
		TRY(account_for(job, TRY_ALLOC(parent_of(path, arena))));
	if (listed->source)
		TRY(host_files_read(job->files,
				    TRY_ALLOC(reconcile_path(job->root, listed->source, arena)),
				    &entry.data));
	return vec_push(cpio, entry);
}

/*
 * An editor that saves by renaming changes one name of a file, which then is a file of its own.
 * The names that still agree stay linked, and take their first one's number, as when parsed.
 */
static struct error *split_changed_links(struct cpio *cpio)
{
	/* For each old number, a list of the new ones, which goes on through `next`. */
	AUTO_FREE uint32_t *heads = TRY_ALLOC(calloc(CPIO_MAX_ENTRIES + 1, sizeof(*heads)));
	AUTO_FREE uint32_t *next = TRY_ALLOC(calloc(cpio->count + 1, sizeof(*next)));

	for (uint32_t i = 0; i < cpio->count; i++) {
		struct cpio_entry *entry = &cpio->items[i];
		uint32_t *number = &heads[entry->hard_link];

		if (!entry->hard_link)
			continue;
		while (*number && !span_equal(cpio->items[*number - 1].data, entry->data))
			number = &next[*number];
		if (!*number)
			*number = i + 1;
		entry->hard_link = *number;
	}
	return NULL;
}

struct error *reconcile_archive(const struct manifest_archive *archive, const char *root,
				struct host_files *files, struct cpio *cpio)
{
	AUTO(reconciler_free)
	struct reconciler job = { .archive = archive, .root = root, .files = files };

	TRY(scan(&job));
	for (size_t i = 0; i < archive->entry_count; i++)
		TRY(take_listed(&job, &archive->entries[i], cpio));
	vec_each(entry, &job.found) {
		if (map_get(&job.listed, entry->path))
			continue;
		log_info("%s: added %s", archive->dir, entry->path);
		TRY(vec_push(cpio, *entry));
	}
	return split_changed_links(cpio);
}
