/* Parses the header values that people type. */
#include "ramdisk/bootimg/boot_values.h"

#include <ctype.h>
#include <strings.h>

#include "common/str.h"
#include "ramdisk/bootimg/boot_layout.h"

#define OS_VERSION_PARTS 3
#define OS_VERSION_DIGITS 3

/* Takes up to `most` digits, and returns how many there were. */
static size_t take_digits(const char **text, size_t most, uint64_t *value)
{
	size_t count = 0;

	for (*value = 0; count < most && isdigit((unsigned char)**text); count++)
		*value = *value * 10 + (uint64_t)(*(*text)++ - '0');
	return count;
}

struct error *boot_os_version_parse(const char *text, uint64_t *value)
{
	const char *next = text;
	bool more = true;

	*value = 0;
	for (size_t i = 0; i < OS_VERSION_PARTS; i++) {
		uint64_t part = 0;

		more = more && take_digits(&next, OS_VERSION_DIGITS, &part) && *next++ == '.';
		if (part >> BOOT_OS_PART_BITS)
			return error_new("os_version %s has a part above 127", text);
		*value = *value << BOOT_OS_PART_BITS | part;
	}
	return NULL;
}

struct error *boot_patch_level_parse(const char *text, uint64_t *value)
{
	const char *next = text;
	uint64_t year;
	uint64_t month;

	*value = 0;
	if (take_digits(&next, 4, &year) != 4 || *next++ != '-' ||
	    take_digits(&next, 2, &month) != 2)
		return NULL;
	if (year < BOOT_FIRST_YEAR || year > BOOT_FIRST_YEAR + 127 || month < 1 || month > 12)
		return error_new("os_patch_level %s is outside 2000-01 to 2127-12", text);
	*value = (year - BOOT_FIRST_YEAR) << BOOT_MONTH_BITS | month;
	return NULL;
}

struct error *boot_ramdisk_type_parse(const char *text, uint32_t *type)
{
	uint64_t number;

	for (*type = 0; boot_ramdisk_type_name(*type); ++*type) {
		if (!strcasecmp(text, boot_ramdisk_type_name(*type)))
			return NULL;
	}
	if (!str_to_u64(text, 0, &number) || number > UINT32_MAX)
		return error_new(
			"ramdisk type '%s' is not none, platform, recovery, dlkm or a number",
			text);
	*type = (uint32_t)number;
	return NULL;
}
