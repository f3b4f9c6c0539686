/* Reads the ueventd.rc files as ueventd does. */
#include "bootcheck/root/steps.h"
#include "devnodes/ueventd/ueventd_rc.h"
#include "secondstage/property/expand.h"
#include "secondstage/property/property.h"
#include "secondstage/selinux/policy.h"

struct error *root_check_ueventd(const struct root *root)
{
	int64_t launch_level = property_get_int("ro.product.first_api_level", API_LEVEL_FUTURE);
	AUTO(ids_free) struct ids ids = { .legacy_oem = launch_level < API_LEVEL_Q };
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };
	const struct ueventd_rc_source source = { &root->tree, &ids, property_expand_into };

	findings_collect(root->findings, "ueventd-bad-line");
	findings_warn(root->findings, NULL, ids_load(&ids, &root->tree));
	TRY(ueventd_rc_read_default(&rc, &source));
	root->summary->ueventd_rules = rc.dev_rules.count + rc.sys_rules.count;
	return NULL;
}
