/*
 * A stand-in for Android's snapuserd, on Kindling's COW reader. It takes the real one's flags and
 * messages, and as strictly, but never merges. In Android 12's mode it passes on a COW that is in
 * the kernel's format already.
 */
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/block/dm.h"
#include "fsmount/cow/cow.h"
#include "fsmount/update/cow_header.h"
#include "tests/guest/ublk_server.h"

#define PROXY_SOCKET "/dev/socket/snapuserd_proxy"
#define MAX_WORDS 6
#define TEXT_SIZE 512

struct message {
	uint64_t sequence, type, flags, sector, length;
};

static struct device {
	char name[DM_NAME_SIZE];
	struct image *image;
	int cow; /* for Android 12's writes */
	int ublk;
	int channel;
	pthread_t thread;
} devices[8];

static const char *const flag_names[] = {
	"no_socket",
	"user_snapshot",
	"ublk",
	"socket-handoff",
	"fd_num",
	"io_uring",
	"o_direct",
	"worker_count",
	"cow_op_merge_size",
	"verify_block_size",
	"num_verify_threads",
	"skip_verification",
};

enum {
	NO_SOCKET,
	USER_SNAPSHOT,
	UBLK,
	HANDOFF,
	FD_NUM
};

static uint64_t flags[ARRAY_SIZE(flag_names)];

static void check(struct error *error)
{
	if (log_failure(LEVEL_ERROR, error))
		exit(1);
}

static void require(bool holds, const char *what)
{
	check(holds ? NULL : error_errno("%s", what));
}

static struct device *device_named(const char *name)
{
	struct device *device = devices;

	while (*device->name && !str_equal(device->name, name))
		require(++device < devices + ARRAY_SIZE(devices), "too many devices");
	check(str_format(device->name, sizeof(device->name), "%s", name));
	return device;
}

static void *serve(void *context)
{
	struct device *device = context;
	struct message request;

	if (flags[UBLK])
		ublk_serve(device->channel, device->image);
	while (!flags[UBLK] &&
	       read(device->channel, &request, sizeof(request)) == sizeof(request)) {
		size_t size = (size_t)request.length;
		AUTO_FREE struct message *reply = calloc(1, sizeof(*reply) + size);
		struct error *error = NULL;

		require(reply, "no memory");
		if (request.type == 0)
			error = image_read(device->image, request.sector * 512, reply + 1, size);
		else if (request.type == 1 && read(device->channel, reply + 1, size) > 0)
			error = fd_write_at(device->cow, "the COW", request.sector * 512, reply + 1,
					    size);
		*reply = (struct message){ .sequence = request.sequence,
					   .type = log_failure(LEVEL_ERROR, error) };
		(void)!write(device->channel, reply, sizeof(*reply) + (request.type ? 0 : size));
	}
	close(device->channel);
	return NULL;
}

/* The words are the name, the COW, the source and, except for Android 12, the base. */
static struct error *introduce(char **words, size_t count)
{
	struct cow_parts parts;

	if (count != (flags[USER_SNAPSHOT] ? 4 : 3))
		return error_new("%zu words are the wrong number", count);

	struct device *device = device_named(words[0]);

	TRY(image_open(words[1], &parts.cow));
	TRY(image_open(words[2], &parts.source));
	device->image = parts.cow;
	device->cow = flags[USER_SNAPSHOT] ? -1 : open(words[1], O_RDWR | O_SYNC);
	if (!flags[USER_SNAPSHOT])
		return NULL;
	TRY(image_open(words[3], &parts.base));

	uint64_t size = parts.base->size;

	if (!access("/metadata/ota/snapshot-boot-without-slot-switch", F_OK))
		TRY(cow_implied_size(parts.cow, &size));
	return cow_open(device->name, &parts, size, &device->image);
}

