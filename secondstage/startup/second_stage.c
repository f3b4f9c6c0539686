/* The second_stage role: the steps of its start, how its parts are joined, and its main loop. */
#include <sys/resource.h>

#include "common/android/release.h"
#include "secondstage/monitor/mount_watch.h"
#include "secondstage/property/client.h"
#include "secondstage/property/server.h"
#include "secondstage/property/store.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/control.h"
#include "secondstage/rc/runner.h"
#include "secondstage/rc/subcontext.h"
#include "secondstage/selinux/policy.h"
#include "secondstage/selinux/selinux.h"
#include "secondstage/service/lasting.h"
#include "secondstage/service/services.h"
#include "secondstage/shutdown/shutdown.h"
#include "secondstage/startup/namespaces.h"
#include "secondstage/startup/startup.h"

static void request_power_change(const char *command, pid_t from)
{
	if (from != 1)
		log_info("pid %d asks for '%s'", from, command);
	log_failure(LEVEL_ERROR, shutdown_request(command));
}

static bool vendor_may_read(const char *name)
{
	return property_readable_by(SELINUX_VENDOR_INIT_CONTEXT, name);
}

static struct error *open_subsystems(struct rc_script *script, const struct bootargs *args)
{
	static const struct services_hooks services = { .run_command = rc_runner_onrestart,
							.holds_restart = rc_runner_holds_restart,
							.enter_mount_namespace = namespaces_enter };
	static const struct shutdown_hooks shutdown = { .begin = startup_queue_shutdown,
							.stop_helpers = subcontext_stop };

	TRY(loop_open());
	TRY(shutdown_open(&shutdown));
	rc_runner_open(script, args);
	services_open(&script->services, &services);
	*property_hooks() = (struct property_hooks){ .changed = rc_runner_property_changed,
						     .control = rc_control,
						     .answers_later = rc_control_answers_later,
						     .power = request_power_change };
	return property_server_start(PROPERTY_SOCKET_DIR);
}

static struct error *read_scripts(struct rc_script *script)
{
	script->tree = &tree_system;
	script->properties.lookup = rc_live_property;
	script->properties.vendor_api_level = policy_vendor_api_level(&tree_system);
	script->vet_file = rc_vet_file;
	script->vendor_may_read = label_active() ? vendor_may_read : NULL;
	TRY(rc_script_open(script, rc_verb_find));
	script->arena.source = lasting_alloc;
	script->services.rules.memory = lasting_alloc;
	TRY(rc_script_import_boot(script));
	log_info("second stage: %zu actions and %zu services, for %s", script->actions.count,
		 script->services.entries.count, release_name());
	return NULL;
}

/* Signals, exits and property requests are served between any two commands. */
static struct error *serve_forever(void)
{
	setpriority(PRIO_PROCESS, 0, 0);
	for (;;) {
		startup_publish_usb_controller();
		TRY(loop_wait(rc_runner_step() ? 0 : LOOP_FOREVER));
	}
}

struct error *startup_second_stage(const struct bootargs *args)
{
	static struct rc_script script;
	uint64_t started_ns = clock_ns();

	log_failure(LEVEL_WARNING, release_check_supported(RELEASE_OLDEST_SECOND_STAGE));
	TRY(startup_prepare_process());
	TRY(startup_load_properties(args));
	property_keep_from_forks();
	TRY(namespaces_mount_dirs());
	TRY(startup_restore_labels());
	TRY(open_subsystems(&script, args));
	startup_watch_boot_timeout();
	startup_publish_facts(args, started_ns);
	startup_mount_vendor_overlays();
	TRY(namespaces_create());
	log_failure(LEVEL_ERROR, mount_watch_open());
	TRY(read_scripts(&script));
	TRY(startup_queue_boot(rc_runner_queue()));
	return serve_forever();
}
