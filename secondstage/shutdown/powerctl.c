/* Decides what a power request means, with no system call. */
#include "secondstage/shutdown/powerctl.h"

#include <ctype.h>
#include <stdio.h>

#include "common/android/release.h"
#include "common/str.h"

#define MESSAGE_SIZE 2048
_Static_assert(sizeof(struct bootloader_message) == MESSAGE_SIZE, "the layout is fixed");

static const struct special_target {
	const char *name;
	const char *target;
	const char *boot_command;
	const char *recovery_argument;
} special_targets[] = {
	{ "bootloader", "bootloader", "bootonce-bootloader", NULL },
	{ "recovery", "recovery", "boot-recovery", NULL },
	{ "fastboot", "recovery", "boot-recovery", "--fastboot" },
	{ "sideload", "recovery", "boot-recovery", "--sideload" },
	{ "sideload-auto-reboot", "recovery", "boot-recovery", "--sideload_auto_reboot" },
};

static const char *const reasons_by_themselves[] = {
	"recovery", "bootloader", "cold", "hard", "warm",
};

/* Whether the first of the comma-separated fields in `text` is `field`. */
static bool first_field_is(const char *text, const char *field)
{
	const char *rest = text ? str_after(text, field) : NULL;

	return rest && (!*rest || *rest == ',');
}

static bool has_field(const char *text, const char *field)
{
	for (const char *comma = text; (comma = strchr(comma, ','));)
		if (first_field_is(++comma, field))
			return true;
	return false;
}

/* An older bootloader would leave the command in misc, where it keeps later ones out. */
static bool is_quiescent(const char *name, const struct powerctl *request)
{
	if (release_has(TRAIT_QUIESCENT_IN_ANY_FIELD))
		return has_field(request->command, "quiescent");
	return release_has(TRAIT_QUIESCENT_MESSAGE) && str_equal(name, "quiescent");
}

static const char *choose_message(const char *name, struct powerctl *request)
{
	for (size_t i = 0; i < ARRAY_SIZE(special_targets); i++) {
		const struct special_target *special = &special_targets[i];

		if (str_equal(name, special->name)) {
			request->boot_command = special->boot_command;
			request->recovery_argument = special->recovery_argument;
			request->message_optional = str_equal(name, "bootloader");
			return special->target;
		}
	}
	if (is_quiescent(name, request))
		request->boot_command = "boot-quiescent";
	return name;
}

static struct error *parse_target(char *fields, bool dynamic_partitions, struct powerctl *request)
{
	const char *name = strsep(&fields, ",");

	if (str_equal(name, "userspace"))
		return error_new("this system has no userspace reboot");
	if (str_equal(name, "fastboot") && !dynamic_partitions)
		name = "bootloader";
	TRY(str_format(request->target, sizeof(request->target), "%s",
		       choose_message(name, request)));
	/* Further fields go to the bootloader, up to the first empty one. */
	for (const char *field; (field = strsep(&fields, ",")) && *field;) {
		size_t used = strlen(request->target);

		TRY(str_format(request->target + used, sizeof(request->target) - used, ",%s",
			       field));
	}
	return NULL;
}

static struct error *parse(const char *command, bool dynamic_partitions, struct powerctl *request)
{
	char copy[POWERCTL_TEXT_SIZE];
	char *fields = copy;

	/* The framework has stopped by now, so this ends as AOSP's does when it fails. */
	if (release_has(TRAIT_USERSPACE_REBOOT) && str_equal(command, "reboot,userspace"))
		command = "reboot,userspace_failed,shutdown_aborted";
	*request = (struct powerctl){ .kind = POWERCTL_REBOOT };
	TRY(str_format(request->command, sizeof(request->command), "%s", command));
	memcpy(copy, request->command, sizeof(copy));

	const char *verb = strsep(&fields, ",");

	if (str_equal(verb, "reboot"))
		return fields ? parse_target(fields, dynamic_partitions, request) : NULL;
	if (!str_equal(verb, "shutdown"))
		return error_new("it is neither reboot[,TARGET] nor shutdown[,REASON]");
	request->kind = first_field_is(fields, "thermal") ? POWERCTL_THERMAL_OFF : POWERCTL_OFF;
	request->check_filesystems = first_field_is(fields, "userrequested");
	return NULL;
}

struct error *powerctl_parse(const char *command, bool dynamic_partitions, struct powerctl *request)
{
	struct error *error = parse(command, dynamic_partitions, request);

	if (!error)
		return NULL;
	return error_name(error_context(error, "'%s' is refused", command), "powerctl-invalid");
}

const char *powerctl_reason(const struct powerctl *request)
{
	const char *rest = str_after(request->command, "reboot,");

	for (size_t i = 0; i < ARRAY_SIZE(reasons_by_themselves); i++)
		if (first_field_is(rest, reasons_by_themselves[i]))
			return rest;
	return request->command;
}

/* Erased flash and other garbage are no command. */
static bool has_command(const struct bootloader_message *message)
{
	size_t length = 0;

	while (length < sizeof(message->command) &&
	       isprint((unsigned char)message->command[length]))
		length++;
	return length > 0 && length < sizeof(message->command) && !message->command[length];
}

bool powerctl_edit_message(const struct powerctl *request, struct bootloader_message *message)
{
	if (!request->boot_command || (!request->recovery_argument && has_command(message)))
		return false;
	if (request->recovery_argument) {
		*message = (struct bootloader_message){ 0 };
		snprintf(message->recovery, sizeof(message->recovery), "recovery\n%s\n",
			 request->recovery_argument);
	}
	memset(message->command, 0, sizeof(message->command));
	snprintf(message->command, sizeof(message->command), "%s", request->boot_command);
	return true;
}
