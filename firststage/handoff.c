/* Sets the environment, execs, and explains an exec that fails. */
#include "firststage/handoff.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "common/android/android_path.h"
#include "common/android/release.h"
#include "common/clock.h"
#include "firststage/mode.h"

/* Root tools look for these two strings in /init and patch them, so each is stored whole. */
static char android_init[] = MODE_ANDROID_INIT;
static char android_role[] = HANDOFF_ROLE;

static struct error *export(const char *name, const char *value)
{
	TRY_SYS(setenv(name, value, 1), "setting %s", name);
	return NULL;
}

static struct error *export_number(const char *name, uint64_t value)
{
	char text[24];

	snprintf(text, sizeof(text), "%" PRIu64, value);
	return export(name, text);
}

static struct error *execute(char **argv)
{
	execv(argv[0], argv);

	struct error *error = error_errno("running %s", argv[0]);

	if (error->code == ENOENT && access(argv[0], F_OK) < 0) {
		error_fix(error,
			  "put the second stage there, and give the partition that holds it a "
			  "first_stage_mount entry in the fstab");
		return error_name(error, "init-missing");
	}
	if (error->code == ENOENT)
		error_fix(error,
			  "the file exists, but not the dynamic linker or interpreter it names");
	else if (error->code == ENOEXEC)
		error_fix(error, "build it for this kernel's architecture");
	else if (error->code == EACCES)
		error_fix(error, "make it executable, on a mount without noexec");
	else if (error->code == EIO)
		error_fix(error,
			  "its blocks cannot be read or fail verification: flash the image again");
	return error_name(error, "init-not-executable");
}

struct error *handoff_reset_environment(void)
{
	clearenv();
	return export("PATH", ANDROID_PATH);
}

struct error *handoff_to_android(const struct handoff *handoff)
{
	if (release_has(TRAIT_INIT_STARTED_AT))
		TRY(export_number("INIT_STARTED_AT", handoff->started_ns / NS_PER_MS));
	else
		TRY(export_number("FIRST_STAGE_STARTED_AT", handoff->started_ns));
	if (handoff->module_ns)
		TRY(export_number("INIT_MODULE_DURATION_MS", handoff->module_ns / NS_PER_MS));
	if (handoff->avb_version)
		TRY(export("INIT_AVB_VERSION", handoff->avb_version));
	if (handoff->debuggable)
		TRY(export("INIT_FORCE_DEBUGGABLE", "true"));
	return execute((char *[]){ android_init, android_role, NULL });
}

struct error *handoff_to_linux(const char *init, char **argv)
{
	struct stat self, next;

	if (!stat("/proc/self/exe", &self) && !stat(init, &next) && self.st_dev == next.st_dev &&
	    self.st_ino == next.st_ino)
		return error_fault("init-loop", "kindling.init=%s names the first stage itself",
				   init);
	umask(022);
	argv[0] = (char *)init;
	return execute(argv);
}
