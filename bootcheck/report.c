/* The two forms of the report. */
#include "bootcheck/report.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/cli/cli.h"
#include "common/str.h"

#define JSON_VERSION 1
#define GROUP_FROM 3U
#define GROUP_SHOWN 2U

static const struct {
	const char *heading;
	const char *json;
} severities[SEVERITY_COUNT] = {
	[SEVERITY_STOPS] = { "STOPS THE BOOT", "stops" },
	[SEVERITY_WARNING] = { "warning", "warning" },
	[SEVERITY_UNCHECKED] = { "not checked", "unchecked" },
};

void report_line(const char *format, ...)
{
	char *line;
	va_list values;

	va_start(values, format);
	int length = vasprintf(&line, format, values);
	va_end(values);

	if (length < 0) {
		puts("(a line is lost: out of memory)");
		return;
	}
	for (int i = 0; i < length; i++)
		if ((unsigned char)line[i] < ' ' || line[i] == '\x7f')
			line[i] = '?';
	puts(line);
	free(line);
}

static void print_part(const char *label, const char *text)
{
	if (text)
		report_line("  %-7s %s", label, text);
}

static void print_finding(const struct finding *finding)
{
	const char *place = finding_prefix(finding);

	report_line("%s [%s] %s%s%s", severities[finding->severity].heading, finding->id,
		    place ?: "", place ? ": " : "", finding->message);
	print_part("wanted:", finding->wanted);
	print_part("found:", finding->found);
	print_part("fix:", finding->fix);
}

static bool is_like(const struct finding *a, const struct finding *b)
{
	return a->severity == b->severity && str_equal(a->id, b->id);
}

/*
 * Prints the findings that are like `first`: all of a few, or else the first of
 * them and a count.
 */
static void print_group(const struct findings *findings, const struct finding *first)
{
	const struct finding *end = findings->items + findings->count;
	size_t count = 0, shown = 0;

	for (const struct finding *other = first; other < end; other++)
		count += is_like(first, other);
	for (const struct finding *other = first; other < end; other++)
		if (is_like(first, other) && (count <= GROUP_FROM || shown++ < GROUP_SHOWN))
			print_finding(other);
	if (count > GROUP_FROM)
		printf("  and %zu more of [%s]; --all lists them\n", count - GROUP_SHOWN,
		       first->id);
}

static struct error *print_findings(const struct findings *findings, enum severity severity,
				    bool all)
{
	AUTO(map_free) struct map printed = { 0 };

	vec_each(finding, findings) {
		if (finding->severity != severity || map_get(&printed, finding->id))
			continue;
		if (all || severity == SEVERITY_STOPS) {
			print_finding(finding);
			continue;
		}
		print_group(findings, finding);
		TRY(map_put(&printed, finding->id, &printed));
	}
	return NULL;
}

static struct error *status_of(const struct findings *findings)
{
	return findings_count(findings, SEVERITY_STOPS) ? cli_failed() : NULL;
}

struct error *report_text(const struct findings *findings, bool all)
{
	size_t stops = findings_count(findings, SEVERITY_STOPS);
	size_t warnings = findings_count(findings, SEVERITY_WARNING);
	size_t unchecked = findings_count(findings, SEVERITY_UNCHECKED);

	if (findings->failed)
		return error_no_memory();
	for (enum severity severity = 0; severity < SEVERITY_COUNT; severity++)
		TRY(print_findings(findings, severity, all));
	if (findings->count)
		putchar('\n');
	if (warnings || unchecked)
		printf("%zu warning%s, %zu not checked; ", warnings, warnings == 1 ? "" : "s",
		       unchecked);
	if (stops)
		printf("%zu %s the boot\n", stops, stops == 1 ? "fault stops" : "faults stop");
	else
		puts("no fault found");
	return status_of(findings);
}

static json_t *finding_json(const struct finding *finding)
{
	return json_pack("{s:s, s:s, s:o, s:o, s:o, s:o, s:o}", "id", finding->id, "severity",
			 severities[finding->severity].json, "place", json_text(finding->place),
			 "message", json_text(finding->message), "wanted",
			 json_text(finding->wanted), "found", json_text(finding->found), "fix",
			 json_text(finding->fix));
}

struct error *report_json(const struct findings *findings, json_t *document)
{
	json_auto_t *whole = TRY_ALLOC(document ? json_incref(document) : json_object());
	json_auto_t *list = TRY_ALLOC(json_array());
	bool stops = findings_count(findings, SEVERITY_STOPS);

	if (findings->failed)
		return error_no_memory();
	for (enum severity severity = 0; severity < SEVERITY_COUNT; severity++)
		vec_each(finding, findings)
			if (finding->severity == severity)
				TRY(json_push(list, finding_json(finding)));
	TRY(json_put(whole, "version", json_integer(JSON_VERSION)));
	TRY(json_put(whole, "findings", json_incref(list)));
	TRY(json_put(whole, "verdict", json_string(stops ? "fault" : "no fault found")));
	TRY(json_print(json_incref(whole)));
	return status_of(findings);
}
