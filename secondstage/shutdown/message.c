/* What a shutdown leaves for the next boot: the bootloader's message, and the reason. */
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/log.h"
#include "fsmount/fstab/fstab.h"
#include "secondstage/property/store.h"
#include "secondstage/shutdown/steps.h"

#define REASON_PROPERTY "persist.sys.boot.reason"
#define REASON_FILE "/metadata/bootstat/" REASON_PROPERTY

static struct error *edit_misc(const struct powerctl *request, const char *path)
{
	AUTO_FD int fd = open(path, O_RDWR | O_CLOEXEC);
	struct bootloader_message message;

	TRY_SYS(fd, "open %s", path);
	TRY(fd_read_at(fd, path, 0, &message, sizeof(message)));
	if (!powerctl_edit_message(request, &message)) {
		log_info("%s keeps its pending command '%s'", path, message.command);
		return NULL;
	}
	TRY(fd_write_at(fd, path, 0, &message, sizeof(message)));
	TRY_SYS(fsync(fd), "write %s", path);
	return NULL;
}

struct error *shutdown_write_message(const struct powerctl *request)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };
	AUTO(fstab_free) struct fstab fstab = { 0 };

	if (!request->boot_command)
		return NULL;
	TRY(bootargs_load(&args, &tree_system));
	TRY(fstab_load_default(&fstab, &tree_system, &args));

	const struct fstab_entry *misc = fstab_find(&fstab, "/misc");

	if (misc)
		return edit_misc(request, misc->source);

	struct error *error = error_fault("misc-not-found", "the fstab has no /misc");

	error_fix(error, "add '/dev/block/by-name/misc /misc emmc defaults defaults'");
	return error;
}

static struct error *write_reason_file(const char *reason)
{
	AUTO_FD int fd = open(REASON_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
			      S_IRUSR | S_IWUSR);

	if (fd < 0)
		return errno == ENOENT ? NULL : error_errno("create " REASON_FILE);
	TRY(fd_write_all(fd, REASON_FILE, reason, strlen(reason)));
	TRY_SYS(fsync(fd), "write " REASON_FILE);
	return NULL;
}

void shutdown_save_reason(const struct powerctl *request)
{
	log_failure(LEVEL_WARNING, property_set(REASON_PROPERTY, powerctl_reason(request)));
	log_failure(LEVEL_WARNING, write_reason_file(powerctl_reason(request)));
}
