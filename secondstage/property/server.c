/* Serves the property sockets. No call here waits for a client. */
#include "secondstage/property/server.h"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "secondstage/loop.h"
#include "secondstage/property/client.h"
#include "secondstage/property/protocol.h"
#include "secondstage/property/restorecon.h"
#include "secondstage/property/store.h"
#include "secondstage/selinux/selinux.h"
#include "secondstage/socket.h"

#define CLIENTS_MAX 128
#define CLIENT_PATIENCE_NS (2 * NS_PER_SECOND)
/* After accept has failed for lack of memory or descriptors, which would otherwise spin. */
#define LISTENER_REST_NS (100 * NS_PER_MS)
#define SYSTEM_GROUP 1000

struct client {
	struct loop_watch watch;
	struct loop_timer timer;
	struct ucred peer;
	struct buf received;
	bool handed_over;
};

struct listener {
	const char *name;
	mode_t mode;
	gid_t group;
	struct loop_watch watch;
	struct loop_timer rest;
};

static struct listener for_all = { PROPERTY_SOCKET, 0666, .group = 0 };
static struct listener for_system = { PROPERTY_SYSTEM_SOCKET, 0660, .group = SYSTEM_GROUP };

/* Those whose request is not whole yet, oldest first. */
static VEC(struct client *) waiting;

static void drop(struct client *client)
{
	for (size_t i = 0; i < waiting.count; i++) {
		if (waiting.items[i] == client) {
			vec_remove(&waiting, i);
			loop_watch_remove(&client->watch);
			break;
		}
	}
	loop_timer_stop(&client->timer);
	/* A child that was forked meanwhile may hold the socket too. */
	if (!client->handed_over)
		shutdown(client->watch.fd, SHUT_RDWR);
	close(client->watch.fd);
	buf_free(&client->received);
	free(client);
}

static struct error *carry_out(const struct client *client, const struct protocol_request *request,
			       struct arena *arena, const char **name)
{
	struct property_caller caller = { NULL, client->peer.pid, client->peer.uid,
					  .gid = client->peer.gid };
	const char *value = TRY_ALLOC(arena_copy(arena, request->value.data, request->value.size));

	*name = TRY_ALLOC(arena_copy(arena, request->name.data, request->name.size));

	struct error *error = selinux_peer_of(client->watch.fd, arena, &caller.context);

	return error ? error_name(error, "property-denied")
		     : property_set_as(&caller, *name, value);
}

static void answer(struct client *client, const struct protocol_request *request)
{
	AUTO(arena_free) struct arena arena = { 0 };
	uint32_t status = request->status;
	const char *name = "";
	struct error *error = protocol_error_of(status);

	if (!error) {
		error = carry_out(client, request, &arena, &name);
		status = protocol_status_of(error, name);
		client->handed_over = property_hooks()->answers_later &&
				      property_hooks()->answers_later(client->watch.fd);
	}
	if (error)
		log_failure(LEVEL_WARNING,
			    error_context(error, "property request of pid %d, uid %u",
					  client->peer.pid, client->peer.uid));
	/* A client that has left gets no answer, and a new socket has room for one. */
	if (request->command != PROTOCOL_SET_V1 && !client->handed_over)
		(void)send(client->watch.fd, &status, sizeof(status), MSG_NOSIGNAL);
	drop(client);
}

/* Reads what has come. Returns true if the client must wait for more; otherwise it is gone. */
static bool serve(struct client *client, bool may_wait)
{
	struct buf *received = &client->received;

	for (;;) {
		struct protocol_request request =
			protocol_parse((struct span){ received->data, received->size });
		uint8_t bytes[4 * KIB];
		ssize_t size =
			request.missing ? recv(client->watch.fd, bytes, sizeof(bytes), 0) : 0;

		if (size < 0 && errno == EAGAIN && may_wait)
			return true;
		if (size <= 0 || received->failed) {
			answer(client, &request);
			return false;
		}
		buf_append(received, bytes, (size_t)size);
	}
}

