/* Keeps errors and logged lines as findings. */
#include "bootcheck/findings.h"

#include <string.h>

#include "common/log.h"
#include "common/str.h"
#include "common/tree.h"

#define UNNAMED "check-failed"

static const char *keep(struct findings *findings, const char *text, size_t size)
{
	const char *copy = text ? arena_copy(&findings->arena, text, size) : NULL;

	findings->failed |= text && !copy;
	return copy;
}

static const char *keep_string(struct findings *findings, const char *text)
{
	return keep(findings, text, text ? strlen(text) : 0);
}

/* The length of the place that a message starts with, or 0. */
static size_t own_place(const char *message, const char *place)
{
	size_t colon = strcspn(message, ": ");
	size_t digits = message[colon] == ':' ? strspn(message + colon + 1, "0123456789") : 0;
	const char *rest = place ? str_after(message, place) : NULL;

	if (digits && str_after(message + colon + 1 + digits, ": "))
		return colon + 1 + digits;
	return rest && str_after(rest, ": ") ? strlen(place) : 0;
}

const char *finding_prefix(const struct finding *finding)
{
	const char *place = finding->place;

	return place && finding->message && !str_after(finding->message, place) ? place : NULL;
}

static struct error *push_once(struct findings *findings, const struct finding *finding)
{
	const char *prefix = finding_prefix(finding);
	const char *key = TRY_ALLOC(arena_printf(&findings->arena, "%s%s%s", prefix ?: "",
						 prefix ? ": " : "", finding->message ?: ""));
	const size_t *earlier = map_get(&findings->seen, key);

	if (earlier) {
		struct finding *same = &findings->items[*earlier];

		same->severity = MIN(same->severity, finding->severity);
		return NULL;
	}

	size_t *index = TRY_ALLOC(arena_copy(&findings->arena, &findings->count, sizeof(*index)));

	TRY(vec_push(findings, *finding));
	findings->items[*index].place = finding->place ?: findings->place;
	return map_put(&findings->seen, key, index);
}

static void add(struct findings *findings, enum severity severity, const char *place,
		const struct error *error)
{
	size_t length = own_place(error->message, place);
	const struct finding finding = {
		.severity = error_is(error, TREE_UNREADABLE) ? SEVERITY_UNCHECKED : severity,
		.id = error->id ?: findings->subject ?: UNNAMED,
		.place = length ? keep(findings, error->message, length)
				: keep_string(findings, place),
		.message = keep_string(findings, error->message + (length ? length + 2 : 0)),
		.wanted = keep_string(findings, error->wanted),
		.found = keep_string(findings, error->found),
		.fix = keep_string(findings, error->fix),
	};
	AUTO(error_release) struct error *full = push_once(findings, &finding);

	findings->failed |= full || error->code == ENOMEM;
}

bool findings_add(struct findings *findings, enum severity severity, const char *place,
		  struct error *error)
{
	if (!error)
		return false;
	add(findings, severity, place, error);
	error_free(error);
	return true;
}

static void collect(void *context, const struct log_record *record)
{
	struct findings *findings = context;
	const struct error plain = { .message = (char *)record->message };
	const char *place = record->file;

	if (record->level > LEVEL_WARNING)
		return;
	if (place && record->line)
		place = arena_printf(&findings->arena, "%s:%u", place, record->line) ?: place;
	add(findings, SEVERITY_WARNING, place, record->error ?: &plain);
}

void findings_collect(struct findings *findings, const char *subject)
{
	findings->subject = subject;
	log_to_sink(collect, findings);
}

size_t findings_count(const struct findings *findings, enum severity severity)
{
	size_t count = 0;

	vec_each(finding, findings)
		count += finding->severity == severity;
	return count;
}

void findings_free(struct findings *findings)
{
	if (findings->subject)
		log_to_sink(NULL, NULL);
	vec_free(findings);
	map_free(&findings->seen);
	arena_free(&findings->arena);
	*findings = (struct findings){ 0 };
}
