/* Sends init a request to set a property. */
#include "secondstage/property/client.h"

#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>

#include "common/buf.h"
#include "common/file.h"
#include "common/str.h"
#include "secondstage/property/protocol.h"
#include "secondstage/property/rules.h"

/* Init answers between commands, and one such as mount_all may check a filesystem first. */
#define PATIENCE_SECONDS 600

static struct error *choose_socket(const char *dir, const char *name, struct sockaddr_un *address)
{
	char *path = address->sun_path;

	TRY(str_format(path, sizeof(address->sun_path), "%s/" PROPERTY_SYSTEM_SOCKET, dir));
	if (str_equal(name, PROPERTY_POWERCTL) && access(path, W_OK) == 0)
		return NULL;
	return str_format(path, sizeof(address->sun_path), "%s/" PROPERTY_SOCKET, dir);
}

/* A socket with a time limit is not restarted after a signal, or even after being stopped. */
static struct error *exchange(const struct sockaddr_un *address, const struct buf *request)
{
	const struct timeval patience = { .tv_sec = PATIENCE_SECONDS };
	AUTO_FD int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	uint32_t status;

	TRY_SYS(fd, "cannot make a socket");
	TRY_SYS(setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)),
		"cannot set a time limit");
	TRY_SYS(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)),
		"cannot set a time limit");
	TRY_SYS(RETRY_INTERRUPTED(connect(fd, (const struct sockaddr *)address, sizeof(*address))),
		"cannot reach init at %s", address->sun_path);
	TRY_SYS(RETRY_INTERRUPTED(send(fd, request->data, request->size, MSG_NOSIGNAL)),
		"cannot send to init");

	ssize_t size = RETRY_INTERRUPTED(recv(fd, &status, sizeof(status), MSG_WAITALL));

	TRY_SYS(size, "no answer from init");
	return size == sizeof(status) ? protocol_error_of(status)
				      : error_new("no answer from init");
}

static void append_string(struct buf *request, const char *string)
{
	uint32_t size = (uint32_t)strlen(string);

	buf_append(request, &size, sizeof(size));
	buf_puts(request, string);
}

struct error *property_request_in(const char *dir, const char *name, const char *value)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	AUTO(buf_free) struct buf request = { 0 };
	const uint32_t command = PROTOCOL_SET_V2;

	/* Init checks again, but its answer has no room for the reason. */
	TRY(property_check_name(name));
	TRY(property_check_value(name, value));
	if (strlen(value) > PROTOCOL_STRING_MAX)
		return error_fault("property-bad-value", "the value of %s passes %d bytes", name,
				   PROTOCOL_STRING_MAX);
	buf_append(&request, &command, sizeof(command));
	append_string(&request, name);
	append_string(&request, value);
	TRY(buf_check(&request));
	TRY(choose_socket(dir, name, &address));
	TRY_IN(exchange(&address, &request), "cannot set %s to '%s'", name, value);
	return NULL;
}

struct error *property_request(const char *name, const char *value)
{
	return property_request_in(PROPERTY_SOCKET_DIR, name, value);
}
