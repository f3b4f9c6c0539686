/* A queue of steps that are ready, which each thread serves until the plan is done. */
#include "modload/schedule.h"

#include <pthread.h>

#include "modload/run.h"

struct follower {
	struct task *task;
	struct follower *next;
};

struct task {
	const struct module_step *step;
	size_t waits; /* for this many unfinished tasks */
	struct follower *followers;
	struct task *next_ready;
};

struct pool {
	const struct module_schedule *schedule;
	pthread_mutex_t lock;
	pthread_cond_t changed;
	struct task *ready;
	struct task **ready_end;
	unsigned running;
	bool exclusive; /* the running task tolerates no other */
	bool stopped;
};

static struct error *follow(struct arena *arena, struct task *first, struct task *second)
{
	struct follower *follower = TRY_ALLOC(arena_alloc(arena, sizeof(*follower)));

	*follower = (struct follower){ second, first->followers };
	first->followers = follower;
	second->waits++;
	return NULL;
}

static void enqueue(struct pool *pool, struct task *task)
{
	*pool->ready_end = task;
	pool->ready_end = &task->next_ready;
}

static struct error *link_tasks(struct pool *pool, struct arena *arena)
{
	const struct module_steps *steps = &pool->schedule->plan->steps;
	struct task *tasks = TRY_ALLOC(arena_array(arena, steps->count, sizeof(*tasks)));
	struct task *last_sequential = NULL;

	for (size_t i = 0; i < steps->count; i++) {
		struct task *task = &tasks[i];

		task->step = steps->items[i];
		vec_each(earlier, &task->step->needs)
			TRY(follow(arena, &tasks[(*earlier)->position], task));
		vec_each(earlier, &task->step->after)
			TRY(follow(arena, &tasks[(*earlier)->position], task));
		if (task->step->module->sequential) {
			if (last_sequential)
				TRY(follow(arena, last_sequential, task));
			last_sequential = task;
		}
		if (!task->waits)
			enqueue(pool, task);
	}
	return NULL;
}

static bool can_start(const struct pool *pool)
{
	return pool->ready && !pool->exclusive &&
	       !(pool->running && pool->ready->step->module->sequential);
}

/* NULL when there is nothing left to do. A thread waits only while another runs a task. */
static struct task *take(struct pool *pool)
{
	while (pool->running && !pool->stopped && !can_start(pool))
		pthread_cond_wait(&pool->changed, &pool->lock);
	struct task *task = pool->ready;

	if (!task || pool->stopped)
		return NULL;
	pool->ready = task->next_ready;
	if (!pool->ready)
		pool->ready_end = &pool->ready;
	pool->running++;
	pool->exclusive = task->step->module->sequential;
	return task;
}

static void release(struct pool *pool, const struct task *task)
{
	pool->running--;
	pool->exclusive = false;
	if (!pool->schedule->finish(pool->schedule->context, task->step))
		pool->stopped = true;
	for (struct follower *follower = task->followers; follower; follower = follower->next)
		if (!--follower->task->waits)
			enqueue(pool, follower->task);
	pthread_cond_broadcast(&pool->changed);
}

static void *serve(void *context)
{
	struct pool *pool = context;

	pthread_mutex_lock(&pool->lock);
	for (struct task *task; (task = take(pool));) {
		pthread_mutex_unlock(&pool->lock);
		pool->schedule->work(pool->schedule->context, task->step);
		pthread_mutex_lock(&pool->lock);
		release(pool, task);
	}
	pthread_mutex_unlock(&pool->lock);
	return NULL;
}

struct error *module_schedule_run(const struct module_schedule *schedule)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct pool pool = { .schedule = schedule,
			     .lock = PTHREAD_MUTEX_INITIALIZER,
			     .changed = PTHREAD_COND_INITIALIZER,
			     .ready_end = &pool.ready };
	size_t jobs = MIN(MIN(schedule->jobs, MODULE_MAX_JOBS), schedule->plan->steps.count);
	pthread_t threads[MODULE_MAX_JOBS];
	size_t started = 0;

	TRY(link_tasks(&pool, &arena));
	/* This thread serves too, so one that cannot be started only costs time. */
	while (started + 1 < jobs && !pthread_create(&threads[started], NULL, serve, &pool))
		started++;
	serve(&pool);
	while (started)
		pthread_join(threads[--started], NULL);
	return NULL;
}
