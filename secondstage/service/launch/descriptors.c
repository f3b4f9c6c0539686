/* Creates the sockets and opens the files that a service asks for. */
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "common/log.h"
#include "common/str.h"
#include "secondstage/property/client.h"
#include "secondstage/selinux/selinux.h"
#include "secondstage/service/launch/launch.h"
#include "secondstage/socket.h"

/* The kernel cuts this down to its own limit. */
#define LONGEST_BACKLOG INT_MAX
#define KALLSYMS "/proc/kallsyms"

static int kallsyms = -1;

static struct error *address_of(const struct service_socket *wanted, struct sockaddr_un *address)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	return str_format(address->sun_path, sizeof(address->sun_path), PROPERTY_SOCKET_DIR "/%s",
			  wanted->name);
}

static struct error *open_labelled_socket(int type, const char *label, int *fd)
{
	TRY(selinux_sockets_as(label));
	*fd = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);

	struct error *error = *fd < 0 ? error_errno("create it") : NULL;

	log_failure(LEVEL_ERROR, selinux_sockets_as(NULL));
	return error;
}

static struct error *keep(struct launch *launch, int *fd, const char *prefix, const char *name)
{
	TRY(vec_push(&launch->descriptors, (struct launch_descriptor){ *fd, prefix, name }));
	*fd = -1;
	return NULL;
}

static struct error *add_socket(struct launch *launch, const struct service_socket *wanted,
				const char *domain)
{
	struct sockaddr_un address;
	AUTO_FD int fd = -1;
	int on = 1;

	TRY(address_of(wanted, &address));
	TRY(open_labelled_socket(wanted->type, wanted->label ? wanted->label : domain, &fd));
	if (wanted->passcred)
		TRY_SYS(setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &on, sizeof(on)), "set passcred");
	TRY(socket_bind_labelled(fd, &address, wanted->mode));
	TRY_SYS(lchown(address.sun_path, wanted->uid, wanted->gid), "set its owner");
	if (wanted->listen)
		TRY_SYS(listen(fd, LONGEST_BACKLOG), "listen");
	return keep(launch, &fd, "ANDROID_SOCKET_", wanted->name);
}

static struct error *add_file(struct launch *launch, const struct service_file *wanted)
{
	/* A FIFO or a modem line could block the open, and init with it. */
	AUTO_FD int fd = open(wanted->path, wanted->access | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);

	TRY_SYS(fd, "open it");
	TRY_SYS(fcntl(fd, F_SETFL, 0), "make it block");
	return keep(launch, &fd, "ANDROID_FILE_", wanted->path);
}

struct error *launch_open_kallsyms(void)
{
	if (kallsyms < 0)
		kallsyms = open(KALLSYMS, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	TRY_SYS(kallsyms, "open " KALLSYMS);
	return NULL;
}

static struct error *add_kallsyms(struct launch *launch)
{
	TRY(launch_open_kallsyms());

	AUTO_FD int fd = fcntl(kallsyms, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);

	TRY_SYS(fd, "copy its descriptor");
	return keep(launch, &fd, "ANDROID_FILE_", KALLSYMS);
}

static void report(const struct service_def *def, const char *name, struct error *error)
{
	if (error)
		log_failure(LEVEL_WARNING, error_context(error, "service '%s' starts without '%s'",
							 def->name, name));
}

void launch_open_descriptors(struct launch *launch, const char *domain)
{
	const struct service_def *def = launch->service->def;

	vec_each(wanted, &def->sockets)
		report(def, wanted->name, add_socket(launch, wanted, domain));
	vec_each(wanted, &def->files)
		report(def, wanted->path, add_file(launch, wanted));
	if (def->shared_kallsyms)
		report(def, KALLSYMS, add_kallsyms(launch));
}

void launch_remove_sockets(const struct service_def *def, const char *kept)
{
	struct sockaddr_un address;

	vec_each(wanted, &def->sockets)
		if (!str_equal(wanted->name, kept) &&
		    !log_failure(LEVEL_DEBUG, address_of(wanted, &address)))
			unlink(address.sun_path);
}
