/* Boots properties into a new directory each time. */
#include "tests/unit/secondstage/property/fixture.h"

#include <linux/futex.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "secondstage/property/directory.h"

static char dir[32];

const char *properties_dir(void)
{
	return unit_path(dir);
}

void boot_properties(const char *cmdline)
{
	static unsigned boots;
	AUTO(bootargs_free) struct bootargs args = { 0 };

	property_forget();
	assert_ok(str_format(dir, sizeof(dir), "properties%u", boots++));
	assert_ok(bootargs_add_cmdline(&args, "cmdline", cmdline, strlen(cmdline)));
	assert_ok(property_boot(properties_dir(), unit_tree(), &args, false));
}

bool await_property(const char *name, const char *value)
{
	const struct timespec patience = { .tv_sec = 120 };
	struct property_dir *attached = property_attached();
	char copy[PROPERTY_VALUE_MAX];

	for (;;) {
		/* Both serials are read before what they guard, so that no change is missed. */
		const _Atomic uint32_t *serial = &attached->serial.header->serial;
		uint32_t seen = *serial;
		struct area *area;
		const struct area_record *record = property_dir_find(attached, name, &area);

		if (record) {
			serial = &record->serial;
			seen = *serial;
			if (str_equal(area_read(area, record, copy), value))
				return true;
		}
		if (syscall(SYS_futex, serial, FUTEX_WAIT, seen, &patience, NULL, 0) < 0 &&
		    errno == ETIMEDOUT)
			return false;
	}
}

pid_t fork_bound(void)
{
	pid_t child = fork();

	assert_true(child >= 0);
	if (!child && prctl(PR_SET_PDEATHSIG, SIGKILL) < 0)
		_exit(1);
	return child;
}
