/* The ramdisk's build.prop and the debug ramdisk's two files. */
#include "firststage/keepsakes.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/log.h"

#define RAMDISK_PROP "/system/etc/ramdisk/build.prop"
#define DEBUG_PROP "/adb_debug.prop"
#define DEBUG_POLICY "/userdebug_plat_sepolicy.cil"
#define MAX_FILE_SIZE (64 * MIB)

/* As in AOSP, the copy keeps its mode, and the folders made for it are open to all. */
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

struct error *keepsakes_save(bool *debuggable)
{
	*debuggable = !access("/force_debuggable", F_OK);
	if (*debuggable) {
		log_failure(LEVEL_WARNING,
			    copy_if_present(DEBUG_PROP, "/debug_ramdisk" DEBUG_PROP));
		log_failure(LEVEL_WARNING,
			    copy_if_present(DEBUG_POLICY, "/debug_ramdisk" DEBUG_POLICY));
	}
	return copy_if_present(RAMDISK_PROP, "/second_stage_resources" RAMDISK_PROP);
}