/* The first daemon finds its nodes made. The second asks for them. */
static void need_node(const char *path)
{
	if (flags[FD_NUM])
		send((int)flags[FD_NUM], path, strlen(path), 0);
	for (int tries = 0; flags[FD_NUM] && tries < 500 && access(path, F_OK); tries++)
		poll(NULL, 0, 10);
}

static void start(struct device *device)
{
	char path[TEXT_SIZE];

	check(flags[UBLK] ? str_format(path, sizeof(path), "/dev/ublkc%d", device->ublk)
			  : str_format(path, sizeof(path), "/dev/dm-user/%s", device->name));
	need_node(path);
	require((device->channel = open(path, O_RDWR)) >= 0, path);
	require(!pthread_create(&device->thread, NULL, serve, device), "no thread");
	require(!flags[UBLK] || ublk_control(UBLK_CMD_START_DEV, (uint32_t)device->ublk, NULL, 0),
		"starting ublk");
}

static void take_over_table(const struct device *device)
{
	AUTO(dm_close) struct dm_control control = { 0 };
	AUTO(dm_table_free) struct dm_table table = { 0 };
	char text[TEXT_SIZE];

	check(str_format(text, sizeof(text), "/dev/block/ublkb%d", device->ublk));
	need_node(text);
	check(str_format(text, sizeof(text), "/dev/block/ublkb%d 0", device->ublk));
	dm_table_add(&table, device->image->size / 512, "linear", text);
	check(dm_open(&control, "/dev/device-mapper") ?: dm_reload(&control, device->name, &table));
}

static size_t split(char *text, char **words)
{
	size_t count = 0;

	while (count < MAX_WORDS && (words[count] = strsep(&text, ",")))
		count++;
	return count;
}

/* False for a request that ends the conversation. */
static bool answer(int client, char *request)
{
	char *words[MAX_WORDS] = { 0 };

	log_info("request %s", request);

	size_t count = split(request, words);
	struct device *device =
		count > 1 && !str_equal(request, "supports") ? device_named(words[1]) : NULL;
	uint64_t sectors;

	if (str_equal(request, "query"))
		return dprintf(client, "active");
	if (device && str_equal(request, "init") &&
	    !log_failure(LEVEL_ERROR, introduce(words + 1, count - 1)))
		return dprintf(client, "success,%llu",
			       (unsigned long long)device->image->size / 512);
	if (device && flags[UBLK] && str_equal(request, "get_device_name"))
		return dprintf(client, "success,/dev/block/ublkb%d", device->ublk);
	if (device && flags[UBLK] && str_equal(request, "create") && count == 3 &&
	    str_to_u64(words[2], 10, &sectors))
		return dprintf(client, (device->ublk = ublk_add(sectors)) < 0 ? "fail" : "success");
	if (device && device->image && str_equal(request, "start"))
		start(device);
	else if (!flags[USER_SNAPSHOT] ||
		 (!str_equal(request, "supports") && !str_equal(request, "pause_merge")))
		return !str_equal(request, "detach") && dprintf(client, "fail") < 0;
	return dprintf(client, "success");
}

static void listen_until_detached(int listener)
{
	char request[TEXT_SIZE + 1] = "";

	require(listen(listener, 4) == 0, "listening");
	while (!str_equal(request, "detach")) {
		AUTO_FD int client = accept(listener, NULL, NULL);
		ssize_t size;

		require(client >= 0, "accepting");
		do {
			size = recv(client, request, TEXT_SIZE, 0);
			request[MAX(size, 0)] = '\0';
		} while (size > 0 && answer(client, request));
	}
}

static int inherited_socket(const char *variable)
{
	uint64_t fd = 0;

	require(str_to_u64(getenv(variable) ?: "", 10, &fd), variable);
	return (int)fd;
}

