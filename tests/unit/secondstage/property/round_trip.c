/* Random persistent properties and property_info tries read back as they were written. */
#include "secondstage/property/contexts.h"
#include "secondstage/property/info.h"
#include "secondstage/property/persistent.h"
#include "secondstage/selinux/policy.h"
#include "tests/unit/unit.h"

#define ROUNDS 100

/* Lengths lie around those at which a varint grows by a byte. */
static void pick_records(struct persistent *made)
{
	static const uint32_t lengths[] = { 0, 100, 16350 };

	for (uint32_t count = unit_pick(10); count; count--) {
		const char *prefix = unit_pick(4) ? "persist." : PERSISTENT_STAGED_PREFIX;
		const char *name = arena_printf(&made->arena, "%s%s", prefix,
						unit_pick_text("ab", unit_pick(4)));
		uint32_t least = lengths[unit_pick(ARRAY_SIZE(lengths))];

		assert_ok(persistent_put(made, name,
					 unit_pick_text("a\n\x12\xff", least + unit_pick(40))));
	}
}

TEST(persistent_properties_round_trip)
{
	for (int round = 0; round < ROUNDS; round++) {
		AUTO(persistent_free) struct persistent made = { 0 };
		AUTO(persistent_free) struct persistent read = { 0 };
		AUTO(buf_free) struct buf file = { 0 };

		pick_records(&made);
		assert_ok(persistent_format(&made, &file));
		assert_ok(persistent_parse(&read, (struct span){ file.data, file.size }));
		assert_int_equal(read.records.count, made.records.count);
		for (size_t i = 0; i < made.records.count; i++) {
			const struct persistent_record *record = made.records.items[i];

			assert_string_equal(read.records.items[i]->name, record->name);
			assert_string_equal(read.records.items[i]->value, record->value);
		}
	}
}

/* Few letters, so that names share pieces and are each other's prefixes. */
static void append_name(struct buf *out)
{
	for (uint32_t dots = unit_pick(3); dots; dots--)
		buf_printf(out, "%s.", unit_pick_text("ab", 1 + unit_pick(2)));
	buf_puts(out, unit_pick_text("ab", 1 + unit_pick(3)));
}

static void pick_rules(struct property_contexts *contexts)
{
	static const char *const types[] = { "", "int", "bool", "enum a b" };
	AUTO(buf_free) struct buf lines = { 0 };
	struct text text;

	for (uint32_t count = 1 + unit_pick(60); count; count--) {
		bool exact = !unit_pick(3);

		append_name(&lines);
		buf_puts(&lines, exact || unit_pick(2) ? "" : ".");
		buf_printf(&lines, " u:r:c%u %s ", unit_pick(20), exact ? "exact" : "prefix");
		buf_printf(&lines, "%s\n", types[unit_pick(ARRAY_SIZE(types))]);
	}
	assert_ok(text_from_memory(&text, &contexts->arena, "rules", lines.data, lines.size));
	assert_ok(property_contexts_parse(contexts, &text, API_LEVEL_R));
	assert_true(contexts->rules.count > 0);
}

static void apply(const struct property_rule *rule, struct property_match *match)
{
	if (rule)
		match->context = rule->context;
	if (rule && *rule->type)
		match->type = rule->type;
}

/* Without a trie: each prefix of the name in turn, and then the name itself. */
static struct property_match plain_lookup(const struct property_contexts *contexts,
					  const char *name)
{
	struct property_match match = { 0, PROPERTY_DEFAULT_CONTEXT, PROPERTY_DEFAULT_TYPE };
	const struct property_rule *longest = NULL;

	for (size_t length = 1; length <= strlen(name) + 1; length++) {
		AUTO_FREE char *prefix = strndup(name, length);
		const struct property_rule *rule = map_get(&contexts->prefixes, prefix);

		/* As in bionic, only the longest prefix that ends within a piece counts. */
		if (name[length - 1] && name[length - 1] != '.') {
			longest = rule ?: longest;
			continue;
		}
		apply(TAKE(longest), &match);
		if (name[length - 1])
			apply(rule, &match);
	}
	apply(map_get(&contexts->exact, name), &match);
	return match;
}

TEST(property_info_gives_what_its_rules_say)
{
	for (int round = 0; round < ROUNDS; round++) {
		AUTO(property_contexts_free) struct property_contexts contexts = { 0 };
		AUTO(buf_free) struct buf file = { 0 };

		pick_rules(&contexts);
		assert_ok(property_contexts_serialize(&contexts, &file));

		const struct span info = { file.data, file.size };

		assert_ok(property_info_check(info));
		for (int lookup = 0; lookup < 100; lookup++) {
			AUTO(buf_free) struct buf name = { 0 };

			append_name(&name);

			struct property_match wanted = plain_lookup(&contexts, buf_text(&name));
			struct property_match found = property_info_lookup(info, buf_text(&name));

			assert_string_equal(found.context, wanted.context);
			assert_string_equal(found.type, wanted.type);
		}
	}
}
