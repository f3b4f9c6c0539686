/* Setting a property in init: who may, what it means, and who hears of it. */
#include "secondstage/property/setter.h"

#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "secondstage/property/directory.h"
#include "secondstage/property/expand.h"
#include "secondstage/property/persistent.h"
#include "secondstage/property/rules.h"
#include "secondstage/selinux/policy.h"
#include "secondstage/selinux/selinux.h"

#define DENIED "property-denied"
/*
 * Zygote shows some apps this second directory, where ro.appcompat_override.NAME stands for NAME.
 */
#define OVERRIDE_DIR "appcompat_override"
#define OVERRIDE_PREFIX "ro." OVERRIDE_DIR "."
#define AUDIT_DETAIL_MAX 256

/* Without a policy to ask, these may command init: root, system and shell. */
static const uid_t trusted_users[] = { 0, 1000, 2000 };

static bool owner;
static struct property_dir overrides; /* closed on a system that has none */
static struct property_hooks hooks;
static char *persistent_dir;

static struct error *create_overrides(const char *dir, struct span info)
{
	char path[PATH_MAX];

	if (!release_has(TRAIT_APPCOMPAT_PROPERTIES) ||
	    !label_is_shared(PROPERTY_DIR "/" PROPERTY_INFO_FILE,
			     PROPERTY_DIR "/" OVERRIDE_DIR "/" PROPERTY_INFO_FILE, S_IFREG))
		return NULL;
	TRY(str_format(path, sizeof(path), "%s/" OVERRIDE_DIR, dir));
	TRY(property_dir_create(&overrides, path, info));
	log_failure(LEVEL_WARNING, label_restore(path, 0));
	return NULL;
}

struct error *property_create(const char *dir, struct span info)
{
	struct error *error = property_dir_create(property_attached(), dir, info);

	if (error) {
		property_forget();
		return error;
	}
	owner = true;
	/* Only a few apps need these, so the boot goes on without them. */
	if (log_failure(LEVEL_ERROR, create_overrides(dir, info)))
		property_dir_close(&overrides);
	return NULL;
}

void property_after_fork(void)
{
	property_dir_after_fork(property_attached());
	property_dir_after_fork(&overrides);
}

void property_keep_from_forks(void)
{
	if (pthread_atfork(NULL, NULL, property_after_fork))
		return;
	property_dir_keep_from_forks(property_attached());
	property_dir_keep_from_forks(&overrides);
}

void property_forget(void)
{
	owner = false;
	property_detach();
	property_dir_close(&overrides);
	hooks = (struct property_hooks){ 0 };
	free(TAKE(persistent_dir));
}

struct property_hooks *property_hooks(void)
{
	return &hooks;
}

struct error *property_save_to(const char *dir)
{
	free(TAKE(persistent_dir));
	persistent_dir = TRY_ALLOC(strdup(dir));
	return NULL;
}

static bool policy_allows(const struct property_caller *caller, const char *name,
			  const char *class_name, const char *permission)
{
	char detail[AUDIT_DETAIL_MAX];

	(void)snprintf(detail, sizeof(detail), "property=%.192s pid=%d uid=%u gid=%u", name,
		       caller->pid, caller->uid, caller->gid);
	return selinux_allows(caller->context, property_context_of(name), class_name, permission,
			      caller->unaudited ? NULL : detail);
}

bool property_readable_by(const char *context, const char *name)
{
	return policy_allows(&(struct property_caller){ .context = context }, name, "file", "read");
}

static struct error *ask_policy(const struct property_caller *caller, const char *name)
{
	if (policy_allows(caller, name, "property_service", "set"))
		return NULL;
	return error_fault(DENIED, "the policy does not let %s set %s, which is %s",
			   caller->context ?: "an unknown domain", name, property_context_of(name));
}

/* Policies name a control as "ctl.ACTION$SERVICE", or in the older way as "ctl.SERVICE". */
static struct error *ask_policy_to_control(const struct property_caller *caller, const char *name,
					   const char *target)
{
	char full[2 * PROPERTY_NAME_LIMIT];

	if (str_equal(name, "ctl.start") || str_equal(name, "ctl.stop") ||
	    str_equal(name, "ctl.restart")) {
		TRY(str_format(full, sizeof(full), PROPERTY_CONTROL_PREFIX "%s", target));
		if (policy_allows(caller, full, "property_service", "set"))
			return NULL;
	}
	TRY(str_format(full, sizeof(full), "%s$%s", name, target));
	return ask_policy(caller, full);
}

