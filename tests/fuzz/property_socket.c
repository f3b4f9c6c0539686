/* The input as what a client sends to the property socket. */
#include "common/arena.h"
#include "secondstage/property/protocol.h"
#include "secondstage/property/rules.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct protocol_request request = protocol_parse((struct span){ data, size });
	AUTO(arena_free) struct arena arena = { 0 };

	if (request.missing > PROTOCOL_STRING_MAX || (request.missing && !request.status))
		abort();
	if (request.status != PROTOCOL_OK)
		return 0;

	const char *name = arena_copy(&arena, request.name.data, request.name.size);
	const char *value = arena_copy(&arena, request.value.data, request.value.size);

	if (!name || !value || strlen(name) != request.name.size ||
	    strlen(value) != request.value.size)
		abort();
	error_free(property_check_name(name));
	error_free(property_check_value(name, value));
	return 0;
}
