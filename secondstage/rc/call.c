/* Runs the blocking part of a command in a child, so that PID 1 keeps serving. */
#include "secondstage/rc/call.h"

#include <sys/mman.h>

void rc_result_store(struct rc_result *result, struct error *error)
{
	if (!error)
		return;
	result->code = error->code;
	error_describe(error, result->message, sizeof(result->message));
	error_free(error);
}

struct error *rc_result_error(struct rc_result *result)
{
	/* The writer may have had fewer rights than init. */
	result->message[sizeof(result->message) - 1] = '\0';
	result->recovery_reason[sizeof(result->recovery_reason) - 1] = '\0';
	if (!*result->message)
		return NULL;

	struct error *error = error_new("%s", result->message);

	error->code = result->code;
	return error;
}

struct error *rc_exit_error(const char *subject, const siginfo_t *info)
{
	return error_new("%s %s %d", subject,
			 info->si_code == CLD_EXITED ? "exited with status"
						     : "was killed by signal",
			 info->si_status);
}

static void child_exited(struct loop_child *child, const siginfo_t *info)
{
	struct rc_call *call = CONTAINER_OF(child, struct rc_call, child);
	bool clean = info->si_code == CLD_EXITED && info->si_status == 0;

	call->result = *call->shared;
	munmap(call->shared, sizeof(*call->shared));
	rc_call_resume(call,
		       clean ? rc_result_error(&call->result) : rc_exit_error("its process", info));
}

static NORETURN void be_child(struct rc_call *call, rc_function *work)
{
	loop_reset_signals();
	call->may_block = true;
	rc_result_store(&call->result, work(call));
	*call->shared = call->result;
	_exit(EXIT_SUCCESS);
}

struct error *rc_call_in_child(struct rc_call *call, rc_function *work)
{
	if (call->may_block)
		return work(call);
	call->shared = mmap(NULL, sizeof(*call->shared), PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (call->shared == MAP_FAILED)
		return error_no_memory();

	pid_t pid = fork();

	if (pid == 0)
		be_child(call, work);
	if (pid < 0) {
		struct error *error = error_errno("cannot fork");

		munmap(call->shared, sizeof(*call->shared));
		return error;
	}
	call->child = (struct loop_child){ .pid = pid, .exited = child_exited };
	loop_child_add(&call->child);
	call->held = true;
	return NULL;
}
