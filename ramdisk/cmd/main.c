/* The ramdisk command. */
#include "ramdisk/cmd/verbs.h"

int main(int argc, char **argv)
{
	static const struct cli_verb *const verbs[] = {
		&ramdisk_create_verb,
		&ramdisk_mkbootimg_verb,
		&ramdisk_info_verb,
		&ramdisk_unpack_verb,
		&ramdisk_repack_verb,
		&ramdisk_inject_verb,
		NULL,
	};
	static const struct cli_program program = {
		.name = "ramdisk",
		.summary = "Make, inspect and edit ramdisks and Android boot images",
		.verbs = verbs,
	};

	return cli_main(&program, argc, argv);
}
