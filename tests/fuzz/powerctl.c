/* The input as a value of sys.powerctl, and as the bootloader's message that it edits. */
#include "secondstage/shutdown/powerctl.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO_FREE char *command = strndup((const char *)data, size);
	struct bootloader_message message = { 0 };
	struct powerctl request;
	struct error *error = powerctl_parse(command, size % 2, &request);

	memcpy(&message, data, MIN(size, sizeof(message)));
	if (!error && powerctl_edit_message(&request, &message) &&
	    strcmp(message.command, request.boot_command) != 0)
		abort();
	error_free(error);
	return 0;
}
