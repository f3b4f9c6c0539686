/* Prints every path of a filesystem image with its mode and a digest, as our readers see them. */
#include <stdio.h>
#include <sys/stat.h>

#include "common/digest/sha.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/files/filesystem.h"
#include "fsmount/fs_probe.h"

static struct error *print_path(const struct tree *tree, const char *path, struct arena *arena)
{
	AUTO(vec_free) struct strvec names = { 0 };
	AUTO(buf_free) struct buf content = { 0 };
	uint8_t digest[SHA256_SIZE];
	char text[4096] = "";
	uint32_t mode = 0;

	TRY(filesystem_mode(tree, *path ? path : "/", &mode));
	if (S_ISLNK(mode))
		TRY(tree->ops->link_target(tree, path, text));
	if (S_ISDIR(mode))
		TRY(tree_list(tree, *path ? path : "/", arena, &names));
	if (S_ISREG(mode)) {
		TRY_IN(tree_read(tree, path, GIB, &content), "%s", path);
		digest_of((struct span){ content.data, content.size }, digest);
		str_hex(text, digest, sizeof(digest));
	}
	if (*path)
		printf("%s %o %s\n", path, mode, text);
	vec_each(name, &names)
		TRY(print_path(tree, TRY_ALLOC(arena_printf(arena, "%s/%s", path, *name)), arena));
	return NULL;
}

int main(int argc, char **argv)
{
	AUTO(image_close) struct image *image = NULL;
	AUTO(filesystem_close) struct filesystem fs = { 0 };
	AUTO(arena_free) struct arena arena = { 0 };
	struct tree tree = filesystem_tree(&fs);
	struct fs_probe probe;
	struct error *error = image_open(argv[argc - 1], &image);

	error = error ?: fs_probe(image, &probe);
	error = error ?: filesystem_open(&fs, image, probe.type);
	return log_failure(LEVEL_ERROR, error ?: print_path(&tree, "", &arena));
}
