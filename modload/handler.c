/* Runs a handler as its user, and collects what it prints. */
#include "modload/handler.h"

#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "common/android/ids.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "modload/index_edit.h"

#define MAX_OUTPUT (64 * KIB)

static NORETURN void become(const char **argv, uid_t user, int output)
{
	sigset_t none;

	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	if (dup2(output, STDOUT_FILENO) >= 0 && !setuid(user))
		execv(argv[0], (char **)argv);
	log_failure(LEVEL_ERROR, error_errno("running %s", argv[0]));
	_exit(127);
}

/* A socket and not a pipe, since that is what SELinux policies let a handler write to. */
static struct error *capture(const char **argv, uid_t user, struct buf *output)
{
	const char *program = argv[0];
	int ends[2], status;

	TRY_SYS(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), "making a socket");

	pid_t child = fork();

	if (!child)
		become(argv, user, ends[1]);
	close(ends[1]);

	AUTO(error_release)
	struct error *error = child < 0 ? error_errno("starting %s", program)
					: fd_read_all(ends[0], program, MAX_OUTPUT, output);

	close(ends[0]);
	if (child > 0)
		TRY_SYS(RETRY_INTERRUPTED(waitpid(child, &status, 0)), "waiting for %s", program);
	if (error || child < 0 || !status)
		return TAKE(error);
	if (WIFSIGNALED(status))
		return error_new("%s was killed by signal %d", program, WTERMSIG(status));
	return error_new("%s exited with status %d", program, WEXITSTATUS(status));
}

/* As in AOSP, quotes are dropped and group nothing. */
static struct error *split(struct arena *arena, const char *command, struct strvec *words)
{
	char *rest = TRY_ALLOC(arena_alloc(arena, strlen(command) + 1));

	for (char *end = rest; *command; command++)
		if (*command != '"')
			*end++ = *command;
	for (const char *word; (word = str_word(&rest));)
		TRY(vec_push(words, word));
	return words->count < 2 ? error_new("it names no program") : vec_push(words, NULL);
}

static struct error *run_handler(struct arena *arena, struct module *module)
{
	AUTO(ids_free) struct ids ids = { 0 };
	AUTO(vec_free) struct strvec words = { 0 };
	AUTO(buf_free) struct buf output = { 0 };
	uid_t user;

	TRY(split(arena, module->handler, &words));
	TRY(ids_load(&ids, &tree_system));
	TRY(ids_user(&ids, words.items[0], &user));
	TRY(capture(words.items + 1, user, &output));
	module_set_options(module, str_trim(TRY_ALLOC(arena_strdup(arena, buf_text(&output)))));
	return NULL;
}

void module_run_handlers(struct module_index *index)
{
	vec_each(each, &index->modules) {
		struct module *module = *each;
		struct error *error = module->handler ? run_handler(&index->arena, module) : NULL;

		if (error)
			log_failure(LEVEL_WARNING,
				    error_context(error, "dyn_options of %s", module->name));
	}
}
