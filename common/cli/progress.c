/* One line on the terminal, rewritten a few times a second and erased at the end. */
#include "common/cli/progress.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>

#include "common/clock.h"
#include "common/str.h"

#define INTERVAL_NS (200 * NS_PER_MS)
#define ERASE_LINE "\r\033[K"

struct progress progress_start(const char *label, uint64_t total)
{
	bool wanted = total && isatty(STDERR_FILENO);

	return (struct progress){ label, total, wanted ? clock_ns() + INTERVAL_NS : 0, false, 0 };
}

void progress_update(struct progress *progress, uint64_t done)
{
	if (!progress->next_ns || clock_ns() < progress->next_ns)
		return;
	progress->next_ns = clock_ns() + INTERVAL_NS;
	progress->shown = true;
	dprintf(STDERR_FILENO, ERASE_LINE "%.50s: %" PRIu64 "%%", str_basename(progress->label),
		MIN(done / divide_up(progress->total, 100), 100));
}

void progress_add(struct progress *progress, uint64_t more)
{
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

	pthread_mutex_lock(&lock);
	progress->added += more;
	progress_update(progress, progress->added);
	pthread_mutex_unlock(&lock);
}

void progress_end(struct progress *progress)
{
	if (progress->shown)
		dprintf(STDERR_FILENO, ERASE_LINE);
	progress->shown = false;
}
