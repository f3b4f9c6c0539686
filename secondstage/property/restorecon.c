/* Runs requested restorecons one after another. */
#include "secondstage/property/restorecon.h"

#include "common/log.h"
#include "devnodes/label/label.h"
#include "secondstage/loop.h"
#include "secondstage/property/rules.h"
#include "secondstage/property/store.h"

#define QUEUE_MAX 256

static void worker_exited(struct loop_child *child, const siginfo_t *info);

/* The worker is busy with the first. */
static VEC(char *) queue;
static struct loop_child worker = { .exited = worker_exited };

/* The requester waits for the property, so it is set after a failure too. */
static void finish_first(void)
{
	log_failure(LEVEL_ERROR, property_set(PROPERTY_RESTORECON, queue.items[0]));
	free(queue.items[0]);
	vec_remove(&queue, 0);
}

static void relabel(void *path)
{
	log_failure(LEVEL_ERROR, label_restore(path, LABEL_RECURSE));
}

static void start_next(void)
{
	while (queue.count) {
		struct error *error = loop_child_start(&worker, relabel, queue.items[0]);

		if (!error)
			return;
		log_failure(LEVEL_ERROR, error_context(error, "relabelling %s", queue.items[0]));
		finish_first();
	}
}

static void worker_exited(struct loop_child *child UNUSED, const siginfo_t *info UNUSED)
{
	finish_first();
	start_next();
}

struct error *restorecon_enqueue(const char *path)
{
	if (queue.count == QUEUE_MAX)
		return error_new("%d directories are waiting to be relabelled already", QUEUE_MAX);
	TRY(vec_push(&queue, NULL));
	queue.items[queue.count - 1] = strdup(path);
	if (!queue.items[queue.count - 1]) {
		queue.count--;
		return error_no_memory();
	}
	if (queue.count == 1)
		start_next();
	return NULL;
}
