/* Replaces ${name} in commands, imports and services' arguments. */
#include "secondstage/property/expand.h"

#include "common/str.h"
#include "secondstage/property/property.h"
#include "secondstage/selinux/policy.h"

#define SYNTAX "property-syntax"
#define NO_BRACES "property-no-braces"
#define DEFAULT_MARK ":-"
#define EXPANDED_MAX MIB

static struct error *append_value(const struct property_source *source, const char *name,
				  const char *fallback, struct buf *out)
{
	if (!*name)
		return error_fault(SYNTAX, "the property's name is empty");

	const char *value = source->lookup(source->context, name);

	if (!value || !*value)
		value = fallback;
	if (!*value)
		return error_fault("property-unset", "property %s is not set", name);
	buf_puts(out, value);
	return out->size > EXPANDED_MAX ? error_fault(SYNTAX, "the result passes 1 MiB") : NULL;
}

static struct error *expand_braces(const struct property_source *source, char **cursor,
				   struct buf *out)
{
	char *name = strsep(cursor, "}");

	if (!*cursor)
		return error_fault(SYNTAX, "${ has no }");

	char *mark = strstr(name, DEFAULT_MARK);

	if (mark)
		*mark = '\0';
	return append_value(source, name, mark ? mark + strlen(DEFAULT_MARK) : "", out);
}

/* Cuts up `rest`. */
static struct error *expand(const struct property_source *source, char *rest, struct buf *out)
{
	for (;;) {
		buf_puts(out, strsep(&rest, "$"));
		if (!rest || !*rest)
			return buf_check(out);
		if (*rest != '$' && *rest != '{')
			break;
		if (*rest++ == '$')
			buf_puts(out, "$");
		else
			TRY(expand_braces(source, &rest, out));
	}
	if (source->vendor_api_level >= API_LEVEL_R)
		return error_fault(NO_BRACES,
				   "write ${%s} for the property, or $$ for a dollar sign", rest);
	TRY(append_value(source, rest, "", out));
	return buf_check(out);
}

struct error *property_expand_from(const struct property_source *source, struct arena *arena,
				   const char *text, char **expanded)
{
	AUTO(buf_free) struct buf out = { 0 };
	AUTO_FREE char *copy = TRY_ALLOC(strdup(text));

	TRY_IN(expand(source, copy, &out), "cannot expand '%s'", text);
	*expanded = TRY_ALLOC(arena_strdup(arena, buf_text(&out)));
	return NULL;
}

static const char *read_attached(void *context UNUSED, const char *name)
{
	static char copy[PROPERTY_VALUE_MAX];

	return property_read(name, copy);
}

const struct property_source *property_live_source(void)
{
	static struct property_source live = { .lookup = read_attached };

	if (!live.vendor_api_level)
		live.vendor_api_level = policy_vendor_api_level(&tree_system);
	return &live;
}

struct error *property_expand(struct arena *arena, const char *text, char **expanded)
{
	/* Android's policy denies ueventd the vendor's version, so it is read only if needed. */
	const struct property_source strict = { read_attached,
						.vendor_api_level = API_LEVEL_FUTURE };
	struct error *error = property_expand_from(&strict, arena, text, expanded);

	if (!error_is(error, NO_BRACES))
		return error;
	error_free(error);
	return property_expand_from(property_live_source(), arena, text, expanded);
}

struct error *property_expand_into(const char *text, struct buf *out)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *expanded;

	TRY(property_expand(&arena, text, &expanded));
	buf_puts(out, expanded);
	return buf_check(out);
}
