/* The messages on the property sockets. Numbers are 32 bits wide, in the CPU's byte order. */
#pragma once

#include "common/bytes.h"
#include "common/error.h"

#define PROPERTY_SOCKET "property_service"
/* Closed to apps, so that they cannot crowd out a request to reboot. */
#define PROPERTY_SYSTEM_SOCKET "property_service_for_system"

enum protocol_command {
	/* Then a name in 32 bytes and a value in 92. The answer is that the socket closes. */
	PROTOCOL_SET_V1 = 1,
	/* Then a name and a value, each after its length. The answer is a status. */
	PROTOCOL_SET_V2 = 0x20001
};

#define PROTOCOL_V1_NAME_SIZE 32
#define PROTOCOL_STRING_MAX 0xffff

enum protocol_status {
	PROTOCOL_OK,
	PROTOCOL_NO_COMMAND = 0x04,
	PROTOCOL_NO_DATA = 0x08,
	PROTOCOL_READ_ONLY = 0x0b,
	PROTOCOL_BAD_NAME = 0x10,
	PROTOCOL_BAD_VALUE = 0x14,
	PROTOCOL_DENIED = 0x18,
	PROTOCOL_BAD_COMMAND = 0x1b,
	PROTOCOL_CONTROL_FAILED = 0x20,
	PROTOCOL_SET_FAILED = 0x24
};

struct protocol_request {
	uint32_t command;
	enum protocol_status status; /* the answer if no more bytes come; PROTOCOL_OK if whole */
	size_t missing;              /* at least this many more would change that */
	struct span name, value;     /* parts of the bytes given, with no NUL in or after them */
};

/* Parses what has arrived so far. */
struct protocol_request protocol_parse(struct span received);

/* The status that stands for a failure to set `name`, and the other way round. */
enum protocol_status protocol_status_of(const struct error *error, const char *name);
MUST_CHECK struct error *protocol_error_of(uint32_t status);
