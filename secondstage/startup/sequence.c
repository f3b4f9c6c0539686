/* What init queues of its own accord: the built-in actions and events of a boot and a shutdown. */
#include <inttypes.h>

#include "common/fatal.h"
#include "common/str.h"
#include "secondstage/cgroup/cgroups.h"
#include "secondstage/property/store.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/runner.h"
#include "secondstage/service/services.h"
#include "secondstage/shutdown/shutdown.h"
#include "secondstage/startup/startup.h"
#include "secondstage/update/daemon.h"

#define COLD_BOOT_SECONDS 60

static struct {
	struct rc_call *call;
	struct loop_timer timer;
	uint64_t since_ns;
} cold_boot;

static struct error *set_up_cgroups(UNUSED struct rc_call *call)
{
	return cgroups_setup();
}

static struct error *save_kallsyms(UNUSED struct rc_call *call)
{
	return services_save_kallsyms();
}

/* Nothing would ever merge the update, and the bootloader may still fall back. */
static struct error *adopt_snapuserd(UNUSED struct rc_call *call)
{
	struct error *error = daemon_adopt();

	if (error)
		fatal(error_context(error, "cannot hand the first stage's snapuserd its socket"));
	return NULL;
}

static struct error *watch_key_chords(UNUSED struct rc_call *call)
{
	return services_watch_keychords();
}

static void give_up_on_cold_boot(UNUSED struct loop_timer *timer)
{
	rc_stop_awaiting(cold_boot.call,
			 error_fault("coldboot-timeout",
				     "ueventd, which is %s, has not set " STARTUP_COLD_BOOT_DONE
				     " in %d s; going on with device nodes missing",
				     property_get("init.svc.ueventd", "stopped"),
				     COLD_BOOT_SECONDS));
}

static struct error *after_cold_boot(UNUSED struct rc_call *call, struct error *error)
{
	loop_timer_stop(&cold_boot.timer);
	return error ? error
		     : property_setf("ro.boottime.init.cold_boot_wait", "%" PRIu64,
				     (clock_ns() - cold_boot.since_ns) / NS_PER_MS);
}

static struct error *wait_for_cold_boot(struct rc_call *call)
{
	if (!property_get("init.svc.ueventd", NULL)) {
		log_info("early-init started no ueventd service, so /dev stays as it is");
		return NULL;
	}
	cold_boot.since_ns = clock_ns();
	TRY(rc_await_property(call, STARTUP_COLD_BOOT_DONE, "true"));
	if (!call->held)
		return after_cold_boot(call, NULL);
	call->then = after_cold_boot;
	cold_boot.call = call;
	cold_boot.timer.expired = give_up_on_cold_boot;
	loop_timer_start(&cold_boot.timer, cold_boot.since_ns + COLD_BOOT_SECONDS * NS_PER_SECOND);
	return NULL;
}

static struct error *enable_property_triggers(UNUSED struct rc_call *call)
{
	rc_runner_enable_property_triggers();
	return NULL;
}

/* These go to the back, behind the events that late-init has triggered by now. */
static struct error *queue_property_triggers(struct rc_call *call)
{
	static const struct rc_verb enable = { .name = "enable_property_triggers",
					       .run = enable_property_triggers };

	TRY(rc_queue_builtin(call->host->queue, &enable));
	return rc_queue_all_properties(call->host->queue);
}

/* A row without a function is an event. */
static const struct rc_verb boot_sequence[] = {
	{ .name = "save_kallsyms", .run = save_kallsyms },
	{ .name = "setup_cgroups", .run = set_up_cgroups },
	{ .name = "restrict_kptr", .run = startup_restrict_kptr },
	{ .name = "probe_perf_hooks", .run = startup_probe_perf_hooks },
	{ .name = "early-init" },
	{ .name = "adopt_snapuserd", .run = adopt_snapuserd },
	{ .name = "wait_for_coldboot", .run = wait_for_cold_boot },
	{ .name = "mix_hardware_rng", .run = startup_mix_hardware_rng },
	{ .name = "randomise_mmap", .run = startup_randomise_mmap },
	{ .name = "watch_key_chords", .run = watch_key_chords },
	{ .name = "init" },
};

struct error *startup_queue_boot(struct rc_queue *queue)
{
	static const struct rc_verb last = { .name = "queue_property_triggers",
					     .run = queue_property_triggers };
	bool charger = str_equal(property_get("ro.bootmode", NULL), "charger");

	for (size_t i = 0; i < ARRAY_SIZE(boot_sequence); i++) {
		const struct rc_verb *step = &boot_sequence[i];

		TRY(step->run ? rc_queue_builtin(queue, step) : rc_queue_event(queue, step->name));
	}
	TRY(rc_queue_event(queue, charger ? "charger" : "late-init"));
	return rc_queue_builtin(queue, &last);
}

static struct error *finish_shutdown(UNUSED struct rc_call *call)
{
	shutdown_finish();
}

void startup_queue_shutdown(void)
{
	static const struct rc_verb finish = { .name = "finish_shutdown", .run = finish_shutdown };

	rc_runner_abandon();
	log_failure(LEVEL_ERROR, rc_queue_event(rc_runner_queue(), "shutdown"));

	struct error *error = rc_queue_builtin(rc_runner_queue(), &finish);

	if (error)
		fatal(error);
}
