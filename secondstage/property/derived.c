/* The properties that Android works out at boot, because no one partition's build could. */
#include "secondstage/property/setter.h"

#include <inttypes.h>
#include <limits.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "secondstage/selinux/policy.h"

#define PRODUCT_SOURCES "product,odm,vendor,system_ext,system"
#define DIGEST_DIGITS 8
#define USB_CONFIG "persist.sys.usb.config"

/* From this SDK version on, vendors' API levels are dates, one a year. */
#define FIRST_DATED_SDK 35
#define FIRST_DATED_LEVEL 202404
#define LEVELS_PER_YEAR 100

/* A value from a file stands, even an empty one. */
static struct error *derive(const char *name, const char *value)
{
	char copy[PROPERTY_VALUE_MAX];

	return property_read(name, copy) ? NULL : property_put(name, value);
}

static bool is_set(const char *name)
{
	return property_get(name, NULL);
}

static const char *known(const char *name)
{
	return property_get(name, "unknown");
}

static struct error *split_sources(struct arena *arena, const char *list, struct strvec *sources)
{
	for (char *rest = TRY_ALLOC(arena_strdup(arena, list)); rest;)
		TRY(vec_push(sources, strsep(&rest, ",")));
	return NULL;
}

static struct error *product_field(struct arena *arena, const struct strvec *sources,
				   const char *field)
{
	const char *name = TRY_ALLOC(arena_printf(arena, "ro.product.%s", field));

	vec_each(source, sources) {
		const char *from =
			TRY_ALLOC(arena_printf(arena, "ro.product.%s.%s", *source, field));

		if (is_set(from))
			return derive(name, known(from));
	}
	return NULL;
}

static struct error *product(struct arena *arena)
{
	static const char *const fields[] = { "brand", "device", "manufacturer", "model", "name" };
	const char *order = property_get("ro.product.property_source_order", PRODUCT_SOURCES);
	AUTO(vec_free) struct strvec usual = { 0 };
	AUTO(vec_free) struct strvec chosen = { 0 };
	bool valid = true;

	TRY(split_sources(arena, PRODUCT_SOURCES, &usual));
	TRY(split_sources(arena, order, &chosen));
	vec_each(source, &chosen)
		valid = valid && strvec_has(&usual, *source);
	if (!valid)
		log_warning("ro.product.property_source_order is '%s'; using " PRODUCT_SOURCES,
			    order);
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		log_failure(LEVEL_WARNING,
			    product_field(arena, valid ? &chosen : &usual, fields[i]));
	return NULL;
}

static struct error *build_id(struct arena *arena)
{
	const char *id = property_get("ro.build.legacy.id", "");
	const char *digest = property_get("ro.boot.vbmeta.digest", "");

	if (strlen(digest) >= DIGEST_DIGITS)
		id = TRY_ALLOC(arena_printf(arena, "%s.%.*s", id, DIGEST_DIGITS, digest));
	return derive("ro.build.id", id);
}

static struct error *fingerprint(struct arena *arena, const char *name, const char *id_name)
{
	bool switched_to_16k = property_get_bool("ro.product.build.16k_page.enabled", false) &&
			       getpagesize() == 16 * KIB;

	return derive(name, TRY_ALLOC(arena_printf(
				    arena, "%s/%s%s/%s:%s/%s/%s:%s/%s", known("ro.product.brand"),
				    known("ro.product.name"), switched_to_16k ? "_16kb" : "",
				    known("ro.product.device"),
				    known("ro.build.version.release_or_codename"), known(id_name),
				    known("ro.build.version.incremental"), known("ro.build.type"),
				    known("ro.build.tags"))));
}

static struct error *fingerprints(struct arena *arena)
{
	TRY(fingerprint(arena, "ro.build.fingerprint", "ro.build.id"));
	if (!is_set("ro.build.legacy.id"))
		return NULL;
	return fingerprint(arena, "ro.build.legacy.fingerprint", "ro.build.legacy.id");
}

static const char *display_id(struct arena *arena)
{
	bool numbered = property_get_bool("ro.build.display_build_number", false);

	if (!str_equal(known("ro.build.type"), "user"))
		return known("ro.build.description");
	return arena_printf(arena, "%s%s%s %s", known("ro.build.id"), numbered ? "." : "",
			    numbered ? known("ro.build.version.incremental") : "",
			    known("ro.build.keys"));
}

