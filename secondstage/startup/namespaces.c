/* Sets up mount propagation and the two mount namespaces. */
#include "secondstage/startup/namespaces.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>

#include "common/android/release.h"
#include "common/namespace.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "fsmount/fstab/fstab.h"
#include "secondstage/property/property.h"
#include "secondstage/rc/apex.h"
#include "secondstage/startup/flattened_apex.h"

#define USER_STORAGE "/mnt/user"

struct namespace_handle {
	int fd;
	uint64_t number; /* 0 if there is no such namespace */
};

static struct namespace_handle bootstrap_namespace, default_namespace;

static const char *const private_dirs[] = { RC_APEX_DIR, NAMESPACES_LINKER_DIR };
static const char *const storage_views[] = { "/mnt/installer", "/mnt/androidwritable" };

static bool present(const char *path)
{
	return tree_has(&tree_system, path);
}

static bool has_apexes(void)
{
	return present(RC_APEX_DIR) && !fstab_in_recovery(&tree_system);
}

static bool apexes_are_flattened(void)
{
	return release_has(TRAIT_APEX_UPDATABLE_PROPERTY) &&
	       !property_get_bool("ro.apex.updatable", false);
}

/* Only APEXes that /data may update come in two sets, and a virtual machine has no such. */
static bool wants_two(void)
{
	return has_apexes() && !apexes_are_flattened() &&
	       !str_equal(property_get("ro.hardware", NULL), "microdroid");
}

static struct error *mount_tmpfs(const char *dir)
{
	if (present(dir))
		TRY_SYS(mount("tmpfs", dir, "tmpfs", MS_NOEXEC | MS_NOSUID | MS_NODEV,
			      "mode=0755,uid=0,gid=0"),
			"cannot mount a tmpfs on %s", dir);
	return NULL;
}

struct error *namespaces_mount_dirs(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(private_dirs); i++)
		TRY(mount_tmpfs(private_dirs[i]));
	return wants_two() ? mount_tmpfs(RC_BOOTSTRAP_APEX_DIR) : NULL;
}

static struct error *propagate(const char *dir, unsigned long flags)
{
	TRY_SYS(mount(NULL, dir, NULL, flags, NULL), "cannot set the propagation of %s", dir);
	return NULL;
}

static struct error *bind_tree(const char *source, const char *target)
{
	TRY_SYS(mount(source, target, NULL, MS_BIND | MS_REC, NULL), "cannot bind %s to %s", source,
		target);
	return NULL;
}

/*
 * A view receives the mounts of /mnt/user and returns none, yet its copies in both namespaces are
 * peers. That holds only if it is made a slave, then shared, before the second namespace exists.
 */
static struct error *make_storage_view(const char *view)
{
	TRY(label_make_dir(USER_STORAGE, 0755));
	TRY(label_make_dir(view, 0755));
	TRY(bind_tree(USER_STORAGE, view));
	TRY(propagate(view, MS_SLAVE));
	return propagate(view, MS_SHARED);
}

static struct error *identify_current(uint64_t *number)
{
	*number = namespace_number(NAMESPACE_OWN_MOUNTS);
	return *number ? NULL : error_errno("cannot read the link " NAMESPACE_OWN_MOUNTS);
}

static struct error *remember_current(struct namespace_handle *handle)
{
	handle->fd = open(NAMESPACE_OWN_MOUNTS, O_RDONLY | O_CLOEXEC);
	TRY_SYS(handle->fd, "cannot open the mount namespace " NAMESPACE_OWN_MOUNTS);
	return identify_current(&handle->number);
}

static struct error *split(void)
{
	TRY(remember_current(&bootstrap_namespace));
	TRY_SYS(unshare(CLONE_NEWNS), "cannot make the default mount namespace");
	TRY(remember_current(&default_namespace));
	TRY(namespaces_enter(true));
	/* This shared mount shows the bootstrap APEXes in the default namespace too. */
	return present(RC_BOOTSTRAP_APEX_DIR) ? bind_tree(RC_BOOTSTRAP_APEX_DIR, RC_APEX_DIR)
					      : NULL;
}

struct error *namespaces_create(void)
{
	TRY(propagate("/", MS_SHARED | MS_REC));
	for (size_t i = 0; i < ARRAY_SIZE(private_dirs); i++)
		if (present(private_dirs[i]))
			TRY(propagate(private_dirs[i], MS_PRIVATE));
	for (size_t i = 0; present("/mnt") && i < ARRAY_SIZE(storage_views); i++)
		TRY(make_storage_view(storage_views[i]));
	if (wants_two())
		return split();
	if (has_apexes() && apexes_are_flattened() &&
	    release_has(TRAIT_INIT_MOUNTS_FLATTENED_APEXES))
		return flattened_apexes_mount();
	return NULL;
}

struct error *namespaces_enter(bool bootstrap)
{
	const struct namespace_handle *from = bootstrap ? &default_namespace : &bootstrap_namespace;
	const struct namespace_handle *to = bootstrap ? &bootstrap_namespace : &default_namespace;
	uint64_t current;

	if (!default_namespace.number)
		return NULL;
	TRY(identify_current(&current));
	if (current == from->number)
		TRY_SYS(setns(to->fd, CLONE_NEWNS), "cannot enter the %s mount namespace",
			bootstrap ? "bootstrap" : "default");
	return NULL;
}
