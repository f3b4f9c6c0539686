/* Records the devices that exist, then shares their nodes and the labels of /sys among workers. */
#include "common/str.h"
#include "devnodes/label/label.h"
#include "devnodes/ueventd/child.h"
#include "devnodes/ueventd/manager.h"
#include "devnodes/ueventd/scan.h"

#define MAX_WORKERS 32
/* A process costs about as much to start as this many nodes do to make. */
#define NODES_PER_WORKER 32

struct share {
	struct manager *manager;
	const struct strvec *dirs; /* to label, with all below them */
	size_t number;
	size_t total;
};

static struct error *do_share(void *context)
{
	const struct share *share = context;
	struct manager *manager = share->manager;
	size_t turn = 0;

	map_each(entry, &manager->records)
		if (turn++ % share->total == share->number)
			manager_note(manager, record_create(&manager->rc, entry->value));
	vec_each(dir, share->dirs)
		if (turn++ % share->total == share->number)
			manager_note(manager,
				     label_restore(*dir, LABEL_RECURSE | LABEL_IF_PRESENT));
	return NULL;
}

static struct error *do_child_share(void *context)
{
	const struct share *share = context;

	share->manager->failed = false;
	TRY(do_share(context));
	return share->manager->failed ? error_new("a coldboot worker left work undone") : NULL;
}

/* Each parallel_restorecon_dir is labelled here, and what it holds is left for the workers. */
static struct error *split_sys(struct manager *manager, struct arena *arena, struct strvec *dirs)
{
	const char *usual[] = { "/sys", "/sys/devices" };
	struct strvec parents = manager->rc.restorecon_dirs;

	if (!label_active())
		return NULL;
	if (!manager->rc.parallel_restorecon)
		return vec_push(dirs, "/sys");
	if (!parents.count)
		parents = (struct strvec){ .items = usual, .count = ARRAY_SIZE(usual) };
	vec_each(parent, &parents) {
		AUTO(vec_free) struct strvec names = { 0 };

		manager_note(manager, label_restore(*parent, LABEL_IF_PRESENT));
		TRY(sysfs_list(*parent, arena, &names));
		vec_each(name, &names) {
			const char *path = TRY_ALLOC(arena_printf(arena, "%s/%s", *parent, *name));

			if (!strvec_has(&parents, path))
				TRY(vec_push(dirs, path));
		}
	}
	return NULL;
}

/* Most devices have no node, and are looked at only if ueventd.rc has a use for them. */
static struct error *tend_all(struct manager *manager)
{
	if (manager->rc.modalias_handling)
		return scan_all(true, manager_tend, manager);
	if (manager->rc.sys_rules.count)
		TRY(scan_all(false, manager_tend, manager));
	return scan_firmware(manager_tend, manager);
}

static size_t count_workers(const struct manager *manager)
{
	long cpus = sysconf(_SC_NPROCESSORS_ONLN);
	size_t most = MIN(1 + manager->records.count / NODES_PER_WORKER, MAX_WORKERS);

	return cpus > 1 ? MIN((size_t)cpus, most) : 1;
}

static struct error *share_out(struct manager *manager, const struct strvec *dirs)
{
	struct share share = { manager, dirs, 0, count_workers(manager) };
	pid_t workers[MAX_WORKERS] = { 0 };

	for (share.number = 1; share.number < share.total; share.number++)
		log_failure(LEVEL_WARNING,
			    child_start(do_child_share, &share, &workers[share.number]));
	struct error *error = tend_all(manager);

	/* The first share is this process's, as is that of any worker that failed. */
	for (share.number = 0; share.number < share.total; share.number++)
		if (!workers[share.number] ||
		    log_failure(LEVEL_WARNING,
				child_wait(workers[share.number], "a coldboot worker")))
			manager_note(manager, do_share(&share));
	return error;
}

static struct error *record_all(struct manager *manager)
{
	AUTO(manager_free_records) struct map old = manager->records;

	manager->records = (struct map){ 0 };
	TRY(scan_numbered(manager_record, manager));
	map_each(entry, &old)
		manager_note(manager,
			     record_remove(entry->value, map_get(&manager->records, entry->key)));
	return NULL;
}

struct error *coldboot_run(struct manager *manager)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec dirs = { 0 };

	manager->sys_labelled = false;
	TRY(record_all(manager));
	TRY(split_sys(manager, &arena, &dirs));
	TRY(share_out(manager, &dirs));
	manager->sys_labelled = true;
	return NULL;
}
