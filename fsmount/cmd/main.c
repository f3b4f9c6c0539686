/* fsmount: fstabs, super images and Android's mounts, from the command line. */
#include "fsmount/cmd/verbs.h"

static const struct cli_verb *const verbs[] = {
	&fstab_verb,  &super_verb, &extract_verb, &snapshot_verb,  &mksuper_verb,
	&mkdisk_verb, &map_verb,   &unmap_verb,   &mount_all_verb, NULL,
};

int main(int argc, char **argv)
{
	static const struct cli_program program = {
		.name = "fsmount",
		.summary = "Read Android fstabs, make and unpack supers and disks, and mount "
			   "partitions.",
		.verbs = verbs,
	};

	return cli_main(&program, argc, argv);
}
