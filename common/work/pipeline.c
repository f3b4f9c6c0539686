/*
 * A ring of buffers. Each thread fills the next free one, and then empties those at the front if no
 * other thread is doing so. So none waits for a slow piece until the ring is full.
 */
#include <pthread.h>

#include "common/work/parallel.h"

#define MAX_SLOTS 64U
#define SLOTS_PER_THREAD 4U
#define RING_BYTES ((size_t)(48 * MIB))

struct ring {
	const struct pipeline *pipeline;
	pthread_mutex_t lock;
	pthread_cond_t room;
	size_t count, slots;
	size_t started, consumed;
	bool consuming, failed;
	bool ready[MAX_SLOTS];
	uint8_t *memory[MAX_SLOTS];
};

static struct error *produce(struct ring *ring, size_t index)
{
	const struct pipeline *pipeline = ring->pipeline;
	uint8_t **memory = &ring->memory[index % ring->slots];

	if (!*memory)
		*memory = TRY_ALLOC(malloc(pipeline->memory_size ?: 1));
	return pipeline->produce(pipeline->context, index, *memory);
}

/* These two are called with the lock, and let go of it while they work. */
static struct error *fill_next(struct ring *ring)
{
	size_t index = ring->started++;

	pthread_mutex_unlock(&ring->lock);

	struct error *error = produce(ring, index);

	pthread_mutex_lock(&ring->lock);
	ring->ready[index % ring->slots] = !error;
	return error;
}

static struct error *empty_front(struct ring *ring)
{
	const struct pipeline *pipeline = ring->pipeline;
	size_t index = ring->consumed, slot = index % ring->slots;

	ring->consuming = true;
	pthread_mutex_unlock(&ring->lock);

	struct error *error = pipeline->consume(pipeline->context, index, ring->memory[slot]);

	pthread_mutex_lock(&ring->lock);
	ring->consuming = ring->ready[slot] = false;
	ring->consumed++;
	pthread_cond_broadcast(&ring->room);
	return error;
}

static struct error *take_turns(const void *context, UNUSED uint64_t thread, UNUSED uint8_t *memory)
{
	struct ring *ring = (struct ring *)context;
	struct error *error = NULL;

	pthread_mutex_lock(&ring->lock);
	while (!error && !ring->failed) {
		if (!ring->consuming && ring->ready[ring->consumed % ring->slots])
			error = empty_front(ring);
		else if (ring->started == ring->count)
			break;
		else if (ring->started - ring->consumed < ring->slots)
			error = fill_next(ring);
		else
			pthread_cond_wait(&ring->room, &ring->lock);
	}
	ring->failed |= error != NULL;
	pthread_cond_broadcast(&ring->room);
	pthread_mutex_unlock(&ring->lock);
	return error;
}

struct error *parallel_in_order(const struct pipeline *pipeline, size_t count)
{
	size_t threads = parallel_threads(), affordable = RING_BYTES / (pipeline->memory_size ?: 1);
	struct ring ring = { pipeline, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, count,
			     .slots = MIN(threads * SLOTS_PER_THREAD, affordable ?: 1) };
	struct error *error = parallel_run(&(struct parallel_work){ take_turns, &ring, 0 }, 0,
					   MIN(count, ring.slots));

	for (size_t i = 0; i < ring.slots; i++)
		free(ring.memory[i]);
	return error;
}
