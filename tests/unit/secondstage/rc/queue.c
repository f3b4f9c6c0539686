/* Which actions an event matches, and the order in which their commands run. */
#include "secondstage/rc/queue.h"

#include "secondstage/rc/verbs.h"
#include "tests/unit/secondstage/rc/fixture.h"

#define QUEUE(name, content)                                                                       \
	AUTO(rc_script_free) struct rc_script script;                                              \
	AUTO(rc_queue_clear) struct rc_queue name = { .script = &script };                         \
	rc_fixture_open(&script);                                                                  \
	rc_fixture_parse(&script, "t.rc", content)

/* Each command is told by its argument, and a built-in action by its name. */
static void assert_runs(struct rc_queue *queue, const char *wanted)
{
	AUTO(buf_free) struct buf found = { 0 };
	struct rc_step step;

	while (rc_queue_next(queue, &step))
		buf_puts(&found,
			 step.action ? step.command.words.items[1] : step.command.verb->name);
	assert_string_equal(buf_text(&found), wanted);
}

TEST(rc_queue_runs_events_in_turn_and_actions_as_parsed)
{
	static const struct rc_verb builtin = { .name = "-" };
	QUEUE(queue, "on boot\n start a\n start b\non init\n start c\non boot\n"
		     "on boot && property:p=1\n start d\non boot\n start e\n");

	assert_ok(rc_queue_event(&queue, "init"));
	assert_ok(rc_queue_builtin(&queue, &builtin));
	assert_ok(rc_queue_event(&queue, "unknown"));
	assert_ok(rc_queue_event(&queue, "boot"));
	assert_runs(&queue, "c-abe");
	assert_ok(rc_queue_event(&queue, "boot"));
	rc_fixture_set("p", "1");
	assert_ok(rc_queue_property(&queue, "p", "1"));
	assert_runs(&queue, "abde");
}

TEST(rc_queue_matches_property_triggers)
{
	QUEUE(queue, "on property:a=1\n start A\non property:a=*\n start S\n"
		     "on property:a=1 && property:b=*\n start B\non property:c=\n start E\n");

	assert_ok(rc_queue_all_properties(&queue));
	assert_runs(&queue, "E");
	/* The event's value counts, though the property has moved on. */
	rc_fixture_set("a", "2");
	assert_ok(rc_queue_property(&queue, "a", "1"));
	assert_ok(rc_queue_property(&queue, "a", ""));
	assert_runs(&queue, "ASS");
	rc_fixture_set("a", "1");
	rc_fixture_set("b", "x");
	rc_fixture_set("c", "x");
	assert_ok(rc_queue_property(&queue, "b", "x"));
	assert_ok(rc_queue_all_properties(&queue));
	assert_runs(&queue, "BASB");
}

TEST(rc_queue_can_be_cleared_in_mid_action_and_is_bounded)
{
	QUEUE(queue, "on boot\n start a\n start b\non shutdown\n start z\n");
	struct rc_step step;

	for (size_t i = 0; i < RC_MAX_EVENTS; i++)
		assert_ok(rc_queue_event(&queue, "boot"));
	assert_fails(rc_queue_event(&queue, "boot"), "rc-queue-full");
	assert_true(rc_queue_next(&queue, &step));
	rc_queue_clear(&queue);
	assert_ok(rc_queue_event(&queue, "shutdown"));
	assert_runs(&queue, "z");
}

TEST(rc_queue_keeps_room_while_properties_flood_in)
{
	QUEUE(queue, "on property:watched=1\n start w\non boot\n start b\n");

	for (size_t i = 0; i < RC_MAX_EVENTS; i++)
		assert_ok(rc_queue_property(&queue, "unwatched", "1"));
	assert_ok(rc_queue_property(&queue, "watched", "1"));
	for (size_t i = 0; i < RC_MAX_EVENTS; i++)
		error_free(rc_queue_property(&queue, "watched", "0"));
	assert_fails(rc_queue_property(&queue, "watched", "0"), "rc-queue-full");
	assert_ok(rc_queue_event(&queue, "boot"));
	assert_runs(&queue, "wb");
}
