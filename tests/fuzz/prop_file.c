/* The input as a .prop file, which every import also finds. */
#include "secondstage/property/prop_file.h"

#include "common/bytes.h"
#include "secondstage/property/rules.h"

static struct error *always_a_file(const struct tree *tree UNUSED, const char *path UNUSED,
				   enum tree_kind *kind)
{
	*kind = TREE_FILE;
	return NULL;
}

static struct error *read_input(const struct tree *tree, const char *path UNUSED,
				size_t limit UNUSED, struct buf *out)
{
	const struct span *input = tree->context;

	buf_append(out, input->data, input->size);
	return buf_check(out);
}

static const char *short_names_are_set(void *context UNUSED, const char *name)
{
	return name[1] ? NULL : "value";
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct tree_ops ops = { .kind = always_a_file, .read = read_input };
	const struct tree tree = { &ops, &(struct span){ data, size } };
	AUTO(prop_files_free)
	struct prop_files files = { &tree, .source.lookup = short_names_are_set };

	error_free(prop_files_read(&files, "/build.prop"));
	vec_each(each, &files.settings) {
		if (property_check_name((*each)->name) || property_is_command((*each)->name))
			abort();
		error_free(property_check_type((*each)->name, (*each)->value));
	}
	return 0;
}
