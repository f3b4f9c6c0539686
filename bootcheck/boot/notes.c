/* Keeps what the steps of a check find and assume. */
#include "bootcheck/boot/check.h"
#include "common/str.h"

/* The longest name of an input that the message starts with, or NULL. */
static const char *input_named(const struct check *check, const char *message)
{
	const char *found = NULL;

	vec_each(input, &check->inputs) {
		const char *name = (*input)->image->name;
		const char *rest = str_after(message, name);

		if (rest && strchr(": ", *rest) && (!found || strlen(name) > strlen(found)))
			found = name;
	}
	return found;
}

bool check_note(struct check *check, enum severity severity, const char *place, struct error *error)
{
	if (error_is(error, AVB_NOT_GIVEN))
		severity = SEVERITY_UNCHECKED;
	if (error && !place)
		place = input_named(check, error->message);
	return findings_add(&check->findings, severity, place, error);
}

struct error *check_assume(struct check *check, const char *key, const char *value,
			   const char *reason)
{
	const char *kept = TRY_ALLOC(arena_strdup(&check->arena, value));

	TRY(vec_push(&check->args.cmdline, (struct bootarg){ key, kept }));
	return vec_push(&check->assumptions,
			TRY_ALLOC(arena_printf(&check->arena, "%s=%s: %s", key, value, reason)));
}

enum severity check_unmounted_severity(const struct check *check)
{
	bool known = check->has_fstab || check->other_init ||
		     (check->has_ramdisk && !check->mode.mounts_fstab);

	return known ? SEVERITY_WARNING : SEVERITY_STOPS;
}
