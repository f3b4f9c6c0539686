/* Commands that set, load and wait for properties. */
#include "common/str.h"
#include "secondstage/property/rules.h"
#include "secondstage/property/store.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/selinux/selinux.h"

struct waiter {
	struct rc_call *call;
	const char *name, *value;
};

static VEC(struct waiter) waiters;

const char *rc_live_property(UNUSED void *context, const char *name)
{
	return property_get(name, NULL);
}

struct error *rc_check_wait_for_prop(struct rc_call *call)
{
	TRY(property_check_name(rc_argument(call, 1)));
	return property_check_value(rc_argument(call, 1), rc_argument(call, 2));
}

struct error *rc_check_setprop(struct rc_call *call)
{
	const char *name = rc_argument(call, 1);

	if (str_after(name, PROPERTY_CONTROL_PREFIX))
		return rc_bad_argument("a script cannot set %s: use start, stop or restart", name);
	if (str_equal(name, PROPERTY_RESTORECON))
		return rc_bad_argument("a script cannot set %s: use restorecon_recursive", name);
	return rc_check_wait_for_prop(call);
}

struct error *rc_setprop(struct rc_call *call)
{
	struct property_caller vendor = { .context = SELINUX_VENDOR_INIT_CONTEXT, .pid = getpid() };

	TRY(rc_check_setprop(call));
	if (call->vendor && label_active())
		return property_set_as(&vendor, rc_argument(call, 1), rc_argument(call, 2));
	return property_set(rc_argument(call, 1), rc_argument(call, 2));
}

struct error *rc_await_property(struct rc_call *call, const char *name, const char *value)
{
	if (str_equal(property_get(name, ""), value))
		return NULL;
	TRY(vec_push(&waiters, (struct waiter){ call, name, value }));
	call->held = true;
	return NULL;
}

struct error *rc_wait_for_prop(struct rc_call *call)
{
	TRY(rc_check_wait_for_prop(call));
	return rc_await_property(call, rc_argument(call, 1), rc_argument(call, 2));
}

void rc_stop_awaiting(struct rc_call *call, struct error *error)
{
	for (size_t i = 0; i < waiters.count; i++)
		if (waiters.items[i].call == call)
			vec_remove(&waiters, i);
	loop_timer_stop(&call->wake);
	rc_call_resume(call, error);
}

static void wake(struct loop_timer *timer)
{
	rc_call_resume(CONTAINER_OF(timer, struct rc_call, wake), NULL);
}

/* The setter may be in the middle of changing a service, so further commands wait for the loop. */
void rc_release_property_waiters(const char *name, const char *value)
{
	for (size_t i = waiters.count; i-- > 0;) {
		struct waiter waiter = waiters.items[i];

		if (!str_equal(waiter.name, name) || !str_equal(waiter.value, value))
			continue;
		vec_remove(&waiters, i);
		waiter.call->wake.expired = wake;
		loop_timer_start(&waiter.call->wake, 0);
	}
}

struct error *rc_load_persist_props(UNUSED struct rc_call *call)
{
	return property_load_persistent(PROPERTY_PERSISTENT_DIR);
}
