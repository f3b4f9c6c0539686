/* The input as an rc file: parsed, checked, and each of its triggers matched. Nothing is run. */
#include "secondstage/rc/encryption.h"
#include "secondstage/rc/queue.h"

static void discard(UNUSED void *context, UNUSED const struct log_record *record)
{
}

static const char *look_up(UNUSED void *context, const char *name)
{
	return *name == 'r' ? "1" : NULL;
}

static void match_triggers(const struct rc_script *script)
{
	AUTO(rc_queue_clear) struct rc_queue queue = { .script = script };
	struct rc_step step;

	map_each(entry, &script->by_event)
		error_free(rc_queue_event(&queue, entry->key));
	map_each(entry, &script->by_property)
		error_free(rc_queue_property(&queue, entry->key, "1"));
	while (rc_queue_next(&queue, &step))
		if (!step.command.verb)
			abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(rc_script_free) struct rc_script script = { .properties.lookup = look_up };
	char *mode = arena_copy(&script.arena, data, size);
	struct encryption_key key;
	struct text text;

	log_to_sink(discard, NULL);
	if (!log_failure(LEVEL_ERROR, rc_script_open(&script, rc_verb_find)) &&
	    !log_failure(LEVEL_ERROR, text_from_memory(&text, &script.arena, "f.rc", data, size))) {
		rc_script_parse(&script, &text);
		rc_script_check(&script);
		match_triggers(&script);
	}
	if (mode)
		error_free(encryption_parse_mode(&key, mode, 0));
	return 0;
}
