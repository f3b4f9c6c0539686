/* Collects service definitions, and decides which of two with one name counts. */
#include "secondstage/service/definition/catalog.h"

#include "common/str.h"
#include "secondstage/selinux/policy.h"

struct error *service_catalog_begin(struct service_catalog *catalog,
				    const struct service_origin *origin, const struct strvec *words)
{
	service_def_free(TAKE(catalog->open));
	return service_def_new(&catalog->rules, origin, words, &catalog->open);
}

/* Takes back the interface that the open service named last, if another service has it. */
static struct error *check_interface(struct service_catalog *catalog)
{
	struct strvec *interfaces = &catalog->open->interfaces;
	const char *interface = interfaces->items[interfaces->count - 1];
	const struct service_entry *owner = map_get(&catalog->by_interface, interface);

	if (!owner || catalog->open->override || str_equal(owner->def->name, catalog->open->name))
		return NULL;
	interfaces->count--;
	return error_fault("service-interface-taken", "interface %s belongs to service '%s'",
			   interface, owner->def->name);
}

struct error *service_catalog_option(struct service_catalog *catalog, unsigned line,
				     const struct strvec *words)
{
	if (!catalog->open)
		return NULL;

	size_t interfaces = catalog->open->interfaces.count;

	TRY(service_def_option(catalog->open, &catalog->rules, line, words));
	return catalog->open->interfaces.count > interfaces ? check_interface(catalog) : NULL;
}

static struct error *check_whole(const struct service_rules *rules, const struct service_def *def)
{
	bool before_r = rules->vendor_version && rules->vendor_version < API_LEVEL_R;

	if (rules->user_required && !def->has_user) {
		struct error *error =
			error_fault("service-no-user", "service '%s' names no user", def->name);

		error_fix(error, "add 'user root' if it must run as root");
		return error;
	}
	if (def->critical && def->oneshot && !before_r)
		return error_fault("service-critical-oneshot",
				   "service '%s' cannot be both critical and oneshot", def->name);
	return NULL;
}

static struct error *check_override(const struct service_def *old, const struct service_def *def)
{
	const char *problem = NULL;

	if (!def->override)
		problem = "the duplicate is ignored, since it does not say 'override'";
	else if (str_after(def->origin.file, "/apex/") && !old->updatable)
		problem = "an APEX cannot override it, since it is not 'updatable'";
	else if (def->origin.vendor != old->origin.vendor)
		problem = "system and vendor files cannot override each other's services";
	if (!problem)
		return NULL;
	return error_fault("service-duplicate", "service '%s' is defined at %s:%u; %s", def->name,
			   old->origin.file, old->origin.line, problem);
}

/* An overriding service takes its turn in its class where it is defined, as in AOSP. */
static void move_to_end(struct service_catalog *catalog, struct service_entry *entry)
{
	size_t index = catalog->entries.count - 1;

	while (catalog->entries.items[index] != entry)
		index--;
	vec_remove(&catalog->entries, index);
	catalog->entries.items[catalog->entries.count++] = entry;
}

static struct error *set_aside(struct service_catalog *catalog, const struct service_entry *entry)
{
	TRY(vec_push(&catalog->replaced, entry->def));
	vec_each(interface, &entry->def->interfaces)
		if (map_get(&catalog->by_interface, *interface) == entry)
			map_remove(&catalog->by_interface, *interface);
	return NULL;
}

static struct error *replace(struct service_catalog *catalog, struct service_entry *entry)
{
	TRY(check_override(entry->def, catalog->open));
	TRY(set_aside(catalog, entry));
	entry->def = TAKE(catalog->open);
	move_to_end(catalog, entry);
	return NULL;
}

static struct error *add_open(struct service_catalog *catalog)
{
	struct service_def *def = catalog->open;
	struct service_entry *entry = map_get(&catalog->by_name, def->name);

	TRY(check_whole(&catalog->rules, def));
	if (entry) {
		TRY(replace(catalog, entry));
	} else {
		/* No definition is freed before the catalog, so its arena can hold the entry. */
		entry = TRY_ALLOC(arena_alloc(&def->arena, sizeof(*entry)));
		TRY(vec_push(&catalog->entries, entry));
		entry->def = TAKE(catalog->open);
		TRY(map_put(&catalog->by_name, def->name, entry));
	}
	vec_each(interface, &def->interfaces)
		TRY(map_put(&catalog->by_interface, *interface, entry));
	return NULL;
}

struct error *service_catalog_end(struct service_catalog *catalog)
{
	struct error *error = catalog->open ? add_open(catalog) : NULL;

	service_def_free(TAKE(catalog->open));
	return error;
}

struct error *service_catalog_retire(struct service_catalog *catalog, const char *dir)
{
	for (size_t i = catalog->entries.count; i-- > 0;) {
		const struct service_entry *entry = catalog->entries.items[i];

		if (!str_after(entry->def->origin.file, dir))
			continue;
		TRY(set_aside(catalog, entry));
		map_remove(&catalog->by_name, entry->def->name);
		vec_remove(&catalog->entries, i);
	}
	return NULL;
}

void service_catalog_free(struct service_catalog *catalog)
{
	service_def_free(TAKE(catalog->open));
	vec_each(entry, &catalog->entries)
		service_def_free((*entry)->def);
	vec_each(def, &catalog->replaced)
		service_def_free(*def);
	vec_free(&catalog->entries);
	vec_free(&catalog->replaced);
	map_free(&catalog->by_name);
	map_free(&catalog->by_interface);
}
