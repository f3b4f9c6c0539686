/* Opens images by path, and finds their siblings as avbtool does. */
#include "avb/cmd/source.h"

#include "avb/cmd/verbs.h"
#include "avb/sign/rewrite.h"
#include "common/image/container/firmware.h"
#include "common/image/offline/sparse.h"
#include "common/log.h"
#include "common/str.h"

struct error *avb_source_open(struct avb_source *source, const char *path)
{
	static const char *const defaults[] = { "vbmeta", NULL };
	struct dhtb dhtb;

	source->path = path;
	TRY(avb_protect_input(path));
	TRY(firmware_open_image(path, defaults, &source->image));
	source->path = source->image->name;
	TRY(avb_protect_input(firmware_image_origin(source->image)));
	TRY(vbmeta_read_wrapped(&source->vbmeta, source->image));
	TRY(dhtb_read(source->image, &dhtb));
	log_failure(LEVEL_WARNING, dhtb_verify(&dhtb, source->image));
	return NULL;
}

struct error *avb_source_open_beside(const struct avb_source *source, const char *path,
				     struct image **image)
{
	TRY(avb_protect_input(path));
	return firmware_image_origin(source->image) ? firmware_open_image(path, NULL, image)
						    : sparse_open(path, image);
}

struct error *avb_source_open_chained(struct avb_source *source, const struct avb_source *parent,
				      const struct avb_descriptor *chain)
{
	const char *path;

	TRY(avb_source_sibling(parent, chain->name, &source->vbmeta.arena, &path));
	TRY_IN(avb_source_open(source, path), "chained partition %s", chain->name);
	if (avb_descriptors_find(&source->vbmeta.descriptors, AVB_TAG_CHAIN, NULL))
		return error_fault("avb-bad-chain",
				   "%s is chained and chains to another, which bootloaders refuse",
				   path);
	return NULL;
}

struct error *avb_source_sibling(const struct avb_source *source, const char *partition,
				 struct arena *arena, const char **path)
{
	const char *name = str_basename(source->path);
	const char *origin = firmware_image_origin(source->image);
	const char *extension =
		(origin ? strchr : strrchr)(name + strspn(name, "."), '.') ?: name + strlen(name);
	int dir = (int)(name - source->path);
	const char *slot = extension - MIN(extension - name, 2);

	if (strchr(partition, '/'))
		return error_fault("avb-bad-vbmeta", "%s: \"%s\" is not a partition's name",
				   source->path, partition);
	/* In an archive, a partition is found by its name, however it is packed. */
	if (origin && !str_equal(origin, source->path)) {
		*path = TRY_ALLOC(arena_printf(arena, "%s/%s", origin, partition));
		return NULL;
	}
	/* Beside vbmeta_a, as in /dev/block/by-name, the same slot's image comes first. */
	if (str_after(slot, "_a") || str_after(slot, "_b")) {
		*path = TRY_ALLOC(
			arena_printf(arena, "%.*s%s%s", dir, source->path, partition, slot));
		if (!access(*path, F_OK))
			return NULL;
	}
	*path = TRY_ALLOC(arena_printf(arena, "%.*s%s%s", dir, source->path, partition, extension));
	return NULL;
}

void avb_source_close(struct avb_source *source)
{
	vbmeta_free(&source->vbmeta);
	image_close(&source->image);
}

struct error *avb_first_hashtree(const struct vbmeta *vbmeta,
				 const struct avb_descriptor **hashtree)
{
	*hashtree = avb_descriptors_find(&vbmeta->descriptors, AVB_TAG_HASHTREE, NULL);
	if (!*hashtree)
		return error_fault("avb-no-hashtree", "%s has no hash tree descriptor",
				   vbmeta->name);
	return NULL;
}
