/* Keeps the persistent file on the disk, whole at every moment. */
#include "secondstage/property/persistent.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "common/tree.h"
#include "secondstage/property/property.h"

#define SAVED_FILE "persistent_properties"
#define NEW_FILE SAVED_FILE ".tmp"
#define DAMAGED_FILE SAVED_FILE ".damaged"
#define SAVED_SIZE_MAX (4 * MIB)

#define READ_FLAGS (O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC)

static struct error *write_new_file(int dir, const struct buf *bytes)
{
	AUTO_FD int fd =
		openat(dir, NEW_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);

	TRY_SYS(fd, "cannot create " NEW_FILE);
	TRY(fd_write_all(fd, NEW_FILE, bytes->data, bytes->size));
	TRY_SYS(fsync(fd), "cannot flush " NEW_FILE);
	return NULL;
}

static struct error *save(int dir, const struct persistent *saved)
{
	AUTO(buf_free) struct buf bytes = { 0 };

	TRY(persistent_format(saved, &bytes));
	if (bytes.size > SAVED_SIZE_MAX)
		return error_code(EFBIG, SAVED_FILE " would pass 4 MiB");
	TRY(write_new_file(dir, &bytes));
	TRY_SYS(renameat(dir, NEW_FILE, dir, SAVED_FILE), "cannot replace " SAVED_FILE);
	TRY_SYS(fsync(dir), "cannot flush the directory");
	return NULL;
}

/* A damaged file gives what it can and is set aside, so that saving works again. */
static struct error *read_saved(int dir, struct persistent *saved, bool *whole)
{
	AUTO(buf_free) struct buf bytes = { 0 };
	AUTO_FD int fd = openat(dir, SAVED_FILE, READ_FLAGS);

	*whole = false;
	if (fd < 0)
		return errno == ENOENT ? NULL : error_errno("cannot open " SAVED_FILE);
	TRY(fd_read_all(fd, SAVED_FILE, SAVED_SIZE_MAX, &bytes));

	struct error *error = persistent_parse(saved, (struct span){ bytes.data, bytes.size });

	*whole = !error;
	if (!error_is(error, "persistent-damaged"))
		return error;
	log_failure(LEVEL_ERROR, error_context(error, SAVED_FILE " is kept as " DAMAGED_FILE));
	TRY_SYS(renameat(dir, SAVED_FILE, dir, DAMAGED_FILE), "cannot move " SAVED_FILE);
	return NULL;
}

static struct error *read_old_file(int dir, const char *name, struct persistent *saved)
{
	AUTO(buf_free) struct buf value = { 0 };
	AUTO_FD int fd = openat(dir, name, READ_FLAGS);
	struct stat file;

	TRY_SYS(fd, "cannot open %s", name);
	TRY_SYS(fstat(fd, &file), "cannot examine %s", name);
	if (!S_ISREG(file.st_mode) || (file.st_mode & (S_IRWXG | S_IRWXO)) || file.st_nlink != 1 ||
	    file.st_uid != geteuid() || file.st_gid != getegid())
		return error_new("%s is ignored: it must be a file private to init", name);
	TRY(fd_read_all(fd, name, PROPERTY_VALUE_MAX, &value));
	return persistent_put(saved, name, buf_text(&value));
}

/* Before Android 9 each property had a file of its own. This also makes a first, empty file. */
static struct error *convert_old_files(int dir, const char *path, struct persistent *saved)
{
	AUTO(vec_free) struct strvec names = { 0 };
	AUTO(vec_free) struct strvec converted = { 0 };

	TRY(tree_list(&tree_system, path, &saved->arena, &names));
	vec_each(name, &names)
		if (str_after(*name, "persist.") &&
		    !log_failure(LEVEL_WARNING, read_old_file(dir, *name, saved)))
			TRY(vec_push(&converted, *name));
	TRY(save(dir, saved));
	vec_each(name, &converted)
		TRY_SYS(unlinkat(dir, *name, 0), "cannot remove %s", *name);
	return NULL;
}

/* Only a persist.* name can be staged, since the file may hold no other. */
static struct error *apply_staged(int dir, struct persistent *saved)
{
	AUTO(vec_free) VEC(struct persistent_record *) staged = { 0 };
	size_t kept = 0;

	vec_each(record, &saved->records)
		if (str_after((*record)->name, PERSISTENT_STAGED_PREFIX))
			TRY(vec_push(&staged, *record));
	vec_each(record, &saved->records)
		if (!str_after((*record)->name, PERSISTENT_STAGED_PREFIX))
			saved->records.items[kept++] = *record;
	saved->records.count = kept;
	vec_each(record, &staged) {
		const char *name = (*record)->name + strlen(PERSISTENT_STAGED_PREFIX);

		map_remove(&saved->by_name, (*record)->name);
		if (str_after(name, "persist."))
			TRY(persistent_put(saved, name, (*record)->value));
		else
			log_warning("%s is dropped: only persist.* can be staged", (*record)->name);
	}
	return staged.count ? save(dir, saved) : NULL;
}

static struct error *open_dir(const char *path, int *dir)
{
	*dir = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	TRY_SYS(*dir, "cannot open %s", path);
	return NULL;
}

struct error *persistent_load(struct persistent *saved, const char *dir)
{
	AUTO_FD int fd = -1;
	bool whole;

	TRY(open_dir(dir, &fd));
	TRY_IN(read_saved(fd, saved, &whole), "%s", dir);
	if (!whole)
		TRY_IN(convert_old_files(fd, dir, saved), "%s", dir);
	TRY_IN(apply_staged(fd, saved), "%s", dir);
	return NULL;
}

static struct error *recover(void *saved, const char *name, const char *value)
{
	return str_after(name, "persist.") ? persistent_put(saved, name, value) : NULL;
}

/* The file is read again each time: writes are rare, and /data may have been mounted anew. */
struct error *persistent_update(const char *dir, const char *name, const char *value)
{
	AUTO(persistent_free) struct persistent saved = { 0 };
	AUTO_FD int fd = -1;
	bool whole;

	TRY(open_dir(dir, &fd));
	TRY_IN(read_saved(fd, &saved, &whole), "%s", dir);
	if (!whole)
		TRY(property_each(recover, &saved));

	const struct persistent_record *old = map_get(&saved.by_name, name);

	if (whole && old && str_equal(old->value, value))
		return NULL;
	TRY(persistent_put(&saved, name, value));
	TRY_IN(save(fd, &saved), "%s", dir);
	return NULL;
}
