/* What a value of sys.powerctl asks for, and the message that it leaves in the misc partition. */
#pragma once

#include "common/android/bootloader_message.h"
#include "common/error.h"

/* The kernel takes a reboot target of this size, with its NUL. */
#define POWERCTL_TEXT_SIZE 256

enum powerctl_kind {
	POWERCTL_REBOOT,
	POWERCTL_OFF,
	POWERCTL_THERMAL_OFF
};

struct powerctl {
	enum powerctl_kind kind;
	bool check_filesystems;
	char command[POWERCTL_TEXT_SIZE]; /* as given */
	char target[POWERCTL_TEXT_SIZE];  /* for the bootloader */
	const char *boot_command;         /* for the message, or NULL to leave misc alone */
	const char *recovery_argument;    /* or NULL */
	bool message_optional;            /* the target alone may get there */
};

/* Fails with "powerctl-invalid". Only a device with dynamic partitions has fastbootd. */
MUST_CHECK struct error *powerctl_parse(const char *command, bool dynamic_partitions,
					struct powerctl *request);
/* The reason that the next boot is told: the command, less a "reboot," that adds nothing. */
const char *powerctl_reason(const struct powerctl *request);
/* Returns whether it changed the message. A pending command, such as an update's, is kept. */
bool powerctl_edit_message(const struct powerctl *request, struct bootloader_message *message);
