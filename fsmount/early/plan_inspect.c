/* Compares a mount's fstab entries with the filesystem that is really on its partition. */
#include <inttypes.h>
#include <sys/mount.h>

#include "avb/verity_table.h"
#include "fsmount/early/plan.h"

static struct error *no_entry_suits(const struct plan_mount *mount)
{
	AUTO(buf_free) struct buf types = { 0 };

	for (size_t i = 0; i < mount->entry_count; i++)
		buf_printf(&types, "%s%s", i ? " or " : "", mount->entries[i].type);
	return fs_probe_mismatch(&mount->fs, mount->entries->source, buf_text(&types));
}

static struct error *check_size(const struct plan_mount *mount, const char *what, uint64_t size)
{
	if (mount->fs.size <= size)
		return NULL;

	struct error *error =
		error_fault("filesystem-too-large", "%s %s is smaller than its %s filesystem", what,
			    mount->entries->source, mount->fs.type);

	error_wanted(error, "%" PRIu64 " bytes", mount->fs.size);
	error_found(error, "%" PRIu64 " bytes", size);
	error_fix(error, "flash it again at its full size, or add 'nofail' to boot without it");
	return error;
}

static struct error *check_access(const struct plan *plan, const struct plan_mount *mount,
				  const struct fstab_entry *entry)
{
	struct error *error;

	if (plan->read_only || (entry->mount_flags & MS_RDONLY))
		return NULL;
	if (mount->fs.shared_blocks)
		error = error_fault("filesystem-shared-blocks",
				    "%s is ext4 with shared blocks, so the image is read-only",
				    mount->entries->source);
	else if (mount->verdict.hashtree)
		error = error_fault("partition-read-only", "%s is read-only under dm-verity",
				    mount->entries->source);
	else if (mount->logical && (mount->logical->attributes & SUPER_READONLY))
		error = error_fault("partition-read-only", "%s is marked read-only in %s",
				    mount->entries->source, plan->super_name);
	else
		return NULL;
	error_wanted(error, "the option 'ro'");
	error_found(error, "%s", entry->options_text);
	error_fix(error, "add 'ro' to the entry's options");
	return error;
}

/* A type that the probe does not know gets the benefit of the doubt, unless it knows better. */
static bool may_suit(const struct fs_probe *fs, const struct fstab_entry *entry)
{
	return fs->type ? fs_probe_matches(fs, entry->type) : !fs_probe_knows(entry->type);
}

static struct error *choose_entry(const struct plan *plan, struct plan_mount *mount)
{
	AUTO(error_release) struct error *refusal = NULL;

	for (const struct fstab_entry *entry = mount->entries;
	     entry < mount->entries + mount->entry_count; entry++) {
		if (!may_suit(&mount->fs, entry))
			continue;
		error_free(refusal);
		refusal = check_access(plan, mount, entry);
		if (!refusal) {
			mount->chosen = entry;
			return NULL;
		}
	}
	return refusal ? TAKE(refusal) : no_entry_suits(mount);
}

struct error *plan_inspect(struct plan *plan, struct plan_mount *mount)
{
	const struct avb_descriptor *hashtree = mount->verdict.hashtree;
	AUTO(image_close) struct image *image = NULL;

	if (!fstab_needs_disk(mount->entries)) {
		mount->chosen = mount->entries;
		return NULL;
	}
	TRY(plan_open(plan, mount, &image));
	mount->partition_size = image->size;
	TRY(fs_probe(image, &mount->fs));
	TRY(check_size(mount, "the partition", image->size));
	if (hashtree) {
		TRY(avb_hashtree_check(hashtree, image->size));
		TRY(check_size(mount, "the signed part of", hashtree->image_size));
	}
	return choose_entry(plan, mount);
}
