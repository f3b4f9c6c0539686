/* The input as every passwd and group file, and as a name. */
#include "common/ids.h"

#include "common/log.h"

struct input {
	const uint8_t *data;
	size_t size;
};

static struct error *always_a_file(UNUSED const struct tree *tree, UNUSED const char *path,
				   enum tree_kind *kind)
{
	*kind = TREE_FILE;
	return NULL;
}

static struct error *read_input(const struct tree *tree, UNUSED const char *path,
				UNUSED size_t limit, struct buf *out)
{
	const struct input *input = tree->context;

	buf_append(out, input->data, input->size);
	return buf_check(out);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct tree_ops ops = { .kind = always_a_file, .read = read_input };
	AUTO(ids_free) struct ids ids = { .legacy_oem = size % 2 };
	const char *name = arena_copy(&ids.arena, data, size);
	uid_t id = 0;

	log_set_level(LEVEL_FATAL);
	error_free(ids_load(&ids, &(struct tree){ &ops, &(struct input){ data, size } }));
	error_free(ids_user(&ids, name, &id));
	error_free(ids_group(&ids, name, &id));
	if (id == (uid_t)-1)
		abort();
	return 0;
}
