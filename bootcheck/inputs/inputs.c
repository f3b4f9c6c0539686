/* Opens files, the files of directories and archives, and the partitions of GPT disks. */
#include "bootcheck/inputs/inputs.h"

#include <sys/stat.h>

#include "common/image/container/archive.h"
#include "common/image/offline/dhtb.h"
#include "common/str.h"
#include "common/tree.h"
#include "fsmount/offline/super_payload.h"
#include "fsmount/super/super_format.h"

struct opener {
	struct inputs *inputs;
	struct findings *findings;
	const struct strvec *paths;
	bool deep;
	struct map in_dirs; /* a set of the files that were found in directories */
};

static void opener_free(struct opener *opener)
{
	map_free(&opener->in_dirs);
}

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
					.body = volume->image,
					.origin = INPUT_ON_DISK,
					.stem = volume->name,
					.partition = volume->name },
			&input));
		error_free(input_identify(input));
	}
	return NULL;
}

static struct error *set_stem(struct inputs *inputs, const char *file, struct input *input)
{
	const char *device = str_after(file, SUPER_FILE_PREFIX);
	char *stem = TRY_ALLOC(arena_strdup(&inputs->arena, device ?: file));

	stem[strcspn(stem, ".")] = '\0';
	input->stem = stem;
	input->super_device = device;
	return NULL;
}

/* The set of disks closes the slice, before the file that it lies in. */
static struct error *unwrap(const struct opener *opener, struct input *input)
{
	struct super_files *files = &opener->inputs->disks.files;
	struct image *image = input->image;
	struct dhtb dhtb;

	TRY(dhtb_read(image, &dhtb));
	if (dhtb.present)
		findings_warn(opener->findings, image->name, dhtb_verify(&dhtb, image));
	if (!dhtb.start)
		return NULL;
	TRY(vec_push(&files->opened, NULL));
	TRY(image_slice(image->name, image, dhtb.start, image->size - dhtb.start, &input->body));
	files->opened.items[files->opened.count - 1] = input->body;
	return NULL;
}

/* What a boot reads whole is worth its checksum. */
static struct error *verify(const struct opener *opener, const struct input *input)
{
	bool whole = input->kind != INPUT_PARTITION && input->kind > INPUT_BLANK &&
		     input->image->size <= FIRMWARE_QUICK_CHECK_SIZE;

	return opener->deep || whole ? member_check(input->member) : NULL;
}

/* Takes over `fault`. */
static struct error *note_unopened(const struct opener *opener, const struct member *member,
				   bool named, struct error *fault)
{
	if (fault->code == ENOMEM || (named && !fault->id))
		return fault;
	if (member->inside && !member_is_image(member)) {
		error_free(fault);
		return vec_push(&opener->inputs->passed_over, member->path);
	}
	if (error_is(fault, "container-unsupported") || error_is(fault, "container-too-large"))
		findings_add(opener->findings, SEVERITY_UNCHECKED, member->path, fault);
	else
		findings_stop(opener->findings, member->path, fault);
	return NULL;
}

static struct error *add_member(const struct opener *opener, struct member *member)
{
	struct inputs *inputs = opener->inputs;
	bool named = member->named && !map_get(&opener->in_dirs, member->origin);
	struct input found = { .member = member, .origin = named ? INPUT_NAMED : INPUT_IN_DIR };
	struct error *error = member_open(&inputs->disks.files.firmware, member, &found.image);
	struct input *input;

	if (error)
		return note_unopened(opener, member, named, error);
	/*
	 * A ROM's zip can hold thousands of files, and a look at the end of each
	 * would unpack it.
	 */
	if (member->inside && !member_is_image(member) && !member->has_tables &&
	    !input_starts_as_image(found.image))
		return vec_push(&inputs->passed_over, member->path);
	found.body = found.image;
	TRY(set_stem(inputs, member->file, &found));
	TRY(add(inputs, found, &input));
	if (findings_stop(opener->findings, member->path,
			  unwrap(opener, input) ?: input_identify(input) ?: verify(opener, input)))
		return NULL;
	return input->kind == INPUT_DISK ? add_partitions(inputs, input->image) : NULL;
}

/* A build's directory may hold an incremental update, which is no reason to check nothing. */
static struct error *list_in_dir(struct opener *opener, const char *path)
{
	struct error *error = firmware_add(&opener->inputs->disks.files.firmware, path);

	if (error && !error->id)
		return error;
	findings_add(opener->findings, SEVERITY_UNCHECKED, path, error);
	return map_put(&opener->in_dirs, path, opener);
}

static struct error *list_dir(struct opener *opener, const char *dir)
{
	struct arena *arena = &opener->inputs->arena;
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(tree_list(&tree_system, dir, arena, &names));
	vec_each(name, &names) {
		const char *path = TRY_ALLOC(arena_printf(
			arena, "%s%s%s", dir, str_ends_with(dir, "/") ? "" : "/", *name));
		struct stat status;

		if (!stat(path, &status) && (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)) &&
		    !strvec_has(opener->paths, path))
			TRY(list_in_dir(opener, path));
	}
	return NULL;
}

static void check_packages(const struct opener *opener, const struct firmware *firmware)
{
	vec_each(tar, &firmware->tars)
		if (opener->deep || (*tar)->size <= FIRMWARE_QUICK_CHECK_SIZE)
			findings_warn(opener->findings, (*tar)->name, archive_check_odin(*tar));
	vec_each(payload, &firmware->payloads) {
		AUTO(super_free) struct super super = { 0 };
		struct error *error =
			(*payload)->groups.count ? super_from_payload(*payload, &super) : NULL;

		if (error)
			findings_stop(opener->findings, (*payload)->image->name,
				      error_name(error, "image-too-large"));
	}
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
	error_fix(error, "unpack it first, unless it is a zip, a tar or a payload.bin");
	return error;
}

struct error *inputs_open(struct inputs *inputs, const struct strvec *paths, bool deep,
			  struct findings *findings)
{
	AUTO(opener_free) struct opener opener = { inputs, findings, paths, .deep = deep };
	struct firmware *firmware = &inputs->disks.files.firmware;

	inputs->disks = disks_files("", true);
	vec_each(path, paths) {
		struct stat status;
		bool dir = !stat(*path, &status) && S_ISDIR(status.st_mode);

		TRY(dir ? list_dir(&opener, *path) : firmware_add(firmware, *path));
	}
	TRY(firmware_finish(firmware));
	check_packages(&opener, firmware);
	vec_each(member, firmware)
		TRY(add_member(&opener, *member));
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
	vec_free(&inputs->passed_over);
	free(inputs->items);
	arena_free(&inputs->arena);
	*inputs = (struct inputs){ 0 };
}
