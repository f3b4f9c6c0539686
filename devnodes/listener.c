/* Receives uevents, from the kernel only. */
#include "devnodes/listener.h"

#include <limits.h>
#include <string.h>
#include <sys/socket.h>

#include <linux/netlink.h>

#include "common/log.h"

#define KERNEL_GROUP 1
/* So that a flood cannot keep the caller from its deadline. */
#define MAX_BATCH 1024

struct error *listener_open(size_t buffer_size, int *fd)
{
	const struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = KERNEL_GROUP };
	const int size = (int)MIN(buffer_size, INT_MAX / 2), on = 1;

	*fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_KOBJECT_UEVENT);
	if (*fd < 0)
		return error_errno("cannot open the uevent socket");
	/* Going past the system's limit takes a capability that a container may lack. */
	if ((setsockopt(*fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) &&
	     setsockopt(*fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size))) ||
	    setsockopt(*fd, SOL_SOCKET, SO_PASSCRED, &on, sizeof(on)) ||
	    bind(*fd, (const struct sockaddr *)&address, sizeof(address)))
		return error_errno("cannot set up the uevent socket");
	return NULL;
}

/* A message that a process has the kernel pass on bears port 0 too, but keeps that process's id. */
static bool is_from_kernel(struct msghdr *message)
{
	const struct sockaddr_nl *sender = message->msg_name;
	struct cmsghdr *control = CMSG_FIRSTHDR(message);
	struct ucred credentials;

	if (!control || control->cmsg_level != SOL_SOCKET || control->cmsg_type != SCM_CREDENTIALS)
		return false;
	memcpy(&credentials, CMSG_DATA(control), sizeof(credentials));
	return !sender->nl_pid && sender->nl_groups && !credentials.pid;
}

/* The size of the message, 0 for one to drop, or -1 with errno set. */
static ssize_t receive(int fd, char text[UEVENT_MAX_SIZE])
{
	union {
		struct cmsghdr aligned;
		char bytes[CMSG_SPACE(sizeof(struct ucred))];
	} control;
	struct sockaddr_nl sender = { 0 };
	struct iovec part = { text, UEVENT_MAX_SIZE - 1 };
	struct msghdr message = { .msg_name = &sender,
				  .msg_namelen = sizeof(sender),
				  .msg_iov = &part,
				  .msg_iovlen = 1,
				  .msg_control = &control,
				  .msg_controllen = sizeof(control) };
	ssize_t size = recvmsg(fd, &message, 0);

	if (size < 0)
		return -1;
	if (!is_from_kernel(&message) || (message.msg_flags & MSG_TRUNC)) {
		log_debug("ignored a uevent that is not the kernel's");
		return 0;
	}
	text[size] = '\0';
	return size;
}

struct error *listener_drain(int fd, listener_handler *handle, void *context, bool *lost)
{
	char text[UEVENT_MAX_SIZE];
	struct uevent event;

	for (unsigned count = 0; count < MAX_BATCH; count++) {
		ssize_t size = receive(fd, text);

		if (size > 0) {
			uevent_parse(&event, text, (size_t)size, '\0');
			TRY(handle(context, &event));
		} else if (size < 0 && errno == EAGAIN) {
			break;
		} else if (size < 0 && errno == ENOBUFS) {
			*lost = true;
		} else if (size < 0 && errno != EINTR) {
			return error_errno("cannot read the uevent socket");
		}
	}
	return NULL;
}
