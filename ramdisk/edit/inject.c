/* Finds the entry that ends up as /init, and swaps its contents. */
#include "ramdisk/edit/inject.h"

#include <sys/stat.h>

#include "common/log.h"
#include "common/str.h"
#include "ramdisk/archive/initramfs_write.h"
#include "ramdisk/archive/rootfs.h"
#include "ramdisk/edit/inits.h"

#define INIT_PATH "/init"
#define INIT_MODE 0750

struct injection {
	const struct inject_request *request;
	struct rootfs normal;
	struct rootfs recovery; /* has every ramdisk */
	const struct rootfs *booted;
	const struct rootfs_file *init;
	struct host_files files;
	struct boot_image edited;
	struct initramfs_packed packed;
};

static void injection_free(struct injection *job)
{
	boot_image_free(&job->edited);
	initramfs_packed_free(&job->packed);
	host_files_free(&job->files);
	rootfs_free(&job->recovery);
	rootfs_free(&job->normal);
}

static struct error *check_supplier(const struct injection *job)
{
	const struct boot_image *boot = &job->request->file->boot;
	struct error *error;

	if (!job->init || S_ISDIR(job->init->entry->mode)) {
		error = error_fault("inject-no-init", "%s supplies no /init to replace",
				    boot->name);
		error_fix(error,
			  "use the image that does: init_boot if there is one, or else boot");
		return error;
	}
	if (job->init->layer->image == boot)
		return NULL;
	error = error_fault("inject-overridden", "/init comes from %s, so changing %s does nothing",
			    job->init->layer->name, boot->name);
	error_fix(error, "inject into %s", job->init->layer->image->name);
	return error;
}

static struct error *find_init(struct injection *job)
{
	const struct inject_request *request = job->request;

	TRY(rootfs_load(&job->normal, request->images, request->image_count, false));
	TRY(rootfs_load(&job->recovery, request->images, request->image_count, true));
	const struct rootfs_file *normal = rootfs_find(&job->normal, INIT_PATH, false);
	const struct rootfs_file *recovery = rootfs_find(&job->recovery, INIT_PATH, false);

	job->booted = request->recovery || !normal ? &job->recovery : &job->normal;
	job->init = job->booted == &job->normal ? normal : recovery;
	rootfs_warn(job->booted);
	TRY(check_supplier(job));
	if (recovery && !request->recovery && !normal)
		log_warning("only a boot into recovery loads %s", recovery->layer->name);
	else if (recovery && !request->recovery &&
		 !str_equal(normal->layer->name, recovery->layer->name))
		log_warning("in recovery, /init still comes from %s; --recovery changes that one",
			    recovery->layer->name);
	return NULL;
}

static struct init_target target_of_modules(const struct rootfs *rootfs)
{
	vec_each(layer, &rootfs->layers) {
		vec_each(archive, &(*layer)->initramfs.archives) {
			vec_each(entry, &archive->cpio) {
				enum arch arch = arch_of_elf(entry->data);

				if (arch != ARCH_UNKNOWN && str_ends_with(entry->path, ".ko"))
					return (struct init_target){ arch, entry->path };
			}
		}
	}
	return (struct init_target){ 0 };
}

/* A kernel says it best, then a module, and last the init that is there now. */
static struct error *find_target(struct injection *job, struct init_target *target)
{
	const struct rootfs_file *old = rootfs_find(job->booted, INIT_PATH, true);

	for (size_t i = 0; i < job->request->image_count; i++) {
		const struct boot_image *image = job->request->images[i];

		target->arch = arch_of_kernel(image->sections[BOOT_KERNEL]);
		target->witness =
			TRY_ALLOC(arena_printf(&job->files.arena, "the kernel in %s", image->name));
		if (target->arch != ARCH_UNKNOWN)
			return NULL;
	}
	*target = target_of_modules(job->booted);
	if (target->arch == ARCH_UNKNOWN && old)
		*target =
			(struct init_target){ arch_of_elf(old->entry->data), "the present /init" };
	return NULL;
}

static bool is_init(const char *path)
{
	while (*path == '/' || str_after(path, "./"))
		path++;
	return str_equal(path, "init");
}

/* A link to /system/bin/init gives way to a file, and the second stage stays where it is. */
static struct error *replace_entry(struct initramfs_archive *archive, struct span init)
{
	struct cpio_entry *last = NULL;

	vec_each(entry, &archive->cpio)
		last = is_init(entry->path) ? entry : last;
	if (!last)
		return error_fault("inject-no-init", "/init is written through a link; use unpack");
	if (S_ISREG(last->mode) && last->mode & S_IXUSR && span_equal(last->data, init))
		return error_fault("inject-no-change",
				   "/init is this program already, so nothing would change");
	last->mode = S_ISREG(last->mode) ? last->mode | S_IXUSR : S_IFREG | INIT_MODE;
	last->data = init;
	last->hard_link = 0;
	archive->stored.size = 0;
	return NULL;
}

static struct error *edit_image(struct injection *job, struct span init)
{
	const struct boot_image *boot = &job->request->file->boot;
	const struct initramfs *contents[BOOT_MAX_RAMDISKS];

	job->edited = *boot;
	job->edited.arena = (struct arena){ 0 };
	memset(&job->edited.ramdisks, 0, sizeof(job->edited.ramdisks));
	vec_each(each, &job->recovery.layers) {
		struct rootfs_layer *layer = *each;

		if (layer->image != boot)
			continue;
		contents[layer->index] = &layer->initramfs;
		TRY(vec_push(&job->edited.ramdisks, boot->ramdisks.items[layer->index]));
		if (layer->index == job->init->layer->index)
			TRY_IN(replace_entry(&layer->initramfs.archives.items[job->init->archive],
					     init),
			       "%s", layer->name);
	}
	return initramfs_write_all(contents, &job->edited, &job->packed);
}

struct error *inject_init(const struct inject_request *request, struct buf *supplier)
{
	AUTO(injection_free) struct injection job = { .request = request };
	struct boot_edit edit = request->settings;
	struct init_target target = { 0 };
	struct span init;

	TRY(find_init(&job));
	TRY(find_target(&job, &target));
	TRY(inits_load(INITS_FIRST_STAGE, request->init_path, target, &job.files, &init));
	TRY(host_files_protect(&job.files, request->output_path));
	TRY(edit_image(&job, init));
	buf_puts(supplier, job.init->layer->name);
	TRY(buf_check(supplier));
	edit.boot = &job.edited;
	edit.trailer = request->file->trailer;
	return boot_file_save(request->file, &edit, request->output_path);
}
