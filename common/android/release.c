/* Learns the release from a system's properties, and answers from the table of traits. */
#include "common/android/release.h"

#include <stdio.h>

#include "common/str.h"
#include "common/text.h"

#define PER_SDK 10
#define SDK_MAX (RELEASE_NEVER / PER_SDK - 1)
#define NEWEST_SDK (RELEASE_16 / PER_SDK)
#define OLDEST_NAMED_SDK 28

static const struct {
	uint16_t since, before;
} traits[] = {
#define TRAIT(name, since, before, source) [TRAIT_##name] = { since, before },
#include "common/android/release_table.h"
#undef TRAIT
};

/* Only the build id tells the quarterly releases of one SDK level apart. Betas share its start. */
static const struct {
	char build_id[4];
	uint16_t release;
} quarters[] = {
	{ "TQ1", RELEASE_13_QPR1 }, { "TQ2", RELEASE_13_QPR2 }, { "TQ3", RELEASE_13_QPR3 },
	{ "UQ1", RELEASE_14_QPR1 }, { "AP1", RELEASE_14_QPR2 }, { "AP2", RELEASE_14_QPR3 },
	{ "AD1", RELEASE_14_QPR3 }, { "AP4", RELEASE_15_QPR1 }, { "BD4", RELEASE_15_QPR1 },
	{ "BP1", RELEASE_15_QPR2 },
};

static unsigned stated; /* an enum release, or 0 */
static bool debug_build;

static unsigned with_quarter(unsigned release, const char *build_id)
{
	for (size_t i = 0; build_id && i < ARRAY_SIZE(quarters); i++)
		if (quarters[i].release / PER_SDK == release / PER_SDK &&
		    str_after(build_id, quarters[i].build_id))
			return quarters[i].release;
	return release;
}

void release_learn_from(release_lookup *lookup, void *context)
{
	const char *type = lookup(context, "ro.build.type");
	const char *value = lookup(context, "ro.build.version.sdk");
	uint64_t sdk;

	debug_build = str_equal(type, "userdebug") || str_equal(type, "eng");
	stated = 0;
	if (!value || !str_to_u64(value, 10, &sdk) || !sdk)
		return;
	sdk = MIN(sdk, SDK_MAX - 1);
	/* A preview states the SDK level of the release before it. */
	value = lookup(context, "ro.build.version.codename");
	if (value && *value && !str_equal(value, "REL"))
		sdk++;
	/* Some builds leave it to init to make their id from the second name. */
	value = lookup(context, "ro.build.id") ?: lookup(context, "ro.build.legacy.id");
	stated = with_quarter((unsigned)sdk * PER_SDK, value);
}

/* `context` holds names and values in turn. The last setting of a name counts. */
static const char *look_in_settings(void *context, const char *name)
{
	const struct strvec *settings = context;

	for (size_t i = settings->count; i > 0; i -= 2)
		if (str_equal(settings->items[i - 2], name))
			return settings->items[i - 1];
	return NULL;
}

static struct error *read_settings(const struct tree *tree, const char *path, struct arena *arena,
				   struct strvec *settings)
{
	struct text text;

	if (!tree_has(tree, path))
		return NULL;
	TRY(text_from_tree(&text, arena, tree, path));
	for (char *line; (line = text_statement(&text));) {
		if (!str_after(line, "ro.build.") || !strchr(line, '='))
			continue;
		TRY(vec_push(settings, str_trim(strsep(&line, "="))));
		TRY(vec_push(settings, str_trim(line)));
	}
	return NULL;
}

struct error *release_learn(const struct tree *tree)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec settings = { 0 };

	stated = 0;
	debug_build = false;
	TRY(read_settings(tree, "/prop.default", &arena, &settings));
	TRY(read_settings(tree, "/system/build.prop", &arena, &settings));
	release_learn_from(look_in_settings, &settings);
	return NULL;
}

static unsigned current(void)
{
	return stated ?: RELEASE_15_QPR2;
}

bool release_has(enum release_trait trait)
{
	return traits[trait].since <= current() && current() < traits[trait].before;
}

bool release_stated(void)
{
	return stated != 0;
}

bool release_is_debug_build(void)
{
	return debug_build;
}

bool release_older_than(enum release oldest)
{
	return current() < oldest;
}

struct release_text {
	char text[sizeof("Android at SDK level 4294967295")];
};

static struct release_text describe(unsigned release)
{
	static const char numbers[][4] = { "9", "10", "11", "12", "12L", "13", "14", "15", "16" };
	unsigned sdk = release / PER_SDK, index = sdk - OLDEST_NAMED_SDK;
	struct release_text out;

	if (index >= ARRAY_SIZE(numbers))
		snprintf(out.text, sizeof(out.text), "Android at SDK level %u", sdk);
	else if (release % PER_SDK)
		snprintf(out.text, sizeof(out.text), "Android %.3s QPR%u", numbers[index],
			 release % PER_SDK);
	else
		snprintf(out.text, sizeof(out.text), "Android %.3s", numbers[index]);
	return out;
}

const char *release_name(void)
{
	static struct release_text name;

	name = describe(stated);
	return stated ? name.text : "a system that states no release";
}

struct error *release_check_supported(enum release oldest)
{
	if (release_older_than(oldest))
		return error_fault("release-too-old",
				   "the system is %s, and the oldest that is supported is %s",
				   release_name(), describe(oldest).text);
	if (current() / PER_SDK > NEWEST_SDK)
		return error_fault("release-too-new",
				   "the system is %s, and is treated as %s, the newest known",
				   release_name(), describe(RELEASE_16).text);
	return NULL;
}
