/* Boots properties into a new folder each time. */
#include "tests/unit/property/fixture.h"

static char folder[32];

const char *properties_folder(void)
{
	return unit_path(folder);
}

void boot_properties(const char *cmdline)
{
	static unsigned boots;
	AUTO(bootargs_free) struct bootargs args = { 0 };

	property_forget();
	assert_ok(str_format(folder, sizeof(folder), "properties%u", boots++));
	assert_ok(bootargs_add_cmdline(&args, "cmdline", cmdline, strlen(cmdline)));
	assert_ok(property_boot(properties_folder(), unit_tree(), &args, false));
}
