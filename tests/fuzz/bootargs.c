/* The input as a kernel command line and as a bootconfig. */
#include "common/android/bootargs.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };

	error_free(bootargs_add_cmdline(&args, "cmdline", data, size));
	error_free(bootargs_add_bootconfig(&args, "bootconfig", data, size));
	bootargs_unlocked(&args);
	return 0;
}
