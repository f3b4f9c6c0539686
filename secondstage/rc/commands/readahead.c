/* readahead PATH [--fully]: fills the page cache from a child that nothing waits for. */
#include <fcntl.h>
#include <ftw.h>
#include <linux/ioprio.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "common/str.h"
#include "secondstage/rc/commands/commands.h"

#define LOWEST_PRIORITY 19
#define WALK_DESCRIPTORS 16

/* nftw passes no context. */
static bool read_fully;

static int read_ahead(const char *path, const struct stat *status, int kind,
		      UNUSED struct FTW *place)
{
	if (kind != FTW_F || !S_ISREG(status->st_mode))
		return 0;

	AUTO_FD int fd = open(path, O_RDONLY | O_CLOEXEC);
	char block[16 * KIB];

	if (fd < 0 || posix_fadvise(fd, 0, 0, POSIX_FADV_WILLNEED))
		log_warning("readahead: cannot read %s", path);
	while (read_fully && fd >= 0 && read(fd, block, sizeof(block)) > 0)
		continue;
	return 0;
}

struct error *rc_readahead(struct rc_call *call)
{
	AUTO_FREE char *path = realpath(rc_argument(call, 1), NULL);

	if (!path)
		return error_errno("%s", rc_argument(call, 1));

	pid_t pid = fork();

	TRY_SYS(pid, "cannot fork");
	if (pid > 0)
		return NULL;
	read_fully = str_equal(rc_argument(call, 2), "--fully");
	loop_reset_signals();
	setpriority(PRIO_PROCESS, 0, LOWEST_PRIORITY);
	syscall(SYS_ioprio_set, IOPRIO_WHO_PROCESS, 0, IOPRIO_CLASS_IDLE << IOPRIO_CLASS_SHIFT);
	_exit(nftw(path, read_ahead, WALK_DESCRIPTORS, FTW_PHYS | FTW_MOUNT) != 0);
}
