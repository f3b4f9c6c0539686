/* The ramdisk's build.prop and the debug ramdisk's two files. */
#include "firststage/passed_files.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "firststage/early.h"

#define MAX_FILE_SIZE (64 * MIB)

/* As in AOSP, the copy keeps its mode, and the directories made for it are open to all. */
static struct error *copy_if_present(const char *from, const char *to)
{
	AUTO(buf_free) struct buf content = { 0 };
	struct stat status;

	if (stat(from, &status) < 0)
		return errno == ENOENT || errno == ENOTDIR ? NULL : error_errno("%s", from);
	TRY(file_read(from, MAX_FILE_SIZE, &content));
	TRY(file_make_parents(to, 0777));

	AUTO_FD int fd = open(to, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, status.st_mode & 0777);

	TRY_SYS(fd, "creating %s", to);
	return fd_write_all(fd, to, content.data, content.size);
}

static struct error *save_debug_files(const char *root, bool *debuggable)
{
	static const char *const names[] = { "adb_debug.prop", "userdebug_plat_sepolicy.cil" };
	char from[PATH_MAX], to[PATH_MAX];

	TRY(str_format(from, sizeof(from), "%s/force_debuggable", root));
	*debuggable = !access(from, F_OK);
	for (size_t i = 0; *debuggable && i < ARRAY_SIZE(names); i++) {
		TRY(str_format(from, sizeof(from), "%s/%s", root, names[i]));
		TRY(str_format(to, sizeof(to), "/debug_ramdisk/%s", names[i]));
		log_failure(LEVEL_WARNING, copy_if_present(from, to));
	}
	return NULL;
}

struct error *passed_files_save(const char *inner_root, bool *debuggable)
{
	TRY(save_debug_files("", debuggable));
	/* That is where Android 10 and 11 put them when the ramdisk is also the recovery. */
	if (!*debuggable && inner_root)
		TRY(save_debug_files(inner_root, debuggable));
	return copy_if_present(RAMDISK_PROP, EARLY_RESOURCES RAMDISK_PROP);
}

struct error *passed_files_drop_unwanted(const char *new_root)
{
	char place[PATH_MAX];

	TRY(str_format(place, sizeof(place), "%s" EARLY_RESOURCES, new_root));
	if (!mkdir(place, 0755) || errno != EROFS)
		return NULL;
	if (!access(EARLY_RESOURCES RAMDISK_PROP, F_OK))
		log_warning("the system has no " EARLY_RESOURCES
			    ", so it does not get the ramdisk's build.prop");
	/* If the mount stays, the switch of root names the fault. */
	umount2(EARLY_RESOURCES, MNT_DETACH);
	return NULL;
}
