/* Prints "dm NAME TYPE PARAMETERS" for the first target of each device-mapper device. */
#include <glob.h>
#include <stdio.h>

#include "common/log.h"
#include "common/tree.h"
#include "fsmount/block/dm.h"

static struct error *print_table(const char *name_file)
{
	AUTO(dm_close) struct dm_control control = { 0 };
	AUTO(dm_table_free) struct dm_table table = { 0 };
	AUTO(arena_free) struct arena arena = { 0 };
	char *name;

	TRY(tree_read_value(&tree_system, name_file, &arena, &name));
	TRY(dm_open(&control, "/dev/device-mapper"));
	TRY(dm_read_table(&control, name, &table));
	printf("dm %s %s %s\n", name, dm_table_type(&table), dm_table_params(&table));
	return NULL;
}

int main(void)
{
	glob_t found = { 0 };

	glob("/sys/block/dm-*/dm/name", 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		if (log_failure(LEVEL_ERROR, print_table(found.gl_pathv[i])))
			return 1;
	return 0;
}
