/* Asks recovery for trade-in mode's wipe. */
#include "fsmount/update/trade_in.h"

#include <fcntl.h>
#include <linux/reboot.h>
#include <sys/syscall.h>

#include "common/android/bootloader_message.h"
#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/update/metadata.h"

/* After that many, recovery shows its menu, so that a wipe that fails is no boot loop. */
#define MAX_TRIES 3

static struct error *count_try(uint64_t *tries)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct tree metadata = metadata_tree();
	char *text;

	TRY(tree_read_value(&metadata, TRADE_IN_WIPE, &arena, &text));
	if (!text || !str_to_u64(text, 10, tries) || *tries >= UINT32_MAX)
		*tries = 0;
	return metadata_set(TRADE_IN_WIPE,
			    TRY_ALLOC(arena_printf(&arena, "%u", (unsigned)++*tries)));
}

struct error *trade_in_wipe(const char *misc)
{
	struct bootloader_message message = { 0 };
	AUTO_FD int fd = open(misc, O_WRONLY | O_CLOEXEC);
	uint64_t tries = 0;

	TRY_SYS(fd, "%s", misc);
	log_failure(LEVEL_ERROR, count_try(&tries));
	stpcpy(message.command, "boot-recovery");
	stpcpy(message.recovery,
	       tries > MAX_TRIES ? "recovery\n" : "recovery\n--wipe_data\n--reason=tradeinmode\n");
	TRY(fd_write_at(fd, misc, 0, &message, sizeof(message)));
	TRY_SYS(fsync(fd), "%s", misc);
	log_error("trade-in mode asks for a data wipe: rebooting to recovery%s",
		  tries > MAX_TRIES ? "'s menu, since three tries have failed"
				    : " with --wipe_data");
	sync();
	syscall(SYS_reboot, LINUX_REBOOT_MAGIC1, LINUX_REBOOT_MAGIC2, LINUX_REBOOT_CMD_RESTART2,
		"recovery");
	return error_errno("rebooting to recovery");
}

struct error *trade_in_ignored(void)
{
	return error_fault("trade-in-ignored",
			   "trade-in mode asks for a data wipe, which %s does not do",
			   release_name());
}
