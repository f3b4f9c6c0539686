/* Opens files, the files of directories, and the partitions of GPT disks. */
#include "bootcheck/inputs/inputs.h"

#include <sys/stat.h>

#include "common/image/offline/sparse.h"
#include "common/str.h"
#include "common/tree.h"
#include "fsmount/super/super_format.h"

struct opener {
	struct inputs *inputs;
	struct findings *findings;
};

static struct error *add(struct inputs *inputs, struct input found, struct input **input)
{
	if (inputs->count == INPUTS_MAX)
		return error_new("there are more than %d images and partitions", INPUTS_MAX);
	*input = TRY_ALLOC(arena_copy(&inputs->arena, &found, sizeof(found)));
	return vec_push(inputs, *input);
}

/* What is wrong with a disk's partition matters only if the boot reads it, and is found then. */
static struct error *add_partitions(struct inputs *inputs, struct image *disk)
{
	struct super_files *files = &inputs->disks.files;
	size_t first = files->volumes.count;

	TRY(super_files_add(files, disk));
	for (size_t i = first; i < files->volumes.count; i++) {
		const struct super_volume *volume = files->volumes.items[i];
		struct input *input;

		TRY(add(inputs,
			(struct input){ .image = volume->image,
					.origin = INPUT_ON_DISK,
					.stem = volume->name,
					.partition = volume->name },
			&input));
		error_free(input_identify(input));
	}
	return NULL;
}

static struct error *set_stem(struct inputs *inputs, const char *path, struct input *input)
{
	const char *base = str_basename(path);
	const char *device = str_after(base, SUPER_FILE_PREFIX);
	char *stem = TRY_ALLOC(arena_strdup(&inputs->arena, device ?: base));

	stem[strcspn(stem, ".")] = '\0';
	input->stem = stem;
	input->super_device = device;
	return NULL;
}

/* The set of disks closes every file, since it must close their partitions first. */
static struct error *open_file(struct inputs *inputs, const char *path, struct image **image)
{
	struct super_files *files = &inputs->disks.files;

	TRY(vec_push(&files->opened, NULL));

	struct image **kept = &files->opened.items[files->opened.count - 1];
	struct error *error = sparse_open(path, kept);

	*image = *kept;
	files->opened.count -= !*kept;
	return error;
}

static struct error *add_file(const struct opener *opener, const char *path,
			      enum input_origin origin)
{
	struct inputs *inputs = opener->inputs;
	struct input found = { .origin = origin }, *input;
	struct error *error = open_file(inputs, path, &found.image);

	if (error && !error->id)
		return error;
	if (findings_stop(opener->findings, path, error))
		return NULL;
	TRY(set_stem(inputs, path, &found));
	TRY(add(inputs, found, &input));
	if (findings_stop(opener->findings, path, input_identify(input)))
		return NULL;
	return input->kind == INPUT_DISK ? add_partitions(inputs, input->image) : NULL;
}

static struct error *add_dir(const struct opener *opener, const char *dir)
{
	struct arena *arena = &opener->inputs->arena;
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(tree_list(&tree_system, dir, arena, &names));
	vec_each(name, &names) {
		const char *path = TRY_ALLOC(arena_printf(
			arena, "%s%s%s", dir, str_ends_with(dir, "/") ? "" : "/", *name));
		struct stat status;

		if (!stat(path, &status) && (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)))
			TRY(add_file(opener, path, INPUT_IN_DIR));
	}
	return NULL;
}

/* "No fault found" would be an empty promise. */
static struct error *require_an_image(const struct opener *opener, const struct strvec *paths)
{
	vec_each(input, opener->inputs)
		if ((*input)->kind > INPUT_BLANK)
			return NULL;
	if (findings_count(opener->findings, SEVERITY_STOPS))
		return NULL;

	struct error *error =
		error_new("%s: holds no image that bootcheck can read%s", paths->items[0],
			  paths->count > 1 ? ", nor in the other inputs" : "");

	error_wanted(error, "a boot image, ramdisk, kernel, vbmeta, super, partition or GPT disk");
	error_fix(error, "unpack an archive or a compressed disk first");
	return error;
}

struct error *inputs_open(struct inputs *inputs, const struct strvec *paths,
			  struct findings *findings)
{
	const struct opener opener = { inputs, findings };

	inputs->disks = disks_files("", true);
	vec_each(path, paths) {
		struct stat status;

		TRY_SYS(stat(*path, &status), "%s", *path);
		TRY(S_ISDIR(status.st_mode) ? add_dir(&opener, *path)
					    : add_file(&opener, *path, INPUT_NAMED));
	}
	TRY(require_an_image(&opener, paths));
	return inputs_name(inputs);
}

bool inputs_have_disk(const struct inputs *inputs)
{
	return inputs->disks.files.volumes.count;
}

void inputs_close(struct inputs *inputs)
{
	vec_each(input, inputs)
		vbmeta_free(&(*input)->vbmeta);
	disks_files_close(&inputs->disks);
	free(inputs->items);
	arena_free(&inputs->arena);
	*inputs = (struct inputs){ 0 };
}
