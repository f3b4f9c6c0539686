/*
 * Stands in for any of Android's programs, in that program's domain. It prints a line, obeys
 * `--set NAME VALUE` and `--stay`, and ignores other arguments.
 */
#include <stdio.h>

#include "common/log.h"
#include "common/str.h"
#include "secondstage/property/client.h"

int main(int argc, char **argv)
{
	dprintf(STDOUT_FILENO, "%s stands in\n", str_basename(argv[0]));
	for (int i = 1; i < argc; i++) {
		if (str_equal(argv[i], "--set") && i + 2 < argc &&
		    log_failure(LEVEL_ERROR, property_request(argv[i + 1], argv[i + 2])))
			return EXIT_FAILURE;
		if (str_equal(argv[i], "--stay"))
			pause();
	}
	return EXIT_SUCCESS;
}
