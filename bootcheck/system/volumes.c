/* Stacks a partition, its hash tree and the reader of its filesystem. */
#include "bootcheck/system/volumes.h"

#include <sys/mount.h>

#include "bootcheck/files/verified.h"
#include "fsmount/files/filesystem.h"

struct volume {
	struct image *partition;
	struct image *verified;
	struct filesystem fs;
};

static struct error *open_filesystem(struct volume *volume, struct plan *plan,
				     const struct plan_mount *mount)
{
	TRY(plan_open(plan, mount, &volume->partition));
	if (mount->verdict.hashtree)
		TRY(verified_open(mount->verdict.hashtree, volume->partition, &volume->verified));
	return filesystem_open(&volume->fs, volume->verified ?: volume->partition, mount->fs.type);
}

static struct error *give_up(struct volumes *volumes, struct view_mount *opened, const char *verb,
			     const char *object)
{
	opened->unreadable = TRY_ALLOC(arena_printf(&volumes->check->arena, "%s%s", verb, object));
	return NULL;
}

/* A first block that fails its tree is reported with the contents. */
struct error *volumes_open(struct volumes *volumes, struct plan *plan,
			   const struct plan_mount *mount, const char *target,
			   struct view_mount *opened)
{
	const struct fstab_entry *entry = mount->chosen ?: mount->entries;

	*opened = (struct view_mount){ .target = target,
				       .mode = filesystem_mode,
				       .open = filesystem_open_file,
				       .writable = !(entry->mount_flags & MS_RDONLY),
				       .verified = mount->verdict.hashtree };
	if (error_is(mount->fault, AVB_NOT_GIVEN))
		return NULL;
	if (mount->fault)
		return give_up(volumes, opened, "cannot mount ", mount->point);
	if (!mount->fs.type)
		return give_up(volumes, opened, "cannot read ", entry->type);

	struct volume *volume = TRY_ALLOC(arena_alloc(&volumes->check->arena, sizeof(*volume)));

	TRY(vec_push(volumes, volume));

	AUTO(error_release) struct error *error = open_filesystem(volume, plan, mount);

	if (error)
		return error->code == ENOMEM ? TAKE(error)
					     : give_up(volumes, opened, "", error->message);
	opened->tree = filesystem_tree(&volume->fs);
	return NULL;
}

void volumes_close(struct volumes *volumes)
{
	vec_each(volume, volumes) {
		filesystem_close(&(*volume)->fs);
		image_close(&(*volume)->verified);
		image_close(&(*volume)->partition);
	}
	free(volumes->items);
}
