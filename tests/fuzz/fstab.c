/* The input as an fstab, taken as far as the order of its mounts. */
#include "common/log.h"
#include "fsmount/early/plan.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };
	AUTO(plan_free) struct plan plan = { .fstab = &fstab };

	log_set_level(LEVEL_FATAL);
	error_free(fstab_parse(&fstab, "fstab", data, size));
	error_free(fstab_select_slot(&fstab, "_a"));
	error_free(plan_start(&plan));
	vec_each(entry, &fstab) {
		char name[DM_NAME_SIZE];

		error_free(verity_device_name(entry, name));
		error_free(fstab_check_encryption(entry));
	}
	return 0;
}
