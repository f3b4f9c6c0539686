/* The subcontext's own side: /system/bin/init subcontext CONTEXT FD. */
#include <sys/socket.h>

#include "secondstage/property/property.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/subcontext.h"

static struct error *reply(int socket_fd, struct rc_result *result, struct error *error)
{
	rc_result_store(result, error);
	TRY_SYS(send(socket_fd, result, sizeof(*result), MSG_NOSIGNAL), "cannot answer init");
	return NULL;
}

static struct error *prepare(struct rc_script *script)
{
	/* The children of `readahead` are never waited for. */
	signal(SIGCHLD, SIG_IGN);
	TRY(property_attach(PROPERTY_DIR));
	property_learn_release();
	return rc_script_open(script, rc_verb_find);
}

static struct error *run_request(struct rc_call *call, const char *request, size_t size)
{
	if (request[size - 1] != '\0')
		return error_new("the request is cut short");
	for (const char *word = request; word < request + size; word += strlen(word) + 1)
		TRY(vec_push(&call->words, word));
	TRY(rc_verb_find(&call->words, &call->verb));
	if (!(call->verb->flags & RC_SUBCONTEXT))
		return error_new("only init runs this command");
	return call->verb->run(call);
}

static struct error *answer_requests(int socket_fd, struct rc_script *script)
{
	AUTO_FREE char *request = TRY_ALLOC(malloc(SUBCONTEXT_MAX_REQUEST));

	for (;;) {
		struct rc_call call = { .script = script, .vendor = true, .may_block = true };
		ssize_t size = recv(socket_fd, request, SUBCONTEXT_MAX_REQUEST, 0);

		if (size <= 0)
			return size ? error_errno("cannot hear init") : NULL;

		struct error *error = run_request(&call, request, (size_t)size);

		vec_free(&call.words);
		arena_free(&call.arena);
		TRY(reply(socket_fd, &call.result, error));
	}
}

struct error *subcontext_serve(int socket_fd)
{
	AUTO(rc_script_free)
	struct rc_script script = { .tree = &tree_system, .properties.lookup = rc_live_property };
	struct rc_result greeting = { 0 };

	TRY(reply(socket_fd, &greeting, prepare(&script)));
	return *greeting.message ? NULL : answer_requests(socket_fd, &script);
}
