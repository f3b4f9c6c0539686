/* Matches and names devices as AOSP's ueventd does. */
#include "devnodes/ueventd/rules.h"

#include <fnmatch.h>
#include <limits.h>
#include <sys/sysmacros.h>

#include "common/android/release.h"
#include "common/str.h"

#define USB_DEVICES_PER_BUS 128

/* Only a '*' makes a pattern, and one that is last and alone matches across slashes. */
bool rules_match(const struct path_pattern *pattern, const char *path)
{
	const char *wild = pattern->text + pattern->fixed;

	if (!*wild)
		return str_equal(pattern->text, path);
	if (!wild[1])
		return !strncmp(pattern->text, path, pattern->fixed);
	return !fnmatch(pattern->text, path, pattern->across_slashes ? 0 : FNM_PATHNAME);
}

const struct ueventd_rule *rules_for_node(const struct ueventd_rc *rc, const char *node,
					  const struct strvec *links)
{
	for (size_t i = rc->dev_rules.count; i--;) {
		const struct ueventd_rule *rule = &rc->dev_rules.items[i];

		if (rules_match(&rule->pattern, node))
			return rule;
		vec_each(link, links)
			if (rules_match(&rule->pattern, *link))
				return rule;
	}
	return NULL;
}

struct error *rules_for_sys(const struct ueventd_rc *rc, const struct uevent *event,
			    struct ueventd_rules *rules)
{
	const char *name = str_basename(event->path), *subsystem = event->subsystem;
	char path[PATH_MAX], in_class[PATH_MAX], on_bus[PATH_MAX];
	bool named = false; /* most devices meet no rule that needs their other two names */

	TRY(str_format(path, sizeof(path), "/sys%s", event->path));
	vec_each(rule, &rc->sys_rules) {
		const struct path_pattern *pattern = &rule->pattern;
		bool by_name = strstr(pattern->text, subsystem);

		if (by_name && !named) {
			TRY(str_format(in_class, PATH_MAX, "/sys/class/%s/%s", subsystem, name));
			TRY(str_format(on_bus, PATH_MAX, "/sys/bus/%s/devices/%s", subsystem,
				       name));
			named = true;
		}
		if (rules_match(pattern, path) ||
		    (by_name && (rules_match(pattern, in_class) || rules_match(pattern, on_bus))))
			TRY(vec_push(rules, *rule));
	}
	return NULL;
}

static const char *name_in_section(const struct uevent *event,
				   const struct ueventd_section *section, const char *sys_name)
{
	if (section->naming == NAMING_SYS_NAME && sys_name && *sys_name)
		return sys_name;
	if (section->naming == NAMING_DEVPATH || !*event->device_name)
		return str_basename(event->path);
	return event->device_name;
}

static bool keeps_kernel_name(const struct uevent *event)
{
	if (str_equal(event->subsystem, "misc"))
		return str_after(event->device_name, "dm-user/") ||
		       (str_equal(event->device_name, "vfio/vfio") && release_has(TRAIT_VFIO_DIR));
	return str_equal(event->subsystem, "usb") && *event->device_name;
}

static const char *format_node(const struct uevent *event, const struct ueventd_section *section,
			       const char *sys_name, struct arena *arena)
{
	unsigned number = minor(event->number);

	if (str_equal(event->subsystem, "block"))
		return arena_printf(arena, "/dev/block/%s", str_basename(event->path));
	if (section)
		return arena_printf(arena, "%s/%s", section->dir,
				    name_in_section(event, section, sys_name));
	if (keeps_kernel_name(event))
		return arena_printf(arena, "/dev/%s", event->device_name);
	if (str_equal(event->subsystem, "usb"))
		return arena_printf(arena, "/dev/bus/usb/%03u/%03u",
				    number / USB_DEVICES_PER_BUS + 1,
				    number % USB_DEVICES_PER_BUS + 1);
	return arena_printf(arena, "/dev/%s", str_basename(event->path));
}

struct error *rules_name_node(const struct uevent *event, const struct ueventd_section *section,
			      const char *sys_name, struct arena *arena, const char **node)
{
	const char *after_usb = str_after(event->subsystem, "usb");

	*node = NULL;
	if (!section && after_usb && *after_usb)
		return NULL;
	const char *path = TRY_ALLOC(format_node(event, section, sys_name, arena));

	/* A name attribute can come from the device itself. */
	if (str_path_climbs(path))
		return error_new("the name %s leads out of its directory", path);
	*node = path;
	return NULL;
}
