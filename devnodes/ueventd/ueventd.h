/* The device manager: coldboot, then hotplug events, firmware and drivers, under ueventd.rc. */
#pragma once

#include "common/android/bootargs.h"

/* What lives above this library. Any of these may be NULL. */
struct ueventd_hooks {
	/* Appends `text` with each ${name} and ${name:-default} replaced. */
	struct error *(*expand)(const char *text, struct buf *out);
	/* Sets ro.cold_boot_done to "true". `ms` is how long coldboot took. */
	struct error *(*coldboot_done)(unsigned ms);
	/*
	 * Loads the drivers for MODALIAS values, as module_autoload in modload/autoload.h does. It
	 * is called once with none, to prepare, and from then on in child processes.
	 */
	struct error *(*load_drivers)(const struct strvec *aliases);
};

struct ueventd_options {
	struct ueventd_hooks hooks;
	const struct strvec *fstab_sources; /* for boot_devices_read; may be NULL */
	const struct strvec *configs;       /* NULL for Android's ueventd.rc files */
	bool skip_coldboot; /* ro.cold_boot_done is set already: this is a restart */
	bool coldboot_only;
};

/*
 * Returns only on an error, or after a `coldboot_only` run. The caller has chosen where the log
 * goes. Nodes are labelled if an SELinux policy is loaded.
 */
MUST_CHECK struct error *ueventd_run(const struct ueventd_options *options);
