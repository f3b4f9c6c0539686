/*
 * Android's snapuserd, which serves the snapshots that the kernel cannot read. Kindling ships none:
 * the ramdisk's own suits the device's policy and updates. This has what both stages need of it.
 */
#pragma once

#include <sys/types.h>

#include "common/buf.h"
#include "common/tree.h"

#define SNAPUSERD_PATH "/system/bin/snapuserd"
/* The generic ramdisk's copy, which is newer than the vendor's. */
#define SNAPUSERD_GENERIC_PATH "/system/bin/snapuserd_ramdisk"
#define SNAPUSERD_SOCKET "/dev/socket/snapuserd"
/* Within /metadata. The daemon of selinux_setup writes it once it serves. */
#define SNAPUSERD_ALIVE_MARKER "/ota/daemon-alive-indicator"
#define SNAPUSERD_FAILED "snapuserd-failed"

/* The variables with which the first stage hands the daemon over. */
#define SNAPUSERD_PID "FIRST_STAGE_SNAPUSERD_PID"
#define SNAPUSERD_FD "FIRST_STAGE_SNAPUSERD_FD"
#define SNAPUSERD_INFO "FIRST_STAGE_SNAPUSERD_INFO"

#define SNAPUSERD_MESSAGE_SIZE 512
#define SNAPUSERD_UBLK_NODE "/dev/block/ublkb"
#define SNAPUSERD_UBLK_CONTROL_NODE "/dev/ublkc"

/* A zeroed one is not running. */
struct snapuserd {
	pid_t pid;
	bool connected;
	int socket;
	ino_t program_inode; /* once it is handed over: that file of the ramdisk must stay */
	char reply[SNAPUSERD_MESSAGE_SIZE + 1];
};

/* Appends the program. The fault is "snapuserd-missing". */
MUST_CHECK struct error *snapuserd_read(const struct tree *tree, const char *path,
					struct buf *program);
/* Whether a string of the program ends with `text`: an unknown flag would make it exit. */
bool snapuserd_knows(const struct buf *program, const char *text);

MUST_CHECK struct error *snapuserd_connect(struct snapuserd *daemon);
/* Sends a request and waits for the reply, which must start with `wanted` unless that is NULL. */
MUST_CHECK struct error *snapuserd_ask(struct snapuserd *daemon, const char *wanted, int seconds,
				       const char *format, ...) PRINTF(4, 5);
void snapuserd_disconnect(struct snapuserd *daemon);
/* Takes `error`, names it, and adds how the daemon ended if it has. */
MUST_CHECK struct error *snapuserd_blame(pid_t pid, struct error *error);

/* Makes a node that the daemon needs, such as /dev/dm-user/NAME or /dev/block/ublkb0. */
MUST_CHECK struct error *snapuserd_make_node(const char *path, dev_t *number);
/* Reads the first page of a snapshot past the cache, which shows that the daemon serves it. */
MUST_CHECK struct error *snapuserd_probe(const char *node);
