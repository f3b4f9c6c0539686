/* What follows when a service keeps crashing: a reboot, an APEX rollback, stricter checks. */
#include "common/android/release.h"
#include "common/fatal.h"
#include "common/log.h"
#include "common/str.h"
#include "secondstage/property/store.h"
#include "secondstage/service/service.h"

#define LAST_REBOOT_PROPERTY "persist.init.svc.last_fatal_reboot_epoch"
#define SECONDS_BETWEEN_REBOOTS INT64_C(86400)
#define TAGGING_PROPERTY "persist.device_config.memory_safety_native.upgrade_secs."
#define TAGGING_SECONDS 60

void service_note_tagging_fault(struct service *service, const siginfo_t *info)
{
	char name[sizeof(TAGGING_PROPERTY "service.") + PROPERTY_VALUE_MAX];

	if (!release_has(TRAIT_TAGGING_UPGRADE) || info->si_code == CLD_EXITED ||
	    info->si_status != BIONIC_PROFILER_SIGNAL || !service->entry ||
	    service->tagging_upgraded ||
	    log_failure(LEVEL_ERROR, str_format(name, sizeof(name), TAGGING_PROPERTY "service.%s",
						service->def->name)))
		return;
	service->tagging_seconds = property_get_int(
		name, property_get_int(TAGGING_PROPERTY "default", TAGGING_SECONDS));
	service->tagging_upgraded = service->tagging_seconds > 0;
	if (service->tagging_upgraded)
		log_info("service '%s' will start with synchronous memory tagging for %lld s",
			 service->def->name, (long long)service->tagging_seconds);
}

static bool is_excused(const struct service_def *def)
{
	char name[sizeof("init.svc_debug.no_fatal.") + PROPERTY_VALUE_MAX];

	return !log_failure(LEVEL_ERROR, str_format(name, sizeof(name),
						    "init.svc_debug.no_fatal.%s", def->name)) &&
	       property_get_bool(name, false);
}

static struct error *describe(const struct service *service, bool boot_completed)
{
	const struct service_def *def = service->def;
	struct error *error = error_fault(
		"service-keeps-crashing", "%s service '%s' crashed %u times %s",
		def->critical ? "critical" : "updatable", def->name, service->crashes.count,
		boot_completed ? "within its window" : "before the boot completed");

	error_fix(error, "see above why %s ended; it is defined at %s:%u", def->args.items[0],
		  def->origin.file, def->origin.line);
	return error;
}

/* Notes the time of this one. */
static bool is_first_reboot_today(void)
{
	int64_t now = time(NULL);
	int64_t last = property_get_int(LAST_REBOOT_PROPERTY, 0);

	if (last > 0 && last <= now && now - last <= SECONDS_BETWEEN_REBOOTS)
		return false;
	log_failure(LEVEL_ERROR, property_setf(LAST_REBOOT_PROPERTY, "%lld", (long long)now));
	return true;
}

static void reboot_for(const struct service_def *def, struct error *error)
{
	if (release_has(TRAIT_CRASH_REBOOT_ONCE_A_DAY) && !is_first_reboot_today()) {
		log_failure(LEVEL_ERROR, error_context(error, "no second reboot within a day"));
		return;
	}
	if (def->critical_target)
		fatal_to(def->critical_target, error);
	fatal(error);
}

static bool has_crashed(const struct service *service)
{
	return !service->succeeded || release_has(TRAIT_CLEAN_EXIT_IS_CRASH);
}

/* Whether a rollback of the APEXes could cure it. */
static bool may_run_updated_code(const struct service *service)
{
	return service->mounts == MOUNTS_DEFAULT && (!release_has(TRAIT_ROLLBACK_NEEDS_UPDATABLE) ||
						     property_get_bool("ro.apex.updatable", false));
}

void service_count_crash(struct service *service)
{
	const struct service_def *def = service->def;
	bool boot_completed = property_get_bool("sys.boot_completed", false);

	if (!has_crashed(service) || (!def->critical && !may_run_updated_code(service)) ||
	    !service_crashes_add(&service->crashes, def, clock_ns(), boot_completed))
		return;
	if (def->critical) {
		if (!is_excused(def))
			reboot_for(def, describe(service, boot_completed));
		return;
	}
	log_failure(LEVEL_ERROR, describe(service, boot_completed));
	log_failure(LEVEL_ERROR,
		    property_set("sys.init.updatable_crashing_process_name", def->name));
	log_failure(LEVEL_ERROR, property_set("sys.init.updatable_crashing", "1"));
}
