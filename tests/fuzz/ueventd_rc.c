/* The input as a ueventd.rc, whose rules are then matched against a device. */
#include "devnodes/ueventd/rules.h"

static struct error *apply(const uint8_t *data, size_t size)
{
	static const struct uevent event = { .path = "/devices/a/b", .subsystem = "c" };
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };
	AUTO(vec_free) struct ueventd_rc_imports imports = { 0 };
	AUTO(vec_free) struct ueventd_rules rules = { 0 };
	struct text text;

	TRY(text_from_memory(&text, &rc.arena, "ueventd.rc", data, size));
	TRY(ueventd_rc_parse(&rc, &(struct ids){ 0 }, &text, &imports));
	rules_for_node(&rc, "/dev/a/b", &rc.firmware_dirs);
	return rules_for_sys(&rc, &event, &rules);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	error_free(apply(data, size));
	return 0;
}
