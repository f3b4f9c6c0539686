/* Threads that take pieces of work from one counter. */
#include "common/work/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

/* Memory bandwidth runs out before this, and each thread has its own buffers. */
#define MAX_THREADS 16U

struct queue {
	const struct parallel_work *work;
	uint64_t first;
	size_t count;
	atomic_size_t next;
};

static struct error *drain(struct queue *queue)
{
	const struct parallel_work *work = queue->work;
	AUTO_FREE uint8_t *memory = TRY_ALLOC(malloc(work->memory_size ?: 1));

	for (size_t index; (index = atomic_fetch_add(&queue->next, 1)) < queue->count;)
		TRY(work->run(work->context, queue->first + index, memory));
	return NULL;
}

static void *run_thread(void *argument)
{
	struct queue *queue = argument;
	struct error *error = drain(queue);

	if (error)
		atomic_store(&queue->next, queue->count);
	return error;
}

size_t parallel_threads(void)
{
	cpu_set_t set;

	return sched_getaffinity(0, sizeof(set), &set) ? 1
						       : MIN((size_t)CPU_COUNT(&set), MAX_THREADS);
}

struct error *parallel_run(const struct parallel_work *work, uint64_t first, size_t count)
{
	struct queue queue = { work, first, count, 0 };
	size_t cpus = parallel_threads();
	size_t wanted = MIN(cpus, count);
	pthread_t threads[MAX_THREADS];
	size_t started = 0;

	/* The caller works too, so threads that cannot start cost only time. */
	while (started + 1 < wanted && !pthread_create(&threads[started], NULL, run_thread, &queue))
		started++;

	struct error *error = run_thread(&queue);

	while (started) {
		void *result = NULL;

		pthread_join(threads[--started], &result);
		if (error)
			error_free(result);
		else
			error = result;
	}
	return error;
}
