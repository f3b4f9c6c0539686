/* The event loop. */
#include "secondstage/loop.h"

#include <sys/wait.h>

#include "tests/unit/unit.h"

enum {
	TIMERS = 1000
};

static uint64_t last_deadline;
static unsigned calls;

struct numbered_timer {
	struct loop_timer timer;
	uint64_t due; /* 0 once it is stopped */
};

static void check_order(struct loop_timer *timer)
{
	uint64_t due = CONTAINER_OF(timer, struct numbered_timer, timer)->due;

	assert_true(due && due >= last_deadline);
	last_deadline = due;
	calls++;
}

TEST(loop_fires_timers_in_order_whatever_is_stopped_or_moved)
{
	static struct numbered_timer timers[TIMERS];
	struct numbered_timer first = { .timer.expired = check_order, .due = 1 };

	calls = 0;
	assert_ok(loop_open());
	loop_timer_start(&first.timer, 1);
	for (unsigned i = 0; i < TIMERS; i++) {
		timers[i] =
			(struct numbered_timer){ { .expired = check_order }, 2 + i * 7919 % 613 };
		loop_timer_start(&timers[i].timer, timers[i].due);
	}
	/* Removing the root gives the heap some depth. */
	loop_timer_stop(&first.timer);
	for (unsigned i = 0; i < TIMERS; i += 4) {
		loop_timer_stop(&timers[i].timer);
		timers[i].due = 0;
		timers[i + 1].due = 2 + i * 31 % 997;
		loop_timer_start(&timers[i + 1].timer, timers[i + 1].due);
	}
	for (unsigned i = 0; i < TIMERS; i++)
		assert_ok(loop_wait(0));
	assert_int_equal(calls, TIMERS - TIMERS / 4);
}

static struct loop_watch watches[2];

static void remove_both(UNUSED struct loop_watch *watch, UNUSED uint32_t events)
{
	loop_watch_remove(&watches[0]);
	loop_watch_remove(&watches[1]);
	calls++;
}

TEST(loop_drops_the_pending_event_of_a_removed_watch)
{
	int ends[2];

	calls = 0;
	assert_ok(loop_open());
	assert_int_equal(pipe(ends), 0);
	assert_int_equal(write(ends[1], "x", 1), 1);
	for (size_t i = 0; i < 2; i++) {
		watches[i] = (struct loop_watch){ ends[i], remove_both };
		assert_ok(loop_watch_add(&watches[i], EPOLLIN | EPOLLOUT));
	}
	assert_ok(loop_wait(0));
	assert_int_equal(calls, 1);
	close(ends[0]);
	close(ends[1]);
}

static void check_exit(struct loop_child *child, const siginfo_t *info)
{
	assert_int_equal(info->si_status, 7);
	assert_int_equal(kill(child->pid, 0), 0);
	calls++;
}

TEST(loop_reports_a_child_before_it_reaps_it)
{
	uint64_t deadline_ns = clock_ns() + 60 * NS_PER_SECOND;
	struct loop_child child = { .exited = check_exit };

	calls = 0;
	assert_ok(loop_open());
	child.pid = fork();
	if (child.pid == 0)
		_exit(7);
	assert_true(child.pid > 0);
	loop_child_add(&child);
	while (!calls && clock_ns() < deadline_ns)
		assert_ok(loop_wait(deadline_ns));
	assert_int_equal(calls, 1);
	assert_int_equal(waitpid(child.pid, NULL, WNOHANG), -1);
}
