/* Properties that tell scripts and programs about this boot and this machine. */
#include <inttypes.h>
#include <sys/utsname.h>

#include "common/str.h"
#include "fsmount/update/dsu.h"
#include "secondstage/property/store.h"
#include "secondstage/selinux/setup.h"
#include "secondstage/startup/startup.h"

#define FIRST_STAGE_STARTED_AT "FIRST_STAGE_STARTED_AT"
#define USB_CONTROLLERS "/sys/class/udc"

/* What the first stage passes in the environment, which services must not inherit. */
static const struct {
	const char *variable, *property;
} handed_over[] = {
	{ FIRST_STAGE_STARTED_AT, "ro.boottime.init" },
	{ "INIT_MODULE_DURATION_MS", "ro.boottime.init.modules" },
	{ "INIT_AVB_VERSION", "ro.boot.avb_version" },
};

/* The bootloader or a .prop file may have had its say already. */
static void publish(const char *name, const char *value)
{
	if (value && !(str_after(name, "ro.") && property_get(name, NULL)))
		log_failure(LEVEL_WARNING, property_set(name, value));
}

static bool time_from(const char *variable, uint64_t *ns)
{
	const char *text = getenv(variable);

	return text && str_to_u64(text, 10, ns);
}

static struct error *publish_stage_times(uint64_t second_stage)
{
	uint64_t first_stage, selinux;

	if (!time_from(FIRST_STAGE_STARTED_AT, &first_stage) ||
	    !time_from(SELINUX_STARTED_AT, &selinux))
		return NULL;
	TRY(property_setf("ro.boottime.init.first_stage", "%" PRIu64, selinux - first_stage));
	return property_setf("ro.boottime.init.selinux", "%" PRIu64, second_stage - selinux);
}

static struct error *publish_kernel_version(void)
{
	static const char digits[] = "0123456789";
	struct utsname kernel;

	TRY_SYS(uname(&kernel), "uname");

	char *end = kernel.release + strspn(kernel.release, digits);

	if (*end != '.')
		return error_new("the kernel's release \"%s\" has no version", kernel.release);
	end[1 + strspn(end + 1, digits)] = '\0';
	publish("ro.kernel.version", kernel.release);
	return NULL;
}

static struct error *publish_gsi_state(void)
{
	AUTO(arena_free) struct arena arena = { 0 };
	bool running = fstab_dsu_is_running();
	char *slot = NULL;

	publish("ro.gsid.image_running", running ? "1" : "0");
	publish("gsid.image_installed",
		tree_has(&tree_system, METADATA_POINT DSU_STATUS) ? "1" : "0");
	if (running)
		TRY(tree_read_value(&tree_system, METADATA_POINT DSU_ACTIVE, &arena, &slot));
	publish("ro.gsid.dsu_slot", slot);
	return NULL;
}

void startup_publish_facts(const struct bootargs *args, uint64_t started_ns)
{
	log_failure(LEVEL_WARNING, publish_stage_times(started_ns));
	unsetenv(SELINUX_STARTED_AT);
	for (size_t i = 0; i < ARRAY_SIZE(handed_over); i++) {
		publish(handed_over[i].property, getenv(handed_over[i].variable));
		unsetenv(handed_over[i].variable);
	}
	if (property_get_bool("ro.oem_unlock_supported", false))
		publish("ro.boot.flash.locked", bootargs_unlocked(args) ? "0" : "1");
	log_failure(LEVEL_WARNING, publish_kernel_version());
	log_failure(LEVEL_WARNING, publish_gsi_state());
	startup_publish_usb_controller();
}

void startup_publish_usb_controller(void)
{
	static bool published;
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	if (published || access(USB_CONTROLLERS, F_OK) != 0)
		return;
	error_free(tree_list(&tree_system, USB_CONTROLLERS, &arena, &names));
	published = names.count > 0;
	if (published)
		publish("sys.usb.controller", names.items[0]);
}
