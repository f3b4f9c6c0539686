/*
 * Init's side of the subcontext. The helper starts on first use, and its first message says whether
 * it is ready. After a failed start, commands fail with that cause for a time that doubles.
 */
#include "secondstage/rc/subcontext.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>

#include "secondstage/selinux/selinux.h"
#include "secondstage/startup/namespaces.h"

#define PROGRAM "/system/bin/init"
#define LONGEST_PAUSE_SECONDS 64

static struct {
	struct loop_watch watch;
	struct loop_child child; /* its pid is 0 while there is no helper */
	bool connected, ready;
	struct rc_call *waiting; /* oldest first, as the replies come */
	struct error *failure;   /* why the last start failed */
	unsigned pause_seconds;
	uint64_t retry_at;
} helper;

bool subcontext_wanted(void)
{
	return label_active();
}

struct error *subcontext_no_domain(void)
{
	struct error *error = error_fault("policy-no-vendor-init",
					  "the policy has no " SELINUX_VENDOR_INIT_CONTEXT
					  ", the domain for the file commands of vendor scripts");

	error_fix(error, "declare vendor_init in the platform's policy");
	return error;
}

static void disconnect(void)
{
	if (!helper.connected)
		return;
	helper.connected = false;
	loop_watch_remove(&helper.watch);
	close(helper.watch.fd);
}

void subcontext_stop(void)
{
	if (helper.child.pid)
		kill(helper.child.pid, SIGKILL);
}

static void take_reply(struct rc_result *result)
{
	struct rc_call *call = helper.waiting;
	struct error *error = rc_result_error(result);

	if (!helper.ready) {
		error_free(helper.failure);
		helper.failure = error;
		helper.ready = !error;
	} else if (call) {
		helper.waiting = call->next_waiter;
		call->result = *result;
		rc_call_resume(call, error);
	} else {
		error_free(error);
	}
}

static void read_replies(UNUSED struct loop_watch *watch, UNUSED uint32_t events)
{
	while (helper.connected) {
		struct rc_result result;
		ssize_t size = recv(helper.watch.fd, &result, sizeof(result), MSG_DONTWAIT);

		if (size == (ssize_t)sizeof(result))
			take_reply(&result);
		else if (size < 0 && errno == EAGAIN)
			return;
		/* A helper that left a request unread reports a reset before its last reply. */
		else if (size >= 0 || errno != ECONNRESET)
			disconnect();
	}
	subcontext_stop();
}

static void back_off(const siginfo_t *info)
{
	helper.failure = helper.failure ? helper.failure : rc_exit_error("it", info);
	helper.failure =
		error_name(error_context(helper.failure, "the vendor_init helper cannot start"),
			   "rc-subcontext-failed");
	helper.pause_seconds = MIN(MAX(2 * helper.pause_seconds, 1), LONGEST_PAUSE_SECONDS);
	helper.retry_at = clock_ns() + helper.pause_seconds * NS_PER_SECOND;
	log_error("%s; no new try for %u s", helper.failure->message, helper.pause_seconds);
}

static void helper_exited(UNUSED struct loop_child *child, const siginfo_t *info)
{
	read_replies(&helper.watch, EPOLLIN);
	disconnect();

	struct rc_call *orphans = TAKE(helper.waiting);
	bool was_ready = helper.ready;

	helper.child.pid = 0;
	helper.ready = false;
	if (was_ready)
		helper.pause_seconds = 0;
	else
		back_off(info);
	while (orphans) {
		struct rc_call *call = orphans;

		orphans = call->next_waiter;
		rc_call_resume(call, was_ready ? rc_exit_error("the vendor_init helper", info)
					       : error_copy(helper.failure));
	}
}

static struct error *exec_helper(int socket_fd)
{
	char number[sizeof("2147483647")];

	snprintf(number, sizeof(number), "%d", socket_fd);
	TRY_SYS(fcntl(socket_fd, F_SETFD, 0), "cannot pass on its socket");
	TRY(namespaces_enter(false));

	struct error *error = selinux_exec_as(SELINUX_VENDOR_INIT_CONTEXT);

	if (error && error->code == EINVAL) {
		error_free(error);
		return subcontext_no_domain();
	}
	TRY(error);
	execl(PROGRAM, PROGRAM, SUBCONTEXT_ROLE, SELINUX_VENDOR_INIT_CONTEXT, number, NULL);
	return error_errno("cannot run " PROGRAM " as " SELINUX_VENDOR_INIT_CONTEXT);
}

static NORETURN void be_helper(void *context)
{
	int socket_fd = *(const int *)context;
	struct rc_result result = { 0 };

	rc_result_store(&result, exec_helper(socket_fd));
	send(socket_fd, &result, sizeof(result), MSG_NOSIGNAL);
	_exit(EXIT_FAILURE);
}

static struct error *start_helper(void)
{
	int pair[2];

	TRY_SYS(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair),
		"cannot make a socket");

	AUTO_FD int ours = pair[0];
	AUTO_FD int theirs = pair[1];

	helper.watch = (struct loop_watch){ ours, read_replies };
	TRY(loop_watch_add(&helper.watch, EPOLLIN));
	helper.child.exited = helper_exited;

	struct error *error = loop_child_start(&helper.child, be_helper, &theirs);

	if (error) {
		loop_watch_remove(&helper.watch);
		return error;
	}
	helper.watch.fd = fd_take(&ours);
	helper.connected = true;
	error_free(TAKE(helper.failure));
	return NULL;
}

struct error *subcontext_send(struct rc_call *call)
{
	AUTO(buf_free) struct buf request = { 0 };
	struct rc_call **last = &helper.waiting;

	vec_each(word, &call->words)
		buf_append(&request, *word, strlen(*word) + 1);
	TRY(buf_check(&request));
	if (request.size > SUBCONTEXT_MAX_REQUEST)
		return error_new("a vendor script's command may be at most %d bytes long",
				 (int)SUBCONTEXT_MAX_REQUEST);
	if (!helper.child.pid && helper.failure && clock_ns() < helper.retry_at)
		return error_copy(helper.failure);
	if (!helper.child.pid)
		TRY(start_helper());
	/* If the helper has just died, the call learns why once it is reaped. */
	if (helper.connected &&
	    send(helper.watch.fd, request.data, request.size, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 &&
	    errno != EPIPE && errno != ECONNRESET)
		return error_errno("cannot reach the vendor_init helper");
	while (*last)
		last = &(*last)->next_waiter;
	*last = call;
	call->held = true;
	return NULL;
}
