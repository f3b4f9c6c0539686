/* The input as the manifest of a flattened APEX. */
#include "secondstage/startup/flattened_apex.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(flattened_apexes_free) struct flattened_apexes apexes = { 0 };
	AUTO(buf_free) struct buf list = { 0 };

	error_free(flattened_apexes_add(&apexes, "/system/apex/a", (struct span){ data, size })
			   ?: flattened_apexes_describe(&apexes, &list));
	return 0;
}
