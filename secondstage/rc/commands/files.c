/* Commands on single files. None follows a link in the last part of a path that it changes. */
#include <fcntl.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "secondstage/rc/commands/commands.h"

#define COPY_LIMIT (64 * MIB)
#define WRITE_FLAGS (O_WRONLY | O_TRUNC | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC)

static const struct {
	const char *name;
	unsigned flags;
} restorecon_options[] = {
	{ "--recursive", LABEL_RECURSE },
	{ "--skip-ce", LABEL_SKIP_CE },
	{ "--cross-filesystems", LABEL_CROSS_FILESYSTEMS },
	{ "--force", LABEL_FORCE },
	{ "--data-data", 0 },
};

struct error *rc_parse_mode(const char *text, mode_t *mode)
{
	uint64_t value;

	if (!str_to_u64(text, 8, &value) || value > (S_IFMT | RC_MODE_BITS))
		return rc_bad_argument("\"%s\" is not an octal mode", text);
	*mode = (mode_t)value & RC_MODE_BITS;
	return NULL;
}

struct error *rc_check_chmod(struct rc_call *call)
{
	mode_t mode;

	return rc_parse_mode(rc_argument(call, 1), &mode);
}

struct error *rc_chmod(struct rc_call *call)
{
	mode_t mode;

	TRY(rc_parse_mode(rc_argument(call, 1), &mode));
	return file_set_mode(rc_argument(call, 2), mode);
}

static struct error *parse_owner(const struct rc_call *call, uid_t *uid, gid_t *gid)
{
	*gid = (gid_t)-1;
	TRY(ids_user(&call->script->ids, rc_argument(call, 1), uid));
	return rc_argument(call, 3) ? ids_group(&call->script->ids, rc_argument(call, 2), gid)
				    : NULL;
}

struct error *rc_check_chown(struct rc_call *call)
{
	uid_t uid;
	gid_t gid;

	return parse_owner(call, &uid, &gid);
}

struct error *rc_chown(struct rc_call *call)
{
	uid_t uid;
	gid_t gid;

	TRY(parse_owner(call, &uid, &gid));
	TRY_SYS(lchown(rc_last_argument(call), uid, gid), "%s", rc_last_argument(call));
	return NULL;
}

static struct error *create_labelled(const char *path, int *fd)
{
	TRY(label_create_for(path, S_IFREG));
	*fd = open(path, WRITE_FLAGS | O_CREAT, 0600);

	struct error *error = *fd < 0 ? error_errno("%s", path) : NULL;

	log_failure(LEVEL_ERROR, label_create_as(NULL));
	return error;
}

/* Most writes go to kernel settings, so the costly label lookup waits until a file is missing. */
static struct error *write_file(const char *path, const void *data, size_t size)
{
	AUTO_FD int fd = open(path, WRITE_FLAGS);

	if (fd < 0 && errno != ENOENT)
		return error_errno("%s", path);
	if (fd < 0)
		TRY(create_labelled(path, &fd));
	return fd_write_all(fd, path, data, size);
}

struct error *rc_write(struct rc_call *call)
{
	const char *content = rc_argument(call, 2);

	return write_file(rc_argument(call, 1), content, strlen(content));
}

struct error *rc_vet_mode(const char *path, mode_t mode)
{
	if (S_ISLNK(mode))
		return error_fault("rc-insecure-file", "%s is refused: it is a symbolic link",
				   path);
	if (!(mode & (S_IWGRP | S_IWOTH)))
		return NULL;

	struct error *error = error_fault("rc-insecure-file",
					  "%s is refused: its mode %04o lets others write to it",
					  path, mode & RC_MODE_BITS);

	error_fix(error, "chmod go-w");
	return error;
}

struct error *rc_vet_file(const char *path)
{
	struct stat status;

	TRY_SYS(lstat(path, &status), "%s", path);
	return rc_vet_mode(path, status.st_mode);
}

/* The source may lie in another user's directory, so what is judged is the file that was opened. */
struct error *rc_copy(struct rc_call *call)
{
	const char *source = rc_argument(call, 1);
	AUTO(buf_free) struct buf content = { 0 };
	AUTO_FD int fd = open(source, O_RDONLY | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC);
	struct stat status;

	TRY_SYS(fd, "%s", source);
	TRY_SYS(fstat(fd, &status), "%s", source);
	TRY(rc_vet_mode(source, status.st_mode));
	TRY(fd_read_all(fd, source, COPY_LIMIT, &content));
	return write_file(rc_argument(call, 2), content.data, content.size);
}

/* It moves tasks between control groups, where some lines are always refused. */
struct error *rc_copy_per_line(struct rc_call *call)
{
	AUTO(buf_free) struct buf content = { 0 };

	TRY(file_read(rc_argument(call, 1), COPY_LIMIT, &content));

	char *rest = (char *)content.data;

	for (const char *line; rest && (line = str_token(&rest, "\n"));)
		log_failure(LEVEL_DEBUG, write_file(rc_argument(call, 2), line, strlen(line)));
	return NULL;
}

struct error *rc_rm(struct rc_call *call)
{
	TRY_SYS(unlink(rc_argument(call, 1)), "%s", rc_argument(call, 1));
	return NULL;
}

struct error *rc_rmdir(struct rc_call *call)
{
	TRY_SYS(rmdir(rc_argument(call, 1)), "%s", rc_argument(call, 1));
	return NULL;
}

struct error *rc_symlink(struct rc_call *call)
{
	const char *path = rc_argument(call, 2);

	TRY(label_create_for(path, 0));

	struct error *error = symlink(rc_argument(call, 1), path) ? error_errno("%s", path) : NULL;

	log_failure(LEVEL_ERROR, label_create_as(NULL));
	return error;
}

static struct error *add_restorecon_option(const char *word, unsigned *flags)
{
	for (size_t i = 0; i < ARRAY_SIZE(restorecon_options); i++) {
		if (str_equal(word, restorecon_options[i].name)) {
			*flags |= restorecon_options[i].flags;
			return NULL;
		}
	}
	return rc_bad_argument("unknown option %s", word);
}

static struct error *parse_restorecon(const struct rc_call *call, unsigned *flags,
				      size_t *first_path)
{
	*flags = str_ends_with(call->words.items[0], "_recursive") ? LABEL_RECURSE : 0;
	*first_path = 1;
	for (size_t i = 1; i < call->words.count; i++) {
		if (!str_after(rc_argument(call, i), "--"))
			continue;
		if (i != (*first_path)++)
			return rc_bad_argument("%s must come before the paths",
					       rc_argument(call, i));
		TRY(add_restorecon_option(rc_argument(call, i), flags));
	}
	return NULL;
}

struct error *rc_check_restorecon(struct rc_call *call)
{
	unsigned flags;
	size_t first_path;

	return parse_restorecon(call, &flags, &first_path);
}

static struct error *restore_labels(struct rc_call *call)
{
	struct error *first = NULL;
	unsigned flags;
	size_t at;

	TRY(parse_restorecon(call, &flags, &at));
	for (; at < call->words.count; at++) {
		struct error *error =
			label_restore(rc_argument(call, at), flags | LABEL_IF_PRESENT);

		if (first)
			log_failure_at(LEVEL_ERROR, call->file, call->line, error);
		else
			first = error;
	}
	return first;
}

/* A walk over all of /data takes long. */
struct error *rc_restorecon(struct rc_call *call)
{
	unsigned flags;
	size_t first_path;

	TRY(parse_restorecon(call, &flags, &first_path));
	return (flags & LABEL_RECURSE) && label_active() ? rc_call_in_child(call, restore_labels)
							 : restore_labels(call);
}
