/* The devnodes command. */
#include "devnodes/cmd/verbs.h"

int main(int argc, char **argv)
{
	static const struct cli_verb *const verbs[] = { &devnodes_coldboot, &devnodes_wait,
							&devnodes_daemon, &devnodes_rules, NULL };
	static const struct cli_program program = {
		"devnodes", "Make the nodes and links in /dev, as Android's ueventd does", verbs
	};

	return cli_main(&program, argc, argv);
}
