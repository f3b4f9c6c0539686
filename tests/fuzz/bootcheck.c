/* The input as one file for a whole check: programs, modules, hash trees and all. */
#include <stdio.h>
#include <sys/mman.h>

#include "bootcheck/boot/describe.h"
#include "common/file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(check_free) struct check check = { 0 };
	AUTO_FD int fd = memfd_create("input", 0);
	json_auto_t *boot = json_object();
	char name[32];
	const char *path = name;

	snprintf(name, sizeof(name), "/proc/self/fd/%d", fd);
	if (fd_write_all(fd, path, data, size))
		abort();

	AUTO(error_release)
	struct error *error = check_run(&check, &(struct strvec){ .items = &path, .count = 1 });

	error = error ?: describe_boot(&check, boot);
	if (!error)
		describe_print(boot);
	return 0;
}
