/* Runs avb, or the avbtool that the user names, on a temporary copy of the image. */
#include "ramdisk/cmd/gki_signature.h"

#include <limits.h>
#include <spawn.h>
#include <sys/wait.h>

#include "avb/vbmeta.h"
#include "common/file.h"
#include "common/image/offline/output.h"
#include "common/str.h"
#include "ramdisk/edit/inits.h"

struct scratch {
	char dir[PATH_MAX];
	char image[PATH_MAX];
	char vbmeta[PATH_MAX];
	struct arena arena;
};

static void scratch_remove(struct scratch *scratch)
{
	unlink(scratch->image);
	unlink(scratch->vbmeta);
	rmdir(scratch->dir);
	arena_free(&scratch->arena);
}

static struct error *scratch_make(struct scratch *scratch)
{
	const char *base = getenv("TMPDIR");

	TRY(str_format(scratch->dir, PATH_MAX, "%s/ramdisk.XXXXXX", base ? base : "/tmp"));
	if (!mkdtemp(scratch->dir))
		return error_errno("%s", scratch->dir);
	TRY(str_format(scratch->image, PATH_MAX, "%s/boot.img", scratch->dir));
	return str_format(scratch->vbmeta, PATH_MAX, "%s/vbmeta.img", scratch->dir);
}

static struct error *build_command(const struct gki_signer *signer, struct scratch *scratch,
				   struct strvec *words)
{
	const char *tool = signer->tool;
	char *more = TRY_ALLOC(
		arena_strdup(&scratch->arena, signer->arguments ? signer->arguments : ""));

	if (!tool) {
		TRY(inits_own_dir(&scratch->arena, &tool));
		tool = TRY_ALLOC(arena_printf(&scratch->arena, "%s/avb", tool));
	}
	/* The verb insists on a partition's size, though nothing is appended. */
	const char *const pairs[][2] = {
		{ tool, "add_hash_footer" },
		{ "--image", scratch->image },
		{ "--output_vbmeta_image", scratch->vbmeta },
		{ "--partition_name", "boot" },
		{ "--partition_size", "67108864" },
		{ "--salt", "d00df00d" },
		{ "--algorithm", signer->algorithm },
		{ "--key", signer->key },
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		TRY(vec_push(words, pairs[i][0]));
		TRY(vec_push(words, pairs[i][1]));
	}
	TRY(vec_push(words, "--do_not_append_vbmeta_image"));
	for (const char *word; (word = str_word(&more));)
		TRY(vec_push(words, word));
	return vec_push(words, NULL);
}

static struct error *run_command(const struct strvec *words)
{
	const char *tool = words->items[0];
	pid_t child;
	int status = posix_spawnp(&child, tool, NULL, NULL, (char *const *)words->items, environ);

	if (status)
		return error_code(status, "cannot run %s", tool);
	TRY_SYS(waitpid(child, &status, 0), "waiting for %s", tool);
	return status ? error_new("%s could not make the GKI signature", tool) : NULL;
}

struct error *gki_sign(const struct gki_signer *signer, struct buf *image)
{
	AUTO(scratch_remove) struct scratch scratch = { 0 };
	AUTO(vec_free) struct strvec words = { 0 };

	buf_truncate(image, image->size - GKI_SIGNATURE_SIZE);
	size_t whole = image->size + GKI_SIGNATURE_SIZE;

	TRY(scratch_make(&scratch));
	TRY(output_save(scratch.image, image->data, image->size));
	TRY(build_command(signer, &scratch, &words));
	TRY(run_command(&words));
	TRY(file_read(scratch.vbmeta, VBMETA_MAX_SIZE, image));
	if (image->size > whole)
		return error_new("the GKI signature is over %d bytes", GKI_SIGNATURE_SIZE);
	buf_extend(image, whole - image->size);
	return buf_check(image);
}
