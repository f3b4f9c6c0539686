/* The steps of a shutdown. Each logs its own failures, since none may stop the next. */
#pragma once

#include "secondstage/loop.h"
#include "secondstage/shutdown/powerctl.h"

/* Has the event loop call `begin` once a request is accepted. Returns where that will be kept. */
const struct powerctl *shutdown_await_request(void (*begin)(struct loop_timer *timer));

/* Leaves the request's message in the fstab's /misc, if it has one to leave. */
MUST_CHECK struct error *shutdown_write_message(const struct powerctl *request);
void shutdown_save_reason(const struct powerctl *request);

void shutdown_blank_screen(void);
/* Leaves running the `shutdown critical` services. */
void shutdown_stop_services(const struct powerctl *power, uint64_t timeout_ns);
/* Runs a program and its arguments, ended by NULL, if it is installed, and waits for it. */
void shutdown_run(uint64_t timeout_ns, const char *const *argv);

/* Leaves no writable filesystem on a block device. Returns whether that took no force. */
bool shutdown_unmount(const struct powerctl *request, uint64_t deadline_ns);

/* Whether init lacks the right to reboot, or is PID 1 of a namespace within another system. */
bool shutdown_in_container(void);
/* Ends the shutdown by force after `timeout_ns`, wherever it is stuck. `request` is kept. */
void shutdown_start_watchdog(const struct powerctl *request, uint64_t timeout_ns);
void shutdown_extend_watchdog(uint64_t more_ns);
NORETURN void shutdown_cut_power(const struct powerctl *request);
