/* The input as every passwd and group file, and as a name. */
#include "common/android/ids.h"

#include "common/log.h"
#include "tests/fuzz/input_tree.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct span input = { data, size };
	const struct tree tree = input_tree(&input);
	AUTO(ids_free) struct ids ids = { .legacy_oem = size % 2 };
	const char *name = arena_copy(&ids.arena, data, size);
	uid_t uid = 0;
	gid_t gid = 0;

	log_set_level(LEVEL_FATAL);
	error_free(ids_load(&ids, &tree));
	error_free(ids_user(&ids, name, &uid));
	error_free(ids_group(&ids, name, &gid));
	if (uid == (uid_t)-1 || gid == (gid_t)-1)
		abort();
	return 0;
}
