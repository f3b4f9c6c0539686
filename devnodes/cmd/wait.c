/* devnodes wait: the first stage's wait for partitions. */
#include <stdio.h>
#include <sys/stat.h>

#include "devnodes/block.h"
#include "devnodes/cmd/verbs.h"

#define MS_PER_SECOND 1000
#define MAX_SECONDS 86400

static struct cli_number seconds = { .value = BLOCK_TIMEOUT_MS / MS_PER_SECOND };

static const struct cli_option options[] = {
	{ "timeout", "SECONDS", "give up after this long (default 10; 0 only looks)", 't',
	  .number = &seconds },
	{ 0 },
};

static struct error *run(const struct strvec *names)
{
	AUTO(block_finder_close) struct block_finder *finder = NULL;
	AUTO(bootargs_free) struct bootargs args = { 0 };

	if (seconds.value > MAX_SECONDS)
		return error_usage("--timeout takes at most %d seconds", MAX_SECONDS);
	umask(0);
	TRY(bootargs_load(&args, &tree_system));
	TRY(block_finder_open(&args, names, &finder));
	TRY(block_wait(finder, names, (unsigned)seconds.value * MS_PER_SECOND));
	vec_each(name, names)
		puts(block_node(finder, *name));
	return NULL;
}

const struct cli_verb devnodes_wait = {
	.name = "wait",
	.operands = "PARTITION...",
	.summary = "Wait for partitions, make their nodes and links, and print each node",
	.example = "devnodes wait super PARTLABEL=root mmcblk0p2",
	.options = options,
	.min_operands = 1,
	.max_operands = CLI_ANY,
	.run = run,
};
