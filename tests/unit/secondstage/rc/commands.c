/* The table of commands against its manual, and the reading of vold's encryption settings. */
#include <linux/fscrypt.h>

#include "common/file.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/encryption.h"
#include "secondstage/rc/verbs.c" /* NOLINT(bugprone-suspicious-include): for its table */
#include "tests/unit/unit.h"

static const char *status_of(const struct rc_verb *verb)
{
	if (verb->run == rc_removed)
		return "removed";
	if (verb->run == rc_no_effect)
		return "no effect";
	if (verb->run == rc_installkey || verb->run == rc_init_user0 ||
	    verb->run == rc_update_linker_config || verb->run == rc_perform_apex_config)
		return "hands over";
	return "full";
}

static void describe(struct buf *row, const struct rc_verb *verb)
{
	buf_printf(row, "| `%s` | %u", verb->name, verb->least);
	if (verb->most == RC_MANY)
		buf_puts(row, "+");
	else if (verb->most != verb->least)
		buf_printf(row, "-%u", verb->most);
	buf_printf(row, " | %s | %s |", status_of(verb),
		   verb->flags & RC_SUBCONTEXT ? "yes" : "no");
}

TEST(rc_manual_has_one_true_row_for_each_command)
{
	AUTO(buf_free) struct buf manual = { 0 };
	size_t count = 0;

	assert_ok(file_read("docs/init-rc.md", MIB, &manual));

	char *rest = strstr(buf_text(&manual), "| Command | Arguments |");

	assert_non_null(rest);
	strsep(&rest, "\n");
	strsep(&rest, "\n");
	for (const char *line; *(line = strsep(&rest, "\n")); count++) {
		AUTO(buf_free) struct buf row = { 0 };

		assert_true(count < ARRAY_SIZE(verbs));
		describe(&row, &verbs[count]);
		assert_contains(line, buf_text(&row));
	}
	assert_int_equal(count, ARRAY_SIZE(verbs));
}

TEST(rc_verbs_are_sorted_for_their_search)
{
	for (size_t i = 1; i < ARRAY_SIZE(verbs); i++)
		assert_true(strcmp(verbs[i - 1].name, verbs[i].name) < 0);
}

TEST(encryption_settings_become_the_policy_that_android_sets)
{
	static const struct {
		const char *text;
		int api_level;
		uint8_t version, contents, names, flags;
	} cases[] = {
		{ "software", 29, 1, 1, 4, FSCRYPT_POLICY_FLAGS_PAD_4 },
		{ "", 30, 2, 1, 4, FSCRYPT_POLICY_FLAGS_PAD_16 },
		{ "aes-256-xts:aes-256-heh:v1", 29, 1, 1, 126, FSCRYPT_POLICY_FLAGS_PAD_16 },
		{ "adiantum", 30, 2, 9, 9, 0x06 },
		{ "::v2+inlinecrypt_optimized+wrappedkey_v0", 29, 2, 1, 4, 0x0a },
		{ "aes-256-xts:aes-256-cts:v2+wrappedkey+dusize_4k", 36, 2, 1, 4, 0x02 },
		{ "ice:aes-256-cts:v1", 28, 1, 127, 4, FSCRYPT_POLICY_FLAGS_PAD_4 },
		{ ":aes-256-hctr2:emmc_optimized", 34, 2, 1, 10, 0x12 },
	};
	struct encryption_key key;
	char text[64];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_ok(str_format(text, sizeof(text), "%s", cases[i].text));
		assert_ok(encryption_parse_mode(&key, text, cases[i].api_level));
		assert_int_equal(key.version, cases[i].version);
		assert_int_equal(key.contents_mode, cases[i].contents);
		assert_int_equal(key.names_mode, cases[i].names);
		assert_int_equal(key.flags, cases[i].flags);
	}
	assert_ok(str_format(text, sizeof(text), "::v3"));
	assert_fails(encryption_parse_mode(&key, text, 30), "unknown encryption setting \"v3\"");
}
