/* Parallel loading: what may overlap, and what may not. */
#include <pthread.h>
#include <semaphore.h>
#include <time.h>

#include "tests/unit/modload/fixture.h"

#define PATIENCE_SECONDS 60

struct watch {
	pthread_mutex_t lock;
	struct strvec ended;
	unsigned running;
	bool alone; /* a sequential module is loading */
	bool broken;
};

static struct error *watch_insert(void *context, const struct module *module, UNUSED bool *present)
{
	struct watch *watch = context;

	pthread_mutex_lock(&watch->lock);
	for (size_t i = 0; i < module->need_count; i++)
		watch->broken |= !strvec_has(&watch->ended, module->needs[i]->name);
	vec_each(name, &module->soft_before)
		watch->broken |= !strvec_has(&watch->ended, *name);
	watch->broken |= watch->alone || (module->sequential && watch->running);
	watch->alone = module->sequential;
	watch->running++;
	pthread_mutex_unlock(&watch->lock);

	usleep(200);

	pthread_mutex_lock(&watch->lock);
	struct error *error = vec_push(&watch->ended, module->name);

	watch->alone = false;
	watch->running--;
	pthread_mutex_unlock(&watch->lock);
	return error || !str_equal(module->name, "bad") ? error : error_new("refused");
}

TEST(parallel_honours_dependencies_and_load_sequential)
{
	AUTO(buf_free) struct buf dep = { 0 };
	AUTO(buf_free) struct buf names = { 0 };
	struct watch watch = { .lock = PTHREAD_MUTEX_INITIALIZER };
	struct module_runner runner = { watch_insert, &watch, .jobs = 4 };
	struct module_totals totals = { 0 };

	buf_puts(&dep, "m0.ko:\nbad.ko:\n");
	for (int i = 99; i > 0; i--) {
		buf_printf(&dep, "m%d.ko: m%d.ko\n", i, i / 3);
		buf_printf(&names, "m%d ", i);
	}
	write_index("modules.dep", buf_text(&dep));
	write_index("modules.softdep", "softdep m2 pre: m40\n");
	write_index("modules.options",
		    "options m7 load_sequential=1\noptions m50 load_sequential=1\n");
	assert_ok(run_names(buf_text(&names), &runner, &totals));
	assert_int_equal(totals.loaded, 100);
	assert_false(watch.broken);

	vec_free(&watch.ended);
	assert_fails(run_names("bad m99 m98 m97", &runner, &totals), "cannot load bad");
	assert_int_equal(watch.running, 0);
	vec_free(&watch.ended);
}

static struct error *hold_slow(void *context, const struct module *module, UNUSED bool *present)
{
	struct timespec limit = { .tv_sec = time(NULL) + PATIENCE_SECONDS };

	if (str_equal(module->name, "third"))
		sem_post(context);
	if (str_equal(module->name, "slow") && sem_timedwait(context, &limit))
		return error_new("the others waited for it");
	return NULL;
}

TEST(parallel_does_not_wait_for_an_unrelated_module)
{
	sem_t third_loaded;
	struct module_runner runner = { hold_slow, &third_loaded, .jobs = 2 };

	assert_int_equal(sem_init(&third_loaded, 0, 0), 0);
	write_index("modules.dep",
		    "slow.ko:\nfirst.ko:\nsecond.ko: first.ko\nthird.ko: second.ko\n");
	assert_ok(run_names("slow third", &runner, &(struct module_totals){ 0 }));
}
