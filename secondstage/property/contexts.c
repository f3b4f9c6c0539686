/* Parses property_contexts. */
#include "secondstage/property/contexts.h"

#include "common/str.h"
#include "devnodes/label/context_files.h"
#include "secondstage/property/rules.h"
#include "secondstage/selinux/policy.h"

#define BAD_LINE "property-contexts-bad-line"

/* Joins the words that are left with single spaces, in place. */
static const char *join_words(char *rest)
{
	char *joined = str_word(&rest);

	if (!joined)
		return "";

	char *end = joined + strlen(joined);

	for (const char *word; (word = str_word(&rest));) {
		size_t length = strlen(word);

		*end++ = ' ';
		memmove(end, word, length + 1);
		end += length;
	}
	return joined;
}

static struct error *parse_rule(char *line, int vendor_api_level, struct property_rule *rule)
{
	char *name = str_word(&line);
	const char *context = str_word(&line);
	const char *match = str_word(&line) ?: "prefix";

	if (!name || !context)
		return error_fault(BAD_LINE, "the name has no context");
	if (strlen(name) > PROPERTY_NAME_LIMIT)
		return error_fault(BAD_LINE, "the name is longer than %d", PROPERTY_NAME_LIMIT);
	if (!context_is_well_formed(context))
		return error_fault(BAD_LINE, "'%s' is not an SELinux context", context);
	rule->exact = str_equal(match, "exact");
	if (!rule->exact && !str_equal(match, "prefix") && vendor_api_level >= API_LEVEL_R)
		return error_fault(BAD_LINE, "'%s' is neither 'prefix' nor 'exact'", match);
	rule->type = join_words(line);
	if (*rule->type && !property_type_is_valid(rule->type))
		return error_fault(
			BAD_LINE,
			"'%s' is not string, bool, int, uint, double, size or enum WORD...",
			rule->type);
	if (rule->exact && str_ends_with(name, "."))
		name[strlen(name) - 1] = '\0';
	rule->name = name;
	rule->context = context;
	return NULL;
}

static struct error *add_rule(struct property_contexts *contexts, const struct property_rule *rule)
{
	struct map *known = rule->exact ? &contexts->exact : &contexts->prefixes;
	const struct property_rule *earlier = map_get(known, rule->name);

	if (earlier) {
		log_failure_at(LEVEL_ERROR, rule->file, rule->line,
			       error_fault("property-contexts-repeat",
					   "%s has a rule already, at %s:%u", rule->name,
					   earlier->file, earlier->line));
		return NULL;
	}

	struct property_rule *kept = TRY_ALLOC(arena_alloc(&contexts->arena, sizeof(*kept)));

	*kept = *rule;
	TRY(map_put(known, kept->name, kept));
	return vec_push(&contexts->rules, kept);
}

struct error *property_contexts_parse(struct property_contexts *contexts, struct text *text,
				      int vendor_api_level)
{
	for (char *line; (line = text_statement(text));) {
		struct property_rule rule = { .file = text->name, .line = text->line };
		struct error *error = parse_rule(line, vendor_api_level, &rule);

		if (error)
			log_failure_at(LEVEL_WARNING, rule.file, rule.line, error);
		else
			TRY(add_rule(contexts, &rule));
	}
	return NULL;
}

struct loading {
	struct property_contexts *contexts;
	int vendor_api_level;
};

static struct error *parse_file(void *context, struct text *text)
{
	const struct loading *loading = context;

	return property_contexts_parse(loading->contexts, text, loading->vendor_api_level);
}

struct error *property_contexts_load(struct property_contexts *contexts, const struct tree *tree)
{
	struct loading loading = { contexts, policy_vendor_api_level(tree) };

	return context_files_read(tree, "property_contexts", &contexts->arena, parse_file,
				  &loading);
}

void property_contexts_free(struct property_contexts *contexts)
{
	map_free(&contexts->exact);
	map_free(&contexts->prefixes);
	vec_free(&contexts->rules);
	arena_free(&contexts->arena);
	*contexts = (struct property_contexts){ 0 };
}
