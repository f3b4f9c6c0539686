/* The event loop: epoll for descriptors, a signalfd for signals, and a pairing heap of timers. */
#include "secondstage/loop.h"

#include <sys/wait.h>

#define EVENT_BATCH 32
#define CHILD_BUCKETS 512

static struct {
	int epoll;
	struct loop_watch signals;
	sigset_t mask;
	sigset_t untouched; /* they have their default action, so no child needs to reset it */
	loop_signal_handler *handlers[NSIG];
	struct epoll_event batch[EVENT_BATCH];
	int batch_size;
	struct loop_timer *timers;
	struct loop_child *children[CHILD_BUCKETS];
} loop = { .epoll = -1, .signals.fd = -1 };

static struct error *control(int operation, struct loop_watch *watch, uint32_t events)
{
	struct epoll_event event = { .events = events, .data.ptr = watch };

	TRY_SYS(epoll_ctl(loop.epoll, operation, watch->fd, &event), "watch descriptor %d",
		watch->fd);
	return NULL;
}

struct error *loop_watch_add(struct loop_watch *watch, uint32_t events)
{
	return control(EPOLL_CTL_ADD, watch, events);
}

struct error *loop_watch_change(struct loop_watch *watch, uint32_t events)
{
	return control(EPOLL_CTL_MOD, watch, events);
}

void loop_watch_remove(struct loop_watch *watch)
{
	epoll_ctl(loop.epoll, EPOLL_CTL_DEL, watch->fd, NULL);
	/* The caller may free it while an event for it still waits its turn. */
	for (int i = 0; i < loop.batch_size; i++)
		if (loop.batch[i].data.ptr == watch)
			loop.batch[i].data.ptr = NULL;
}

/* Joins two heaps. A node's `previous` is its elder sibling, or its parent if it has none. */
static struct loop_timer *meld(struct loop_timer *a, struct loop_timer *b)
{
	if (!a || !b)
		return a ? a : b;

	struct loop_timer *root = b->deadline_ns < a->deadline_ns ? b : a;
	struct loop_timer *other = root == a ? b : a;

	other->previous = root;
	other->next = root->child;
	if (root->child)
		root->child->previous = other;
	root->child = other;
	return root;
}

static struct loop_timer *take_first(struct loop_timer **list)
{
	struct loop_timer *first = *list;

	if (first) {
		*list = first->next;
		first->next = NULL;
		first->previous = NULL;
	}
	return first;
}

/* Melding in pairs first is what keeps removal logarithmic. */
static struct loop_timer *meld_siblings(struct loop_timer *siblings)
{
	struct loop_timer *pairs = NULL;
	struct loop_timer *root = NULL;

	while (siblings) {
		struct loop_timer *first = take_first(&siblings);
		struct loop_timer *pair = meld(first, take_first(&siblings));

		pair->next = pairs;
		pairs = pair;
	}
	while (pairs)
		root = meld(root, take_first(&pairs));
	return root;
}

void loop_timer_stop(struct loop_timer *timer)
{
	if (!timer->running)
		return;
	if (timer == loop.timers)
		loop.timers = NULL;
	else if (timer->previous->child == timer)
		timer->previous->child = timer->next;
	else
		timer->previous->next = timer->next;
	if (timer->next)
		timer->next->previous = timer->previous;
	loop.timers = meld(loop.timers, meld_siblings(timer->child));
	*timer = (struct loop_timer){ .expired = timer->expired };
}

void loop_timer_start(struct loop_timer *timer, uint64_t deadline_ns)
{
	loop_timer_stop(timer);
	timer->deadline_ns = deadline_ns;
	timer->running = true;
	loop.timers = meld(loop.timers, timer);
}

static void run_timers(void)
{
	uint64_t now = loop.timers ? clock_ns() : 0;

	/* The bound keeps a timer that restarts itself in the past from starving the rest. */
	for (int i = 0; i < EVENT_BATCH && loop.timers && loop.timers->deadline_ns <= now; i++) {
		struct loop_timer *timer = loop.timers;

		loop_timer_stop(timer);
		timer->expired(timer);
	}
}

/* The link that points to the child with this pid, or the NULL link that ends its bucket. */
static struct loop_child **child_link(pid_t pid)
{
	struct loop_child **link = &loop.children[(unsigned)pid % CHILD_BUCKETS];

	while (*link && (*link)->pid != pid)
		link = &(*link)->next;
	return link;
}

