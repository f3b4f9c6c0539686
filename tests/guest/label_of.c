/* Usage: label_of FILE_CONTEXTS. Prints the label and the reach of each directory on its input. */
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

#include "common/str.h"
#include "devnodes/label/file_contexts.h"

static struct error *answer(const char *file)
{
	AUTO(file_contexts_free) struct file_contexts contexts = { 0 };
	char line[PATH_MAX];
	struct text text;

	TRY(text_from_tree(&text, &contexts.arena, &tree_system, file));
	TRY(file_contexts_parse(&contexts, &text));
	while (fgets(line, sizeof(line), stdin)) {
		const char *path = str_trim(line), *label;
		bool reached;

		TRY(file_contexts_lookup(&contexts, path, NULL, S_IFDIR, &label));
		TRY(file_contexts_reach(&contexts, path, &reached));
		printf("%s %d\n", label ?: "None", reached);
	}
	return NULL;
}

int main(int argc, char **argv)
{
	return argc != 2 || log_failure(LEVEL_ERROR, answer(argv[1]));
}
