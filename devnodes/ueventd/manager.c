/* Acts on one event: /sys rules, firmware and drivers, then the device's nodes. */
#include "devnodes/ueventd/manager.h"

#include <limits.h>
#include <sys/stat.h>

#include "common/str.h"
#include "devnodes/label/label.h"
#include "devnodes/ueventd/child.h"
#include "devnodes/ueventd/firmware.h"
#include "devnodes/ueventd/rules.h"
#include "devnodes/ueventd/scan.h"

void manager_note(struct manager *manager, struct error *error)
{
	manager->failed |= log_failure(LEVEL_ERROR, error);
}

static bool is_action(const struct uevent *event, const char *action)
{
	return str_equal(event->action, action);
}

/* A rule often covers devices that lack its attribute. */
static struct error *apply_sys_rule(const struct ueventd_rule *rule, const char *device)
{
	char path[PATH_MAX];

	TRY(str_format(path, sizeof(path), "/sys%s/%s", device, rule->attribute));
	if ((chown(path, rule->uid, rule->gid) || chmod(path, rule->mode)) && errno != ENOENT &&
	    errno != ENOTDIR)
		return error_errno("cannot set the owner and mode of %s", path);
	return NULL;
}

static struct error *fix_sys(struct manager *manager, const struct uevent *event)
{
	AUTO(vec_free) struct ueventd_rules rules = { 0 };
	char path[PATH_MAX];

	TRY(rules_for_sys(&manager->rc, event, &rules));
	vec_each(rule, &rules)
		manager_note(manager, apply_sys_rule(rule, event->path));
	if (!manager->sys_labelled)
		return NULL;
	TRY(str_format(path, sizeof(path), "/sys%s", event->path));
	return label_restore(path, LABEL_RECURSE | LABEL_IF_PRESENT);
}

static struct error *queue_alias(struct manager *manager, const char *alias)
{
	return vec_push(&manager->aliases, TRY_ALLOC(arena_strdup(&manager->alias_arena, alias)));
}

struct error *manager_tend(void *context, const struct uevent *event)
{
	struct manager *manager = context;
	struct firmware_request request = { &manager->rc, manager->hooks, event };
	bool added = is_action(event, "add"), changed = is_action(event, "change");
	pid_t pid;

	if (added || changed || is_action(event, "bind") || is_action(event, "online"))
		manager_note(manager, fix_sys(manager, event));
	if (added && *event->firmware && str_equal(event->subsystem, "firmware"))
		manager_note(manager, child_start(firmware_serve, &request, &pid));
	if ((added || changed) && *event->modalias && manager->rc.modalias_handling)
		manager_note(manager, queue_alias(manager, event->modalias));
	return NULL;
}

static struct record *take_record(struct manager *manager, const char *path)
{
	struct record *record = map_get(&manager->records, path);

	map_remove(&manager->records, path);
	return record;
}

static struct error *add_record(struct manager *manager, const struct uevent *event)
{
	AUTO(record_free) struct record *record = NULL;

	TRY(record_plan(&manager->rc, &manager->disks.boot, event, &record));
	AUTO(record_free) struct record *old = take_record(manager, event->path);

	if (old)
		manager_note(manager, record_remove(old, record));
	TRY(map_put(&manager->records, record->path, record));
	record = NULL;
	return NULL;
}

struct error *manager_record(void *manager, const struct uevent *event)
{
	if (event->has_number)
		manager_note(manager, add_record(manager, event));
	return NULL;
}

static struct error *update_device(void *context, const struct uevent *event)
{
	struct manager *manager = context;

	TRY(add_record(manager, event));
	return record_create(&manager->rc, map_get(&manager->records, event->path));
}

static struct error *remove_device(struct manager *manager, const struct uevent *event)
{
	AUTO(record_free) struct record *record = take_record(manager, event->path);

	if (!record)
		TRY(record_plan(&manager->rc, &manager->disks.boot, event, &record));
	return record_remove(record, NULL);
}

/* A driver came or went, which may change the names of the character devices below its device. */
static struct error *update_children(struct manager *manager, const char *parent)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec paths = { 0 };

	map_each(entry, &manager->records) {
		const struct record *record = entry->value;
		const char *below = str_after(record->path, parent);

		if (below && *below == '/' && record->type == S_IFCHR)
			TRY(vec_push(&paths, TRY_ALLOC(arena_strdup(&arena, record->path))));
	}
	vec_each(path, &paths)
		manager_note(manager, scan_device(*path, update_device, manager));
	return NULL;
}

static struct error *update_nodes(struct manager *manager, const struct uevent *event)
{
	if (is_action(event, "bind") || is_action(event, "unbind"))
		return manager->rc.drivers.count ? update_children(manager, event->path) : NULL;
	if (!event->has_number)
		return NULL;
	if (is_action(event, "remove"))
		return remove_device(manager, event);
	/* A mapped device gets its name with its table, and can be renamed. */
	if (is_action(event, "add") ||
	    (is_action(event, "change") && str_after(event->path, LINKS_MAPPED_PATH)))
		return update_device(manager, event);
	return NULL;
}

struct error *manager_handle(void *manager, const struct uevent *event)
{
	TRY(manager_tend(manager, event));
	manager_note(manager, update_nodes(manager, event));
	return NULL;
}

void manager_free_records(struct map *records)
{
	map_each(entry, records) {
		struct record *record = entry->value;

		record_free(&record);
	}
	map_free(records);
}

void manager_free(struct manager *manager)
{
	manager_free_records(&manager->records);
	vec_free(&manager->aliases);
	arena_free(&manager->alias_arena);
	disks_free(&manager->disks);
	ueventd_rc_free(&manager->rc);
}