static void client_ready(struct loop_watch *watch, uint32_t events UNUSED)
{
	serve(CONTAINER_OF(watch, struct client, watch), true);
}

static void client_late(struct loop_timer *timer)
{
	serve(CONTAINER_OF(timer, struct client, timer), false);
}

/* A user who opens many connections loses their own oldest, not another user's. */
static void make_room_for(uid_t user)
{
	struct client *oldest = waiting.items[0];

	for (size_t i = waiting.count; i-- > 0;)
		if (waiting.items[i]->peer.uid == user)
			oldest = waiting.items[i];
	serve(oldest, false);
}

static struct error *await(struct client *client)
{
	if (waiting.count == CLIENTS_MAX)
		make_room_for(client->peer.uid);
	TRY(vec_push(&waiting, client));
	TRY(loop_watch_add(&client->watch, EPOLLIN));
	loop_timer_start(&client->timer, clock_ns() + CLIENT_PATIENCE_NS);
	return NULL;
}

static struct error *admit(int listening)
{
	AUTO_FD int fd = accept4(listening, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct ucred peer;
	socklen_t size = sizeof(peer);

	if (fd < 0 && (errno == EAGAIN || errno == ECONNABORTED))
		return NULL;
	TRY_SYS(fd, "cannot accept a property request");
	TRY_SYS(getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size), "cannot identify a client");

	struct client *client = TRY_ALLOC(malloc(sizeof(*client)));

	*client = (struct client){ { fd_take(&fd), client_ready },
				   { .expired = client_late },
				   .peer = peer };

	struct error *error = serve(client, true) ? await(client) : NULL;

	if (error)
		drop(client);
	return error;
}

static void listener_ready(struct loop_watch *watch, uint32_t events UNUSED)
{
	struct listener *listener = CONTAINER_OF(watch, struct listener, watch);

	if (log_failure(LEVEL_ERROR, admit(watch->fd))) {
		log_failure(LEVEL_ERROR, loop_watch_change(watch, 0));
		loop_timer_start(&listener->rest, clock_ns() + LISTENER_REST_NS);
	}
}

static void listener_rested(struct loop_timer *timer)
{
	struct listener *listener = CONTAINER_OF(timer, struct listener, rest);

	log_failure(LEVEL_ERROR, loop_watch_change(&listener->watch, EPOLLIN));
}

static struct error *start_listening(struct listener *listener, const char *dir)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const char *path = address.sun_path;
	AUTO_FD int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	TRY_SYS(fd, "cannot make a socket");
	TRY(str_format(address.sun_path, sizeof(address.sun_path), "%s/%s", dir, listener->name));
	TRY(socket_bind_labelled(fd, &address, listener->mode));
	/* A container may not have the group; the socket then stays its owner's alone. */
	if (lchown(path, (uid_t)-1, listener->group) < 0)
		log_debug("cannot give %s to group %u: %s", path, listener->group, strerror(errno));
	TRY_SYS(listen(fd, SOMAXCONN), "cannot listen on %s", path);
	listener->rest.expired = listener_rested;
	listener->watch = (struct loop_watch){ fd_take(&fd), listener_ready };
	return loop_watch_add(&listener->watch, EPOLLIN);
}

static bool wants_system_socket(void)
{
	return release_has(TRAIT_SYSTEM_PROPERTY_SOCKET) &&
	       label_is_shared(PROPERTY_SOCKET_DIR "/" PROPERTY_SOCKET,
			       PROPERTY_SOCKET_DIR "/" PROPERTY_SYSTEM_SOCKET, S_IFSOCK);
}

struct error *property_server_start(const char *dir)
{
	TRY(file_make_dirs(dir, 0755));
	TRY(start_listening(&for_all, dir));
	/* bionic falls back on the first socket. */
	if (wants_system_socket())
		log_failure(LEVEL_ERROR, start_listening(&for_system, dir));
	property_hooks()->restorecon = restorecon_enqueue;
	/* Without this, bionic speaks the first version. A .prop file may have set it. */
	if (property_get("ro.property_service.version", NULL))
		return NULL;
	return property_set("ro.property_service.version", "2");
}
