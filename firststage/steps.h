/* The steps of the first stage, which run.c puts in order, and the state that they share. */
#pragma once

#include "firststage/handoff.h"
#include "firststage/partitions.h"
#include "firststage/timeline.h"

/* It lasts until the exec, so nothing in it is freed. */
struct boot {
	char **argv;
	struct timeline timeline;
	struct bootargs args;
	struct mounts inherited;
	struct mode mode;
	struct partitions partitions;
	struct handoff handoff;
	int ramdisk;
	int rcu_setting;
};

MUST_CHECK struct error *step_read_arguments(struct boot *boot);
MUST_CHECK struct error *step_set_up(struct boot *boot);
MUST_CHECK struct error *step_load_modules(struct boot *boot);
void step_resume_from_hibernation(const struct boot *boot);
void step_offer_console(struct boot *boot);
MUST_CHECK struct error *step_save_ramdisk_files(struct boot *boot);
MUST_CHECK struct error *step_mount(struct boot *boot);
MUST_CHECK struct error *step_suit_system(const struct boot *boot);
void step_free_ramdisk(struct boot *boot);
/* After a failure: has the reboot go where an update can be rolled back, if one is pending. */
void step_allow_rollback(struct boot *boot);
/* Returns only with an error. */
MUST_CHECK struct error *step_hand_over(struct boot *boot);
