/* The socket service, run by a child process on sockets in the test's directory. */
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>

#include "common/file.h"
#include "secondstage/loop.h"
#include "secondstage/property/client.h"
#include "secondstage/property/protocol.h"
#include "secondstage/property/server.h"
#include "tests/unit/secondstage/property/fixture.h"

#define CLOSED UINT32_MAX
#define V2 "\1\0\2\0"

static void server_stop(const pid_t *server)
{
	kill(*server, SIGKILL);
	waitpid(*server, NULL, 0);
}

static pid_t server_start(void)
{
	unit_write(PLATFORM_CONTEXTS, "number u:r:t exact int");
	boot_properties("");

	pid_t server = fork_bound();

	if (!server) {
		if (!loop_open() && !property_server_start(unit_path("s")))
			while (!loop_wait(LOOP_FOREVER))
				continue;
		_exit(1);
	}
	assert_true(await_property("ro.property_service.version", "2"));
	return server;
}

static int connect_and_send(const void *data, size_t size)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM, 0);

	assert_ok(str_format(address.sun_path, sizeof(address.sun_path), "%s",
			     unit_path("s/" PROPERTY_SOCKET)));
	assert_int_equal(connect(fd, (struct sockaddr *)&address, sizeof(address)), 0);
	assert_ok(fd_write_all(fd, "socket", data, size));
	return fd;
}

static uint32_t answer_on(int fd)
{
	uint32_t status = CLOSED;

	assert_true(read(fd, &status, sizeof(status)) >= 0);
	close(fd);
	return status;
}

static uint32_t answer_to(const void *data, size_t size)
{
	int fd = connect_and_send(data, size);

	shutdown(fd, SHUT_WR);
	return answer_on(fd);
}

#define assert_answer(message, status)                                                             \
	assert_int_equal(answer_to(message, sizeof(message) - 1), status)

TEST(the_server_answers_with_androids_codes)
{
	AUTO(server_stop) pid_t server = server_start();
	char first_version[128] = "\1\0\0\0old";

	assert_answer(V2 "\4\0\0\0ro.x\1\0\0\0y", 0);
	assert_property("ro.x", "y");
	assert_answer(V2 "\4\0\0\0ro.x\0\0\0\0", 0x0b);
	assert_answer("\1\0", 0x04);
	assert_answer(V2 "\4\0\0\0ro", 0x08);
	assert_answer(V2 "\0\0\1\0", 0x08);
	assert_answer(V2 "\0\0\0\0\0\0\0\0", 0x10);
	assert_answer(V2 "\3\0\0\0x\0y\0\0\0\0", 0x10);
	assert_answer(V2 "\6\0\0\0number\1\0\0\0x", 0x14);
	assert_answer("\7\0\0\0", 0x1b);
	assert_answer(V2 "\5\0\0\0ctl.x\1\0\0\0y", 0x20);
	memset(first_version + 36, 'v', 92);
	assert_int_equal(answer_to(first_version, sizeof(first_version)), CLOSED);
	assert_int_equal(strlen(property_get("old", "")), 91);
}

TEST(the_client_names_a_refusal)
{
	AUTO(server_stop) pid_t server = server_start();
	static char longest[PROTOCOL_STRING_MAX + 1];

	memset(longest, 'v', sizeof(longest) - 1);
	assert_ok(property_request_in(unit_path("s"), "ro.x", longest));
	assert_property("ro.x", longest);
	assert_fails(property_request_in(unit_path("s"), "ro.x", "2"), "property-read-only");
	assert_fails(property_request_in(unit_path("s"), "number", "x"), "getprop -T");
	assert_fails(property_request_in(unit_path("absent"), "a", "1"), "cannot reach init");
	assert_ok(
		property_request_in(unit_path("s"), "selinux.restorecon_recursive", "/directory"));
	assert_true(await_property("selinux.restorecon_recursive", "/directory"));
}

TEST(silent_clients_hold_up_nobody)
{
	AUTO(server_stop) pid_t server = server_start();
	int silent[300];

	for (size_t i = 0; i < ARRAY_SIZE(silent); i++)
		silent[i] = connect_and_send(V2, i % 2 * 4);
	assert_ok(property_request_in(unit_path("s"), "a", "1"));
	for (size_t i = 0; i < ARRAY_SIZE(silent); i++)
		assert_int_equal(answer_on(silent[i]), i % 2 ? 0x08 : 0x04);
}

TEST(a_request_is_incomplete_until_its_last_byte)
{
	static const uint8_t message[] = V2 "\3\0\0\0a.b\2\0\0\0xy";

	for (size_t size = 0; size < sizeof(message) - 1; size++)
		assert_true(protocol_parse((struct span){ message, size }).missing);
	assert_false(protocol_parse((struct span){ message, sizeof(message) - 1 }).status);
}