static struct error *check_caller(const struct property_caller *caller, const char *name,
				  const char *value)
{
	if (label_active())
		return str_after(name, PROPERTY_CONTROL_PREFIX)
			       ? ask_policy_to_control(caller, name, value)
			       : ask_policy(caller, name);
	for (size_t i = 0; i < ARRAY_SIZE(trusted_users); i++)
		if (caller->uid == trusted_users[i])
			return NULL;
	if (property_is_command(name))
		return error_fault(DENIED, "without SELinux only root, system and shell may set %s",
				   name);
	return NULL;
}

struct error *property_permit(const struct property_caller *caller, const char *name,
			      const char *value)
{
	TRY(property_check_name(name));
	if (!owner)
		return error_new("cannot set %s: this process does not own the properties", name);
	if (caller)
		TRY(check_caller(caller, name, value));
	if (!str_after(name, PROPERTY_CONTROL_PREFIX))
		TRY_IN(property_check_type(property_type_of(name), value), "%s", name);
	return NULL;
}

static struct error *mirror(const char *name, const char *value, bool is_new)
{
	const char *overridden = str_after(name, OVERRIDE_PREFIX);
	struct area *area;

	if (!overridden && is_new && property_dir_find(&overrides, name, &area))
		return NULL;
	return property_dir_put(&overrides, overridden ?: name, value);
}

struct error *property_put(const char *name, const char *value)
{
	struct area *area;
	bool is_new = !property_dir_find(property_attached(), name, &area);

	TRY(property_check_value(name, value));
	if (!is_new && property_is_read_only(name))
		return error_fault("property-read-only", "%s is read-only, and is '%s' already",
				   name, property_get(name, ""));
	TRY(property_dir_put(property_attached(), name, value));
	if (overrides.areas)
		log_failure(LEVEL_WARNING, mirror(name, value, is_new));
	return NULL;
}

static struct error *control(const char *action, const char *target)
{
	struct error *error = hooks.control
				      ? hooks.control(action, target)
				      : error_new("init takes no ctl.%s at this time", action);

	/* Programs written before Android 11 never heard of a failure, and do not expect one. */
	if (property_live_source()->vendor_api_level >= API_LEVEL_R)
		return error;
	log_failure(LEVEL_ERROR, error);
	return NULL;
}

static struct error *power(const char *command, pid_t from)
{
	TRY(property_check_value(PROPERTY_POWERCTL, command));
	if (str_equal(command, "reboot,userspace") &&
	    !(release_has(TRAIT_USERSPACE_REBOOT) &&
	      property_get_bool("init.userspace_reboot.is_supported", false)))
		return error_fault("property-bad-value", "this system has no userspace reboot");
	if (release_has(TRAIT_POWERCTL_IS_STORED))
		log_failure(LEVEL_WARNING, property_put(PROPERTY_POWERCTL, command));
	if (hooks.power)
		hooks.power(command, from);
	if (hooks.changed)
		hooks.changed(PROPERTY_POWERCTL, command);
	return NULL;
}

static bool is_saved(const char *name)
{
	return persistent_is_name(name) &&
	       (release_has(TRAIT_STAGED_PROPERTIES) || !str_after(name, PERSISTENT_STAGED_PREFIX));
}

/* A value that cannot be saved still counts for this boot, but its set is not called a success. */
static struct error *change(const char *name, const char *value)
{
	struct error *unsaved = NULL;

	TRY(property_put(name, value));
	if (persistent_dir && is_saved(name))
		unsaved = persistent_update(persistent_dir, name, value);
	if (hooks.changed)
		hooks.changed(name, value);
	return unsaved ? error_name(error_context(unsaved, "%s is set, but not saved", name),
				    "property-not-saved")
		       : NULL;
}

struct error *property_set_as(const struct property_caller *caller, const char *name,
			      const char *value)
{
	const char *action = str_after(name, PROPERTY_CONTROL_PREFIX);
	pid_t from = caller ? caller->pid : 1;

	TRY(property_permit(caller, name, value));
	if (action)
		return control(action, value);
	if (str_equal(name, PROPERTY_POWERCTL))
		return power(value, from);
	if (from != 1 && *value && hooks.restorecon && str_equal(name, PROPERTY_RESTORECON))
		return property_check_value(name, value) ?: hooks.restorecon(value);
	return change(name, value);
}

struct error *property_set(const char *name, const char *value)
{
	return property_set_as(NULL, name, value);
}

struct error *property_setf(const char *name, const char *format, ...)
{
	va_list values;
	char *value;

	va_start(values, format);

	int length = vasprintf(&value, format, values);

	va_end(values);
	if (length < 0)
		return error_no_memory();

	struct error *error = property_set(name, value);

	free(value);
	return error;
}
