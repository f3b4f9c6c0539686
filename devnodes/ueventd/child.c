/* fork and waitpid, with errors. */
#include "devnodes/ueventd/child.h"

#include <signal.h>
#include <sys/wait.h>

#include "common/file.h"
#include "common/log.h"

struct error *child_start(child_work *work, void *context, pid_t *pid)
{
	sigset_t none;
	pid_t child = fork();

	TRY_SYS(child, "cannot start a process");
	*pid = child;
	if (child)
		return NULL;
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	_exit(log_failure(LEVEL_ERROR, work(context)));
}

struct error *child_wait(pid_t pid, const char *name)
{
	int status;

	TRY_SYS(RETRY_INTERRUPTED(waitpid(pid, &status, 0)), "cannot wait for %s", name);
	if (WIFSIGNALED(status))
		return error_fault("child-killed", "%s was killed by signal %d", name,
				   WTERMSIG(status));
	return status ? error_new("%s exited with status %d", name, WEXITSTATUS(status)) : NULL;
}
