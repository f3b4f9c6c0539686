/* The argument lists of each release's vdc, and the meaning of its exit status. */
#include "fsmount/late/vdc.h"

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/program.h"

#define MAX_WORDS 8

/* vdc exits with the first two before it has asked anything of vold. */
enum {
	STATUS_TOO_FEW_WORDS = 5,
	STATUS_INVALID = 22,
	STATUS_VOLD_FAILED = 25
};

enum word {
	END,
	DEVICE,
	TARGET,
	FORMAT,
	TYPE,
	ZONED_DEVICE,
	IS_ZONED,
	LENGTH,
	DEVICES,
	ALIASED,
	WORD_KINDS
};

/* vdc compares the number of words exactly, and no two lists of a command have the same. */
struct form {
	enum release_trait trait;
	uint8_t words[MAX_WORDS + 1];
};

/* Newest first. The last serves any older release too. */
static const struct form mount_forms[] = {
	{ TRAIT_FSTAB_DEVICE_LIST, { DEVICE, TARGET, IS_ZONED, DEVICES } },
	{ TRAIT_VDC_ZONED, { DEVICE, TARGET, ZONED_DEVICE } },
	{ TRAIT_VDC_FORMATS, { DEVICE, TARGET } },
};

static const struct form encrypt_forms[] = {
	{ TRAIT_VDC_ALIASES, { DEVICE, TARGET, FORMAT, TYPE, IS_ZONED, LENGTH, DEVICES, ALIASED } },
	{ TRAIT_VDC_LENGTH, { DEVICE, TARGET, FORMAT, TYPE, IS_ZONED, LENGTH, DEVICES } },
	{ TRAIT_FSTAB_DEVICE_LIST, { DEVICE, TARGET, FORMAT, TYPE, IS_ZONED, DEVICES } },
	{ TRAIT_VDC_ZONED, { DEVICE, TARGET, FORMAT, TYPE, ZONED_DEVICE } },
	{ TRAIT_VDC_FORMATS, { DEVICE, TARGET, FORMAT, TYPE } },
};

static const char *fault_of(const struct program_report *report)
{
	if (report->status == STATUS_VOLD_FAILED)
		return VDC_VOLD_FAILED;
	/* It has the status of a usage error, and comes after a wait of 50 seconds. */
	if (strstr(report->last_line, "vold Binder"))
		return "vold-not-running";
	if (report->status == STATUS_INVALID || report->status == STATUS_TOO_FEW_WORDS)
		return "vdc-usage";
	return "vdc-failed";
}

struct error *vdc_run(const char *const *argv)
{
	struct program_report report = { .copy_fd = -1 };

	TRY(program_observe(argv, &report));
	if (!report.status)
		return NULL;
	return error_fault(fault_of(&report), "vdc exited with status %d%s%s", report.status,
			   *report.last_line ? ": " : "", report.last_line);
}

static struct error *offer(const char *command, const struct form *form,
			   const char *const values[WORD_KINDS])
{
	const char *argv[3 + MAX_WORDS + 1] = { VDC, "cryptfs", command };

	for (size_t i = 0; form->words[i] != END; i++)
		argv[3 + i] = values[form->words[i]];
	TRY_IN(vdc_run(argv), "%s", command);
	return NULL;
}

static struct error *negotiate(const char *command, const struct form *forms, size_t count,
			       const struct vdc_volume *volume, bool format)
{
	const char *const values[WORD_KINDS] = {
		[DEVICE] = volume->device,
		[TARGET] = volume->target,
		[FORMAT] = format ? "true" : "false",
		[TYPE] = volume->type,
		[ZONED_DEVICE] = volume->zoned_device,
		[IS_ZONED] = *volume->zoned_device ? "true" : "false",
		[LENGTH] = volume->length,
		[DEVICES] = volume->devices,
		[ALIASED] = volume->aliased,
	};
	size_t guess = 0;

	while (guess < count - 1 && !release_has(forms[guess].trait))
		guess++;

	struct error *error = offer(command, &forms[guess], values);

	for (size_t i = 0; i < count && error_is(error, "vdc-usage"); i++) {
		if (i == guess)
			continue;
		log_failure(LEVEL_INFO, error_context(error, "trying another release's arguments"));
		error = offer(command, &forms[i], values);
	}
	if (!error_is(error, "vdc-usage"))
		return error;
	error_fix(error, "report this system: its vdc takes the arguments of no known release");
	return error;
}

struct error *vdc_mount(const struct vdc_volume *volume)
{
	return negotiate("mountFstab", mount_forms, ARRAY_SIZE(mount_forms), volume, false);
}

struct error *vdc_encrypt(const struct vdc_volume *volume, bool format)
{
	return negotiate("encryptFstab", encrypt_forms, ARRAY_SIZE(encrypt_forms), volume, format);
}