/* Qualcomm's one system for many devices leaves these to its init. AOSP has no ro.build.keys. */
static struct error *qualcomm_build(struct arena *arena)
{
	if (!is_set("ro.build.keys"))
		return NULL;
	TRY(derive("ro.build.product", known("ro.product.device")));
	TRY(derive(
		"ro.build.description",
		TRY_ALLOC(arena_printf(arena, "%s-%s %s %s %s %s", known("ro.product.name"),
				       known("ro.build.type"), known("ro.build.version.release"),
				       known("ro.build.id"), known("ro.build.version.incremental"),
				       known("ro.build.tags")))));
	return derive("ro.build.display.id", TRY_ALLOC(display_id(arena)));
}

static struct error *abi_list_of(const char *partition, int bits, const char **list)
{
	char name[NAME_MAX];

	TRY(str_format(name, sizeof(name), "ro.%s.product.cpu.abilist%d", partition, bits));
	*list = property_get(name, "");
	return NULL;
}

static struct error *abi_lists(struct arena *arena)
{
	static const char *const partitions[] = { "product", "odm", "vendor", "system" };
	const char *narrow = "", *wide = "";

	if (is_set("ro.product.cpu.abilist"))
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(partitions) && !*narrow && !*wide; i++) {
		TRY(abi_list_of(partitions[i], 32, &narrow));
		TRY(abi_list_of(partitions[i], 64, &wide));
	}

	const char *all =
		TRY_ALLOC(arena_printf(arena, "%s%s%s", wide, *wide && *narrow ? "," : "", narrow));

	TRY(derive("ro.product.cpu.abilist32", narrow));
	TRY(derive("ro.product.cpu.abilist64", wide));
	return derive("ro.product.cpu.abilist", all);
}

static struct error *derive_number(struct arena *arena, const char *name, int64_t number)
{
	return derive(name, TRY_ALLOC(arena_printf(arena, "%" PRId64, number)));
}

static int64_t first_level_of(const char *name, const char *fallback)
{
	int64_t level = property_get_int(name, API_LEVEL_FUTURE);

	return level == API_LEVEL_FUTURE ? property_get_int(fallback, level) : level;
}

static int64_t dated_api_level(int64_t sdk)
{
	int64_t board = property_get_int("ro.board.first_api_level", API_LEVEL_UNSTATED);
	int64_t level = -1;

	if (board != API_LEVEL_UNSTATED)
		board = property_get_int("ro.board.api_level", board);
	if (sdk < FIRST_DATED_SDK)
		level = sdk;
	else if (sdk < API_LEVEL_FUTURE)
		level = FIRST_DATED_LEVEL + (sdk - FIRST_DATED_SDK) * LEVELS_PER_YEAR;
	level = MIN(level, board);
	return level < 0 ? API_LEVEL_UNSTATED : level;
}

static struct error *vendor_api_level(struct arena *arena)
{
	int64_t sdk = first_level_of("ro.product.first_api_level", "ro.build.version.sdk");
	int64_t board = first_level_of("ro.board.api_level", "ro.board.first_api_level");

	if (!release_has(TRAIT_VENDOR_API_LEVEL))
		return NULL;
	return derive_number(arena, "ro.vendor.api_level",
			     release_has(TRAIT_DATED_VENDOR_API_LEVEL) ? dated_api_level(sdk)
								       : MIN(sdk, board));
}

static struct error *page_size(struct arena *arena)
{
	if (!release_has(TRAIT_PAGE_SIZE_PROPERTY))
		return NULL;
	return derive_number(arena, "ro.boot.hardware.cpu.pagesize", getpagesize());
}

void property_derive_usb_config(void)
{
	const char *config = property_get(USB_CONFIG, "none");
	bool debuggable = property_get_bool("ro.debuggable", false);

	if (str_equal(config, "none"))
		log_failure(LEVEL_WARNING, property_set(USB_CONFIG, debuggable ? "adb" : "none"));
	else if (debuggable && !strstr(config, "adb"))
		log_failure(LEVEL_WARNING, property_setf(USB_CONFIG, "%s,adb", config));
}

void property_derive_all(void)
{
	static struct error *(*const steps[])(struct arena *) = {
		product,   build_id,         fingerprints, qualcomm_build,
		abi_lists, vendor_api_level, page_size,
	};
	AUTO(arena_free) struct arena arena = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		log_failure(LEVEL_WARNING, steps[i](&arena));
	property_derive_usb_config();
}
