/* The rules of supervision. */
#include "secondstage/service/state.h"

#include "common/clock.h"
#include "tests/unit/unit.h"

#define MINUTE_NS (60 * NS_PER_SECOND)

static bool has_process(enum service_state which)
{
	return which != STATE_STOPPED && which != STATE_WAITING;
}

TEST(no_step_loses_a_process_or_starts_a_second)
{
	for (enum service_state from = 0; from < STATE_COUNT; from++) {
		for (enum service_event event = 0; event < EVENT_COUNT; event++) {
			struct service_step step = service_step(from, event);
			bool exited = event == EVENT_EXIT || event == EVENT_LAST_EXIT;
			bool signals = step.action == ACTION_STOP || step.action == ACTION_KILL ||
				       step.action == ACTION_TERMINATE ||
				       step.action == ACTION_TIME_OUT;

			if (has_process(from))
				assert_true(has_process(step.next) == !exited &&
					    step.action != ACTION_LAUNCH);
			else
				assert_true(has_process(step.next) ==
						    (step.action == ACTION_LAUNCH) &&
					    !signals);
		}
	}
}

static enum service_state after(enum service_state from, enum service_event request)
{
	enum service_state next = service_step(from, request).next;

	return has_process(next) ? service_step(next, EVENT_EXIT).next : next;
}

TEST(the_last_request_wins_in_every_state)
{
	for (enum service_state from = 0; from < STATE_COUNT; from++) {
		assert_int_equal(after(from, EVENT_STOP), STATE_STOPPED);
		assert_int_equal(after(from, EVENT_TERMINATE), STATE_STOPPED);
		assert_int_equal(after(from, EVENT_START), STATE_WAITING);
		assert_int_equal(after(from, EVENT_RESTART), STATE_WAITING);
	}
}

TEST(only_an_unasked_exit_counts_as_a_crash)
{
	assert_int_equal(service_step(STATE_RUNNING, EVENT_EXIT).action, ACTION_RECOVER);
	assert_int_equal(service_step(STATE_EXPIRED, EVENT_EXIT).action, ACTION_RECOVER);
	assert_int_equal(service_step(STATE_CYCLING, EVENT_EXIT).action, ACTION_SCHEDULE);
	assert_int_equal(service_step(STATE_CYCLING, EVENT_LAST_EXIT).next, STATE_WAITING);
	assert_int_equal(service_step(STATE_RUNNING, EVENT_LAST_EXIT).action, ACTION_RETIRE);
}

TEST(a_failure_backs_off_whatever_the_period)
{
	struct service_def def = { .restart_seconds = 0 };

	assert_int_equal(service_restart_delay_ns(&def, true), 0);
	assert_int_equal(service_restart_delay_ns(&def, false), 5 * NS_PER_SECOND);
	def.restart_seconds = 3600;
	assert_int_equal(service_restart_delay_ns(&def, false), 60 * MINUTE_NS);
}

static unsigned fatal_crash(uint64_t interval_ns, bool boot_completed)
{
	struct service_def def = { .critical_minutes = 4 };
	struct service_crashes crashes = { 0 };

	for (unsigned count = 1; count < 100; count++)
		if (service_crashes_add(&crashes, &def, count * interval_ns, boot_completed))
			return count;
	return 0;
}

TEST(the_fifth_crash_in_the_window_or_before_the_boot_completes_is_fatal)
{
	assert_int_equal(fatal_crash(MINUTE_NS - 1, true), 5);
	assert_int_equal(fatal_crash(MINUTE_NS, true), 0);
	assert_int_equal(fatal_crash(60 * MINUTE_NS, false), 5);
}
