/* Commands that hand over to programs of Android's: linkerconfig, after apexd. */
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "common/android/release.h"
#include "common/str.h"
#include "fsmount/program.h"
#include "secondstage/property/property.h"
#include "secondstage/rc/apex.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/service/services.h"
#include "secondstage/startup/namespaces.h"

#define APEX_DATA "/data/misc/apexdata"

static struct error *require_program(const char *path)
{
	if (program_exists(path))
		return NULL;
	return error_fault("rc-program-missing",
			   "it needs Android's %s, which this system does not have", path);
}

/* Not as a service, since it must see the mount namespace that init is in. */
static struct error *run_linkerconfig(UNUSED struct rc_call *call)
{
	const char *const argv[] = { RC_LINKERCONFIG, "--target", NAMESPACES_LINKER_DIR, NULL };

	return program_run(argv, NULL);
}

struct error *rc_update_linker_config(struct rc_call *call)
{
	/* The script's own run of linkerconfig has seen the flattened APEXes. */
	if (release_has(TRAIT_LINKERCONFIG_NEEDS_UPDATABLE) &&
	    !property_get_bool("ro.apex.updatable", false))
		return NULL;
	TRY(require_program(RC_LINKERCONFIG));
	return rc_call_in_child(call, run_linkerconfig);
}

static struct error *make_apex_data_dir(struct rc_call *call, const char *name)
{
	const char *path = TRY_ALLOC(arena_printf(&call->arena, APEX_DATA "/%s", name));
	const char *items[] = { "mkdir", path, "0771", "root", "system" };
	struct rc_call inner = { .script = call->script, .words = { items, ARRAY_SIZE(items), 0 } };
	struct error *error = rc_mkdir(&inner);

	arena_free(&inner.arena);
	return error;
}

static struct error *make_apex_data_dirs(struct rc_call *call)
{
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(rc_apex_list(&tree_system, RC_APEX_DIR, &call->arena, &names));
	vec_each(name, &names)
		log_failure_at(LEVEL_WARNING, call->file, call->line,
			       make_apex_data_dir(call, *name));
	return NULL;
}

struct error *rc_check_perform_apex_config(struct rc_call *call)
{
	const char *option = rc_argument(call, 1);

	if (option && !str_equal(option, "--bootstrap"))
		return rc_bad_argument("the only option is --bootstrap, not \"%s\"", option);
	return NULL;
}

/* Also after a failure: static programs need no linker configuration. */
static struct error *release_updatable_services(struct rc_call *call, struct error *error)
{
	if (!rc_argument(call, 1))
		services_apexes_ready();
	return error;
}

struct error *rc_perform_apex_config(struct rc_call *call)
{
	bool bootstrap = rc_argument(call, 1) != NULL;

	TRY(rc_check_perform_apex_config(call));
	if (!bootstrap)
		TRY(make_apex_data_dirs(call));
	TRY(rc_apex_import(call->script, bootstrap));
	call->then = release_updatable_services;

	struct error *error = rc_update_linker_config(call);

	return call->held ? NULL : release_updatable_services(call, error);
}

struct error *rc_enter_default_mount_ns(UNUSED struct rc_call *call)
{
	const char *config = NAMESPACES_LINKER_DIR "/default";

	TRY(namespaces_enter(false));
	if (access(config, F_OK) == 0)
		TRY_SYS(mount(config, NAMESPACES_LINKER_DIR, NULL, MS_BIND | MS_REC, NULL),
			"cannot bind %s", config);
	return NULL;
}
