/*
 * An overlayfs works with the rights of the domain that mounted it, and the first stage's has
 * almost none. The helper mounts each again, which it can only do from a copy that lies on none of
 * them.
 */
#include "secondstage/update/remounter.h"

#include <fcntl.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/mounts.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "firststage/early.h"
#include "fsmount/update/remount.h"

#define COPY EARLY_RESOURCES "/overlay_remounter"
#define MAX_SIZE (64 * MIB)

static struct error *copy_helper(void)
{
	AUTO(buf_free) struct buf program = { 0 };

	TRY(file_read(REMOUNT_HELPER, MAX_SIZE, &program));

	AUTO_FD int fd = open(COPY, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0755);

	TRY_SYS(fd, "cannot create " COPY);
	return fd_write_all(fd, COPY, program.data, program.size);
}

static struct error *run(void)
{
	TRY(copy_helper());
	TRY(label_restore(COPY, 0));

	AUTO_FD int fd = open(COPY, O_RDONLY | O_CLOEXEC);

	TRY_SYS(fd < 0 ? fd : unlink(COPY), COPY);
	fexecve(fd, (char *[]){ COPY, NULL }, environ);
	return error_errno("cannot run " COPY);
}

struct error *remounter_run_if_needed(void)
{
	AUTO(mounts_free) struct mounts mounts = { 0 };

	if (!release_is_debug_build() || access(REMOUNT_HELPER, F_OK))
		return NULL;
	TRY(mounts_read(&mounts, &tree_system));
	vec_each(row, &mounts)
		if (str_equal(row->type, "overlay"))
			return run();
	return NULL;
}
