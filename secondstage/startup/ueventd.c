/* The ueventd role: gives the device manager the properties, fstab and module loader it lacks. */
#include "devnodes/ueventd/ueventd.h"

#include <sys/resource.h>

#include "devnodes/boot_devices.h"
#include "devnodes/label/label.h"
#include "fsmount/fstab/fstab.h"
#include "modload/autoload.h"
#include "modload/insert.h"
#include "secondstage/property/client.h"
#include "secondstage/property/expand.h"
#include "secondstage/property/property.h"
#include "secondstage/startup/startup.h"

static struct error *announce_cold_boot(unsigned ms)
{
	log_info("coldboot took %u ms", ms);
	setpriority(PRIO_PROCESS, 0, 0);
	return property_request(STARTUP_COLD_BOOT_DONE, "true");
}

static struct error *load_drivers(const struct strvec *aliases)
{
	static struct module_autoloader loader;

	return module_autoload(&loader, aliases);
}

/*
 * The fstab matters only as the default for boot_devices, and many systems have none. Loading it
 * looks into /metadata, which a policy need not allow ueventd, so it is loaded only if it is
 * needed.
 */
static struct error *list_sources(struct fstab *fstab, struct strvec *sources)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };
	AUTO(boot_devices_free) struct boot_devices boot = { 0 };

	TRY(bootargs_load(&args, &tree_system));
	TRY(boot_devices_read(&boot, &args, NULL));
	if (boot.part_uuid || boot.names.count)
		return NULL;
	log_failure(LEVEL_DEBUG, fstab_load_default(fstab, &tree_system, &args));
	vec_each(entry, fstab)
		TRY(vec_push(sources, entry->source));
	return NULL;
}

struct error *startup_ueventd(void)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };
	AUTO(vec_free) struct strvec sources = { 0 };
	struct ueventd_options options = {
		.hooks = { .expand = property_expand_into,
			   .coldboot_done = announce_cold_boot,
			   .load_drivers = load_drivers },
		.fstab_sources = &sources,
	};

	TRY(property_attach(PROPERTY_DIR));
	property_learn_release();
	if (label_active())
		module_insert_without_kernel_log();
	TRY(list_sources(&fstab, &sources));
	options.skip_coldboot = property_get_bool(STARTUP_COLD_BOOT_DONE, false);
	if (options.skip_coldboot)
		setpriority(PRIO_PROCESS, 0, 0);
	return ueventd_run(&options);
}