void loop_child_add(struct loop_child *child)
{
	struct loop_child **link = child_link(child->pid);

	/* An entry with the same pid is stale: its owner reaped that child itself. */
	child->next = *link ? (*link)->next : NULL;
	*link = child;
}

struct error *loop_child_start(struct loop_child *child, void (*work)(void *context), void *context)
{
	pid_t pid = fork();

	TRY_SYS(pid, "cannot fork");
	if (pid == 0) {
		loop_reset_signals();
		work(context);
		_exit(EXIT_SUCCESS);
	}
	child->pid = pid;
	loop_child_add(child);
	return NULL;
}

bool loop_child_succeeded(const siginfo_t *info)
{
	return info->si_code == CLD_EXITED && info->si_status == 0;
}

const char *loop_child_ending(const siginfo_t *info)
{
	return info->si_code == CLD_EXITED ? "exited with status" : "was killed by signal";
}

static void reap_children(UNUSED const struct signalfd_siginfo *signal)
{
	for (;;) {
		siginfo_t info = { 0 };

		if (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) < 0 || info.si_pid == 0)
			return;

		struct loop_child **link = child_link(info.si_pid);
		struct loop_child *child = *link;

		if (child) {
			*link = child->next;
			child->exited(child, &info);
		}
		waitpid(info.si_pid, NULL, WNOHANG);
	}
}

static void read_signal(struct loop_watch *watch, UNUSED uint32_t events)
{
	struct signalfd_siginfo info;

	if (read(watch->fd, &info, sizeof(info)) == (ssize_t)sizeof(info))
		loop.handlers[info.ssi_signo](&info);
}

struct error *loop_signal(int number, loop_signal_handler *handler)
{
	TRY_SYS(sigaddset(&loop.mask, number), "watch signal %d", number);
	loop.handlers[number] = handler;
	TRY_SYS(sigprocmask(SIG_BLOCK, &loop.mask, NULL), "block signal %d", number);

	int fd = signalfd(loop.signals.fd, &loop.mask, SFD_CLOEXEC | SFD_NONBLOCK);

	TRY_SYS(fd, "watch signal %d", number);
	loop.signals.fd = fd;
	return NULL;
}

void loop_reset_signals(void)
{
	sigset_t none;

	for (int number = 1; number < NSIG; number++)
		if (!sigismember(&loop.untouched, number))
			(void)signal(number, SIG_DFL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
}

/* Init sets its handlers before it opens the loop, apart from that for SIGCHLD. */
static void note_untouched_signals(void)
{
	struct sigaction action;

	for (int number = 1; number < NSIG; number++)
		if (number != SIGCHLD && !sigaction(number, NULL, &action) &&
		    action.sa_handler == SIG_DFL)
			sigaddset(&loop.untouched, number);
}

struct error *loop_open(void)
{
	/* Without this a service that stops itself would wake init for nothing. */
	struct sigaction action = { .sa_handler = SIG_DFL, .sa_flags = SA_NOCLDSTOP };

	loop.epoll = epoll_create1(EPOLL_CLOEXEC);
	TRY_SYS(loop.epoll, "create the event loop");
	TRY_SYS(sigaction(SIGCHLD, &action, NULL), "set up SIGCHLD");
	note_untouched_signals();
	sigemptyset(&loop.mask);
	TRY(loop_signal(SIGCHLD, reap_children));
	/* Children of the earlier stages may have ended while nobody listened. */
	TRY_SYS(kill(getpid(), SIGCHLD), "look for ended children");
	loop.signals.ready = read_signal;
	return loop_watch_add(&loop.signals, EPOLLIN);
}

struct error *loop_wait(uint64_t deadline_ns)
{
	if (loop.timers)
		deadline_ns = MIN(deadline_ns, loop.timers->deadline_ns);

	int timeout = deadline_ns == LOOP_FOREVER ? -1 : clock_ms_until(deadline_ns);
	int count = epoll_wait(loop.epoll, loop.batch, EVENT_BATCH, timeout);

	if (count < 0 && errno != EINTR)
		return error_errno("wait for events");
	loop.batch_size = count;
	for (int i = 0; i < count; i++) {
		struct loop_watch *watch = loop.batch[i].data.ptr;

		if (watch)
			watch->ready(watch, loop.batch[i].events);
	}
	loop.batch_size = 0;
	run_timers();
	return NULL;
}
