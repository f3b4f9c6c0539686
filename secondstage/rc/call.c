/* Runs the blocking part of a command in a child, so that PID 1 keeps serving. */
#include "secondstage/rc/call.h"

#include <sys/mman.h>

void rc_call_resume(struct rc_call *call, struct error *error)
{
	call->host->resume(call, error);
}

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
	result->stop_fault[sizeof(result->stop_fault) - 1] = '\0';
	if (!*result->message)
		return NULL;

	struct error *error = error_new("%s", result->message);

	error->code = result->code;
	return error;
}

struct error *rc_exit_error(const char *subject, const siginfo_t *info)
{
	return error_new("%s %s %d", subject, loop_child_ending(info), info->si_status);
}

static void child_exited(struct loop_child *child, const siginfo_t *info)
{
	struct rc_call *call = CONTAINER_OF(child, struct rc_call, child);
	bool clean = loop_child_succeeded(info);

	call->result = *call->shared;
	munmap(call->shared, sizeof(*call->shared));
	rc_call_resume(call,
		       clean ? rc_result_error(&call->result) : rc_exit_error("its process", info));
}

struct job {
	struct rc_call *call;
	rc_function *work;
};

static void be_child(void *context)
{
	const struct job *job = context;
	struct rc_call *call = job->call;

	call->may_block = true;
	rc_result_store(&call->result, job->work(call));
	*call->shared = call->result;
}

struct error *rc_call_in_child(struct rc_call *call, rc_function *work)
{
	if (call->may_block)
		return work(call);
	call->shared = mmap(NULL, sizeof(*call->shared), PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (call->shared == MAP_FAILED)
		return error_no_memory();
	call->child.exited = child_exited;

	struct error *error = loop_child_start(&call->child, be_child, &(struct job){ call, work });

	if (error)
		munmap(call->shared, sizeof(*call->shared));
	call->held = !error;
	return error;
}
