/* Checks of names, values and types, with the same verdicts as Android's. */
#include "secondstage/property/rules.h"

#include <ctype.h>

#include "common/str.h"
#include "common/utf8.h"
#include "secondstage/property/property.h"

#define BAD_NAME "property-bad-name"
#define BAD_VALUE "property-bad-value"
#define ENUM_PREFIX "enum "

struct error *property_check_name(const char *name)
{
	size_t length = strlen(name);

	if (!length || length > PROPERTY_NAME_LIMIT)
		return error_fault(BAD_NAME, "a property's name has 1 to %d characters, not %zu",
				   PROPERTY_NAME_LIMIT, length);
	if (name[0] == '.' || name[length - 1] == '.' || strstr(name, ".."))
		return error_fault(BAD_NAME,
				   "'%s' is no property name: a dot needs a word on each side",
				   name);
	for (const char *at = name; *at; at++)
		if (!isalnum((unsigned char)*at) && !strchr("._-@:", *at))
			return error_fault(
				BAD_NAME,
				"'%s' is no property name: use letters, digits and ._-@:", name);
	return NULL;
}

struct error *property_check_value(const char *name, const char *value)
{
	size_t size = strlen(value);

	if (size >= PROPERTY_VALUE_MAX && !property_is_read_only(name))
		return error_fault(BAD_VALUE,
				   "the value of %s has %zu bytes; only ro.* may pass %d", name,
				   size, PROPERTY_VALUE_MAX - 1);
	for (size_t at = 0, length; at < size; at += length) {
		length = utf8_length((const uint8_t *)value + at, size - at);
		if (!length)
			return error_fault(BAD_VALUE, "the value of %s is not UTF-8 at byte %zu",
					   name, at + 1);
	}
	return NULL;
}

static bool is_string(const char *value UNUSED)
{
	return true;
}

static bool is_among(const char *words, const char *value)
{
	size_t wanted = strlen(value);

	for (size_t length; *words; words += length + (words[length] == ' ')) {
		length = strcspn(words, " ");
		if (length == wanted && !memcmp(words, value, length))
			return true;
	}
	return false;
}

static bool is_bool(const char *value)
{
	return is_among("true false 1 0", value);
}

/* A leading 0 does not mean octal. */
static int base_of(const char *number)
{
	return number[0] == '0' && (number[1] == 'x' || number[1] == 'X') ? 16 : 10;
}

bool property_parse_int(const char *value, int64_t *number)
{
	char *end;

	value += strspn(value, " \t\n");
	errno = 0;
	*number = strtoll(value, &end, base_of(value));
	return !errno && end != value && !*end;
}

static bool is_int(const char *value)
{
	int64_t number;

	return property_parse_int(value, &number);
}

static bool is_uint(const char *value)
{
	uint64_t number;

	value += strspn(value, " \t\n");
	value += *value == '+';
	return str_to_u64(value, base_of(value), &number);
}

static bool is_double(const char *value)
{
	char *end;

	errno = 0;
	(void)strtod(value, &end);
	return !errno && end != value && !*end;
}

static bool is_size(const char *value)
{
	size_t digits = strspn(value, "0123456789");

	return digits && is_among("k m g", value + digits);
}

static const struct type {
	const char *name;
	bool (*accepts)(const char *value);
} types[] = {
	{ "string", is_string }, { "bool", is_bool },     { "int", is_int },
	{ "uint", is_uint },     { "double", is_double }, { "size", is_size },
};

static const struct type *find_type(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (str_equal(name, types[i].name))
			return &types[i];
	return NULL;
}

struct error *property_check_type(const char *type, const char *value)
{
	const char *choices = str_after(type, ENUM_PREFIX);
	const struct type *plain = find_type(type);

	if (!*value || (choices && is_among(choices, value)) || (plain && plain->accepts(value)))
		return NULL;
	return error_fault(BAD_VALUE, "'%s' is not of the type '%s'", value, type);
}

bool property_type_is_valid(const char *type)
{
	return find_type(type) || str_after(type, ENUM_PREFIX);
}

bool property_is_command(const char *name)
{
	return str_after(name, PROPERTY_CONTROL_PREFIX) || str_equal(name, PROPERTY_POWERCTL) ||
	       str_equal(name, PROPERTY_RESTORECON);
}

bool property_is_read_only(const char *name)
{
	return str_after(name, "ro.");
}

bool property_parse_bool(const char *value, bool fallback)
{
	return is_among("1 y yes on true", value) ||
	       (fallback && !is_among("0 n no off false", value));
}
