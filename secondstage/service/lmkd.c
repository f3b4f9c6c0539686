/* A client of lmkd's control socket, whose packets are big-endian 32-bit words. */
#include "secondstage/service/lmkd.h"

#include <arpa/inet.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "secondstage/property/client.h"

#define COMMAND_REGISTER 1
#define COMMAND_REMOVE 2
#define TYPE_SERVICE 1

static int connection = -1;

static bool is_killable(const struct service *service)
{
	return service->def->oom_score != SERVICE_DEFAULT_OOM_SCORE;
}

static bool send_packet(const uint32_t *words, size_t size)
{
	if (connection >= 0 && send(connection, words, size, MSG_NOSIGNAL) < 0)
		fd_release(&connection);
	return connection >= 0;
}

static bool announce(const struct service *service)
{
	const uint32_t words[] = {
		htonl(COMMAND_REGISTER),  htonl((uint32_t)service->child.pid),
		htonl(service->def->uid), htonl((uint32_t)service->def->oom_score),
		htonl(TYPE_SERVICE),
	};

	return send_packet(words, sizeof(words));
}

static bool reconnect(void)
{
	const struct sockaddr_un address = { AF_UNIX, PROPERTY_SOCKET_DIR "/lmkd" };

	connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (connection >= 0 &&
	    connect(connection, (const struct sockaddr *)&address, sizeof(address)) < 0)
		fd_release(&connection);
	return connection >= 0;
}

void lmkd_register(const struct service *service)
{
	if (!is_killable(service) || announce(service) || !reconnect())
		return;
	/* On a new connection lmkd knows of none. This service is the newest. */
	for (const struct service *each = service; each; each = each->older)
		if (is_killable(each) && !announce(each))
			return;
}

void lmkd_unregister(const struct service *service)
{
	const uint32_t words[] = { htonl(COMMAND_REMOVE), htonl((uint32_t)service->child.pid) };

	if (is_killable(service))
		send_packet(words, sizeof(words));
}
