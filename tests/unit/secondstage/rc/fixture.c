/* What the tests of the rc parser and queue share. */
#include "tests/unit/secondstage/rc/fixture.h"

static struct map properties;

static const char *look_up(UNUSED void *context, const char *name)
{
	return map_get(&properties, name);
}

void rc_fixture_open(struct rc_script *script)
{
	map_free(&properties);
	*script = (struct rc_script){ .tree = unit_tree(), .properties.lookup = look_up };
	assert_ok(rc_script_open(script, rc_verb_find));
}

void rc_fixture_set(const char *name, const char *value)
{
	assert_ok(map_put(&properties, name, (void *)value));
}

void rc_fixture_parse(struct rc_script *script, const char *name, const char *content)
{
	struct text text;

	assert_ok(text_from_memory(&text, &script->arena, name, content, strlen(content)));
	rc_script_parse(script, &text);
}
