/* The input as a uevent in either form. No name made from it may lead out of its directory. */
#include <assert.h>

#include "common/str.h"
#include "devnodes/links.h"
#include "devnodes/ueventd/rules.h"

static struct error *read_subsystem(const char *path, UNUSED const char *link,
				    char target[SYSFS_NAME_SIZE])
{
	return str_format(target, SYSFS_NAME_SIZE, "bus/%s", str_basename(path));
}

static bool leads_out(const char *path)
{
	return strstr(path, "/../") || str_ends_with(path, "/..");
}

static struct error *name_device(struct arena *arena, const struct uevent *event)
{
	AUTO(vec_free) struct strvec links = { 0 };
	struct links_device device = { .event = event, .on_boot_device = true };
	const char *node;

	TRY(links_for_mapped(event->partition_name, event->partition_uuid, arena, &links));
	TRY(links_find_place(event->path, event->has_number, read_subsystem, arena, &device.place));
	TRY(links_for_device(&device, arena, &links));
	vec_each(link, &links)
		assert(!leads_out(*link));
	TRY(rules_name_node(event, NULL, NULL, arena, &node));
	assert(!node || !leads_out(node));
	return NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct uevent event;

	uevent_parse(&event, arena_copy(&arena, data, size), size, '\0');
	error_free(name_device(&arena, &event));
	uevent_parse(&event, arena_copy(&arena, data, size), size, '\n');
	error_free(name_device(&arena, &event));
	return 0;
}