/* Sends `fd` over the socket, or with -1 receives one. */
static int pass_descriptor(int link, int fd)
{
	union {
		struct cmsghdr header;
		char room[CMSG_SPACE(sizeof(int))];
	} control = { .header = { .cmsg_len = CMSG_LEN(sizeof(int)),
				  .cmsg_level = SOL_SOCKET,
				  .cmsg_type = SCM_RIGHTS } };
	struct iovec byte = { (char[]){ 's' }, 1 };
	struct msghdr message = { .msg_iov = &byte,
				  .msg_iovlen = 1,
				  .msg_control = &control,
				  .msg_controllen = sizeof(control) };

	memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
	require((fd < 0 ? recvmsg(link, &message, 0) : sendmsg(link, &message, 0)) == 1,
		"passing the socket");
	memcpy(&fd, CMSG_DATA(&control.header), sizeof(fd));
	return fd;
}

static int socket_from_proxy(void)
{
	const struct sockaddr_un address = { AF_UNIX, PROXY_SOCKET };
	AUTO_FD int link = socket(AF_UNIX, SOCK_SEQPACKET, 0);

	/* Until the node has its label, even a try would be denied. */
	while (access("/dev/socket/property_service", F_OK) || access(PROXY_SOCKET, F_OK) ||
	       connect(link, (const struct sockaddr *)&address, sizeof(address)) < 0)
		poll(NULL, 0, 50);
	return pass_descriptor(link, -1);
}

static void serve_arguments(char **arguments)
{
	for (char *words[MAX_WORDS]; *arguments; arguments++) {
		if (**arguments == '-')
			continue;
		check(introduce(words, split(*arguments, words)));

		struct device *device = device_named(words[0]);

		require(!flags[UBLK] || (device->ublk = ublk_add(device->image->size / 512)) >= 0,
			"adding ublk");
		start(device);
		if (flags[UBLK])
			take_over_table(device);
	}
	if (flags[FD_NUM])
		send((int)flags[FD_NUM], "DONE", sizeof("DONE"), 0);
	if (!flags[USER_SNAPSHOT])
		return;
	/* A test blanks the name in the program to get a daemon from before it had this file. */
	static volatile char indicator[] = "/metadata/ota/daemon-alive-indicator";

	if (indicator[0])
		close(open((const char *)indicator, O_WRONLY | O_CREAT, 0666));
	listen_until_detached(socket_from_proxy());
}

static void take_flag(char *word)
{
	char *value = word + strspn(word, "-");
	const char *name = strsep(&value, "=");

	if (str_equal(str_after(name, "no"), flag_names[UBLK]))
		return;
	for (size_t i = 0; i < ARRAY_SIZE(flag_names); i++)
		if (str_equal(name, flag_names[i]) && str_to_u64(value ?: "1", 10, &flags[i]))
			return;
	check(error_new("unknown command line flag '%s'", name));
}

int main(int argc, char **argv)
{
	AUTO(buf_free) struct buf line = { 0 };

	log_to_kernel("snapuserd");
	buf_join(&line, &(struct strvec){ (const char **)argv, (size_t)argc, 0 }, " ");
	buf_puts(&line, " as ");
	error_free(file_read("/proc/self/attr/current", TEXT_SIZE, &line));
	log_info("started %s", buf_text(&line));
	/* As with the real one, only the end of its devices ends it. */
	(void)signal(SIGTERM, SIG_IGN);
	for (int i = 1; i < argc; i++)
		if (argv[i][0] == '-')
			take_flag(argv[i]);
	if (flags[HANDOFF]) {
		int proxy = inherited_socket("ANDROID_SOCKET_snapuserd_proxy");

		require(listen(proxy, 1) == 0, "listening");
		pass_descriptor(accept(proxy, NULL, NULL),
				inherited_socket("ANDROID_SOCKET_snapuserd"));
	} else if (flags[NO_SOCKET]) {
		serve_arguments(argv + 1);
	} else {
		listen_until_detached(inherited_socket("ANDROID_SOCKET_snapuserd"));
	}
	for (struct device *device = devices; *device->name; device++)
		pthread_join(device->thread, NULL);
	return 0;
}
