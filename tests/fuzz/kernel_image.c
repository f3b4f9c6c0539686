/* The input as a kernel image. */
#include "bootcheck/kernel/kernel.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(kernel_free) struct kernel kernel = { 0 };

	error_free(kernel_read(&kernel, (struct span){ data, size }));
	kernel_has(&kernel, "MODULES", "mark");
	kernel_shows_module(&kernel, "loop");
	if (kernel.vermagic && strlen(kernel.vermagic) < strlen(kernel.release))
		abort();
	map_each(entry, &kernel.exports)
		if (!*entry->key)
			abort();
	return 0;
}
