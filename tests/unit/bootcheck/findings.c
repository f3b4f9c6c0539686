/* Errors and logged lines as findings. */
#include "bootcheck/findings.h"

#include "common/log.h"
#include "tests/unit/unit.h"

TEST(findings_take_their_place_from_the_message)
{
	AUTO(findings_free) struct findings findings = { .place = "step" };

	findings_stop(&findings, "ignored", error_fault("a-b", "/fstab:12: no type"));
	findings_stop(&findings, "boot.img", error_fault("a-b", "boot.img: too old"));
	findings_stop(&findings, NULL, error_fault("a-b", "it ends at 12: too soon"));
	assert_false(findings_stop(&findings, NULL, NULL));
	assert_int_equal(findings.count, 3);
	assert_string_equal(findings.items[0].place, "/fstab:12");
	assert_string_equal(findings.items[0].message, "no type");
	assert_string_equal(findings.items[1].message, "too old");
	assert_string_equal(findings.items[2].place, "step");
}

TEST(a_logged_warning_can_turn_out_to_stop_the_boot)
{
	AUTO(findings_free) struct findings findings = { 0 };

	findings_collect(&findings, "some-problem");
	log_info("passed over");
	log_failure(LEVEL_WARNING, error_fault("module-missing", "no a.ko"));
	log_at(LEVEL_WARNING, "modules.dep", 3, "no colon");
	findings_stop(&findings, NULL, error_fault("module-missing", "no a.ko"));
	findings_warn(&findings, NULL, error_fault("module-missing", "no a.ko"));
	assert_int_equal(findings.count, 2);
	assert_int_equal(findings.items[0].severity, SEVERITY_STOPS);
	assert_string_equal(findings.items[1].id, "some-problem");
	assert_string_equal(findings.items[1].place, "modules.dep:3");
}
