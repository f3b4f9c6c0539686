/* Compares the top of the directory with the names in the manifest. */
#include "ramdisk/edit/strays.h"

#include "common/image/offline/output.h"
#include "common/log.h"
#include "common/str.h"
#include "common/tree.h"

static bool leads_through(const char *path, const char *name)
{
	const char *rest = path ? str_after(str_after(path, "./") ?: path, name) : NULL;

	return rest && (!*rest || *rest == '/');
}

static bool ramdisk_names(const struct manifest_ramdisk *ramdisk, const char *name)
{
	for (size_t i = 0; i < ramdisk->archive_count; i++) {
		const struct manifest_archive *archive = &ramdisk->archives[i];

		if (leads_through(archive->dir, name))
			return true;
		for (size_t j = 0; j < archive->entry_count; j++)
			if (leads_through(archive->entries[j].source, name))
				return true;
	}
	return leads_through(ramdisk->file, name) || leads_through(ramdisk->wrapper, name);
}

static bool is_named(const struct manifest *manifest, const char *name)
{
	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++)
		if (leads_through(manifest->sections[section], name))
			return true;
	for (size_t i = 0; i < manifest->boot.ramdisks.count; i++)
		if (ramdisk_names(&manifest->ramdisks[i], name))
			return true;
	return leads_through(manifest->trailer, name) || str_equal(name, MANIFEST_NAME) ||
	       str_equal(name, MANIFEST_ORIGINAL);
}

static struct error *adopt_ramdisk(struct manifest *manifest, const char *name, bool is_dir)
{
	struct arena *arena = &manifest->boot.arena;
	struct manifest_ramdisk *ramdisk = TRY_ALLOC(arena_alloc(arena, sizeof(*ramdisk)));

	manifest->ramdisks = ramdisk;
	ramdisk->file = is_dir ? NULL : name;
	if (is_dir) {
		ramdisk->archives = TRY_ALLOC(arena_alloc(arena, sizeof(*ramdisk->archives)));
		ramdisk->archives[ramdisk->archive_count++] =
			(struct manifest_archive){ name, COMPRESSION_GZIP, .crc = -1 };
	}
	return vec_push(&manifest->boot.ramdisks,
			(struct boot_ramdisk){ .name = "",
					       .type = boot_image_has_fragments(&manifest->boot)
							       ? BOOT_RAMDISK_PLATFORM
							       : BOOT_RAMDISK_NONE });
}

/* A part that the original has and the manifest lacks was taken out on purpose. */
static struct error *adopt(struct manifest *manifest, const struct boot_file *original,
			   const char *name, bool is_dir, bool *adopted)
{
	const char **place = str_equal(name, "trailer.bin") && !original->trailer.size
				     ? &manifest->trailer
				     : NULL;

	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++)
		if (str_equal(name, boot_section_name(section)) &&
		    !original->boot.sections[section].size)
			place = &manifest->sections[section];
	*adopted = place && !*place && !is_dir;
	if (*adopted) {
		*place = name;
		return NULL;
	}
	*adopted = (str_equal(name, "ramdisk") || (str_equal(name, "ramdisk.bin") && !is_dir)) &&
		   !manifest->boot.ramdisks.count && !original->boot.ramdisks.count &&
		   manifest->boot.kind != BOOT_KIND_UNKNOWN;
	return *adopted ? adopt_ramdisk(manifest, name, is_dir) : NULL;
}

struct error *strays_adopt(struct manifest *manifest, const struct boot_file *original,
			   const char *dir, const char *output)
{
	struct arena *arena = &manifest->boot.arena;
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(tree_list(&tree_system, dir, arena, &names));
	vec_each(name, &names) {
		const char *path = TRY_ALLOC(arena_printf(arena, "%s/%s", dir, *name));
		AUTO(error_release) struct error *is_output = output_check_distinct(output, path);
		enum tree_kind kind = TREE_ABSENT;
		bool adopted;

		if (**name == '.' || is_output || is_named(manifest, *name))
			continue;
		error_free(tree_kind(&tree_system, path, &kind));
		TRY(adopt(manifest, original, *name, kind == TREE_DIR, &adopted));
		if (adopted)
			log_info("%s is new, and is packed too", path);
		else
			log_warning("%s is left out, since " MANIFEST_NAME " does not name it",
				    path);
	}
	return NULL;
}
