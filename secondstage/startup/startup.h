/* The second stage's roles, and the steps between its exec and its first action. */
#pragma once

#include "common/android/bootargs.h"
#include "secondstage/rc/queue.h"
#include "secondstage/rc/verbs.h"

#define STARTUP_COLD_BOOT_DONE "ro.cold_boot_done"

/* The two roles. Each returns only with an error. */
MUST_CHECK struct error *startup_second_stage(const struct bootargs *args);
MUST_CHECK struct error *startup_ueventd(void);

/* process.c. Steps that return nothing log their failures, which the boot survives. */
MUST_CHECK struct error *startup_null_stdio(void);
MUST_CHECK struct error *startup_prepare_process(void);
/* Creates the properties, and unmounts the directories in which the first stage left some. */
MUST_CHECK struct error *startup_load_properties(const struct bootargs *args);
MUST_CHECK struct error *startup_restore_labels(void);

/* facts.c */
void startup_publish_facts(const struct bootargs *args, uint64_t started_ns);
/* Sets sys.usb.controller once a controller has appeared, and does nothing after that. */
void startup_publish_usb_controller(void);

/* boot_timeout.c */
void startup_watch_boot_timeout(void);

/* overlay.c */
void startup_mount_vendor_overlays(void);

/* hardening.c: built-in actions. */
MUST_CHECK struct error *startup_restrict_kptr(struct rc_call *call);
MUST_CHECK struct error *startup_randomise_mmap(struct rc_call *call);
MUST_CHECK struct error *startup_probe_perf_hooks(struct rc_call *call);
MUST_CHECK struct error *startup_mix_hardware_rng(struct rc_call *call);

/* sequence.c */
MUST_CHECK struct error *startup_queue_boot(struct rc_queue *queue);
/* Replaces all that is queued with the `shutdown` trigger and the shutdown itself. */
void startup_queue_shutdown(void);
