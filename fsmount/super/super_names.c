/* The names of partitions and slots in a super. */
#include "common/str.h"
#include "fsmount/super/super.h"

const struct super_partition *super_find(const struct super *super, const char *name)
{
	return map_get(&super->by_name, name);
}

uint32_t super_slot_number(const char *suffix)
{
	return str_equal(suffix, "_b") || str_equal(suffix, "b");
}

const char *super_slot_suffix(uint32_t slot)
{
	static const char *const suffixes[] = { "_a", "_b" };

	return slot < ARRAY_SIZE(suffixes) ? suffixes[slot] : "";
}
