/* The input as file_contexts, asked about a few paths. */
#include "devnodes/label/file_contexts.h"

#include <sys/stat.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(file_contexts_free) struct file_contexts contexts = { 0 };
	const struct strvec links = { (const char *[]){ "/dev/block/by-name/boot_a", "//" },
				      .count = 2 };
	const char *context;
	struct text text;
	bool reached;

	if (log_failure(LEVEL_DEBUG, text_from_memory(&text, &contexts.arena, "input", data, size)))
		return 0;
	error_free(file_contexts_parse(&contexts, &text));
	error_free(file_contexts_lookup(&contexts, "/dev/block/vda1", &links, S_IFBLK, &context));
	error_free(file_contexts_reach(&contexts, "/sys/kernel", &reached));
	return 0;
}
