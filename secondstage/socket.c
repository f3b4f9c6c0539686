/* Binds the sockets of services and of init itself. */
#include "secondstage/socket.h"

#include <sys/socket.h>
#include <sys/stat.h>

#include "common/log.h"
#include "devnodes/label/label.h"

struct error *socket_bind_labelled(int fd, const struct sockaddr_un *address, mode_t mode)
{
	if (unlink(address->sun_path) < 0 && errno != ENOENT)
		return error_errno("remove the old %s", address->sun_path);
	TRY(label_create_for(address->sun_path, S_IFSOCK));

	/* Made with its final mode, since a chmod by name could be led through a link. */
	mode_t old_mask = umask(~mode & (S_IRWXU | S_IRWXG | S_IRWXO));
	int result = bind(fd, (const struct sockaddr *)address, sizeof(*address));
	struct error *error = result < 0 ? error_errno("bind %s", address->sun_path) : NULL;

	umask(old_mask);
	log_failure(LEVEL_ERROR, label_create_as(NULL));
	return error;
}
