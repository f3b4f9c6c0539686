/* The first stage's snapuserd, from its start to its hand-over. */
#pragma once

#include "fsmount/update/snapuserd.h"
#include "fsmount/update/update_state.h"

/* An update for Android 12's stack moves to userspace snapshots if the daemon can serve it so. */
void snapuserd_suit_update(const struct buf *program, struct update *update);
/* Starts the ramdisk's daemon, and connects to it. */
MUST_CHECK struct error *snapuserd_start(struct snapuserd *daemon, const struct buf *program,
					 const struct update *update);
/* Once all is mapped: closes its socket, and sets the variables that selinux_setup reads. */
MUST_CHECK struct error *snapuserd_hand_over(struct snapuserd *daemon, const struct update *update);
/* For a boot that goes on without snapshots. */
void snapuserd_abandon(struct snapuserd *daemon);
/* Gives the directory that is about to become the root a daemon, if it lacks one. */
MUST_CHECK struct error *snapuserd_provide(const char *root);
