/* The log verb's command line, and its forms of output. */
#include "bootcheck/log/verb.h"

#include <inttypes.h>

#include "bootcheck/log/svg.h"
#include "bootcheck/report.h"
#include "common/file.h"
#include "common/image/offline/output.h"
#include "common/str.h"

static bool as_json;
static const char *svg_path;

static const struct cli_option options[] = {
	{ "json", NULL, "Print the report as JSON", .flag = &as_json },
	{ "svg", "FILE", "Draw the timeline of the last boot that has one", .text = &svg_path },
	{ 0 },
};

static const char *outcome_of(const struct log_boot *boot)
{
	if (boot->failure.line)
		return "failed";
	return boot->second_stage ? "reached the second stage" : "unfinished";
}

static void print_times(const struct log_times *times)
{
	for (size_t i = 0; i < times->count; i++)
		report_line("    %-24s %6" PRIu32 " ms", times->items[i].name, times->items[i].ms);
}

static void print_timeline(const struct log_timeline *timeline)
{
	const struct log_span *slowest[LOG_SERVICES_SHOWN];
	size_t count = log_timeline_slowest_services(timeline, slowest, ARRAY_SIZE(slowest));

	vec_each(span, timeline)
		if (span->kind != SPAN_SERVICE && span->ms)
			report_line("  %-26s %6" PRIu32 " ms%s%s", span->name, span->ms,
				    span->slowest ? "  " : "", span->slowest ?: "");
	if (count)
		report_line("  the longest of the services that ended");
	for (size_t i = 0; i < count; i++)
		report_line("    %-24s %6" PRIu32 " ms", slowest[i]->name, slowest[i]->ms);
}

static void print_event(const char *label, const struct log_event *event)
{
	report_line("  %s, line %u: %s", label, event->line, event->text ?: event->message);
}

static void print_boot(const struct log_boot *boot, size_t number)
{
	report_line("Boot %zu, from line %u%s%s: %s", number, boot->first_line,
		    boot->init ? ", " : "", boot->init ?: "", outcome_of(boot));
	if (boot->cause.line)
		print_event("first cause", &boot->cause);
	if (boot->failure.line != boot->cause.line)
		print_event("which led to", &boot->failure);
	if (boot->kernel_ms)
		report_line("  %-26s %6" PRIu32 " ms", "kernel", boot->kernel_ms);
	if (boot->steps.count)
		report_line("  %-26s %6" PRIu32 " ms", "first stage", boot->first_stage_ms);
	print_times(&boot->steps);
	if (boot->steps.count && boot->slowest_modules.count) {
		report_line("  the slowest of %" PRIu32 " modules", boot->modules_loaded);
		print_times(&boot->slowest_modules);
	}
	print_timeline(&boot->timeline);
	report_line("%s", "");
}

static json_t *event_json(const struct log_event *event)
{
	if (!event->line)
		return json_null();
	return json_pack("{s:o, s:s, s:s}", "line", json_u64(event->line), "id", event->id, "text",
			 event->text ?: event->message);
}

static json_t *times_json(const struct log_times *times)
{
	json_auto_t *list = json_array();

	for (size_t i = 0; i < times->count; i++)
		if (json_array_append_new(list,
					  json_pack("{s:s, s:o}", "name", times->items[i].name,
						    "ms", json_u64(times->items[i].ms))))
			return NULL;
	return TAKE(list);
}

static json_t *spans_json(const struct log_timeline *timeline)
{
	json_auto_t *list = json_array();

	vec_each(span, timeline)
		if (json_array_append_new(
			    list, json_pack("{s:s, s:s, s:o, s:o, s:s?}", "kind",
					    log_span_kind_name(span->kind), "name", span->name,
					    "start_ms", json_u64(span->start_ms), "ms",
					    json_u64(span->ms), "slowest", span->slowest)))
			return NULL;
	return TAKE(list);
}

static json_t *timeline_json(const struct log_boot *boot)
{
	if (!log_boot_is_timed(boot))
		return json_null();
	return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "kernel_ms",
			 boot->kernel_ms ? json_u64(boot->kernel_ms) : json_null(),
			 "first_stage_ms", json_u64(boot->first_stage_ms), "steps",
			 times_json(&boot->steps), "modules", json_u64(boot->modules_loaded),
			 "slowest_modules", times_json(&boot->slowest_modules), "spans",
			 spans_json(&boot->timeline));
}

static struct error *print_json(const struct log_boots *boots, const struct findings *findings)
{
	json_auto_t *list = TRY_ALLOC(json_array());
	json_auto_t *document = TRY_ALLOC(json_pack("{s:O}", "boots", list));

	vec_each(boot, boots)
		TRY(json_push(list, json_pack("{s:o, s:o, s:s, s:o, s:o, s:o}", "line",
					      json_u64(boot->first_line), "init",
					      json_text(boot->init), "outcome", outcome_of(boot),
					      "cause", event_json(&boot->cause), "failure",
					      event_json(&boot->failure), "timeline",
					      timeline_json(boot))));
	return report_json(findings, document);
}

static struct error *add_event(struct findings *findings, enum severity severity, const char *path,
			       const struct log_event *event)
{
	const char *place = TRY_ALLOC(arena_printf(&findings->arena, "%s:%u", path, event->line));

	return vec_push(findings, (struct finding){ severity, event->id, place, event->wanted,
						    event->text ?: event->found, event->fix,
						    event->message });
}

/* A boot loop says the same many times. */
static bool repeats(const struct log_event *event, const struct log_event *before)
{
	return before && str_equal(event->text ?: event->message, before->text ?: before->message);
}

static struct error *judge(const struct log_boots *boots, const char *path,
			   struct findings *findings)
{
	const struct log_event *before = NULL;

	vec_each(boot, boots) {
		if (boot->cause.line && !repeats(&boot->cause, before))
			TRY(add_event(findings, SEVERITY_STOPS, path, &boot->cause));
		if (boot->suspect.line)
			TRY(add_event(findings, SEVERITY_WARNING, path, &boot->suspect));
		if (boot->wait.line && !boot->failure.line)
			TRY(add_event(findings, SEVERITY_WARNING, path, &boot->wait));
		if (!boot->failure.line && !boot->second_stage)
			findings_unchecked(findings, "log-unfinished", path,
					   "the boot from line %u neither fails nor hands over: it "
					   "hung, the log is cut, or `quiet` hid its lines",
					   boot->first_line);
		before = &boot->cause;
	}
	return NULL;
}

static struct error *save_svg(const struct log_boots *boots, const char *path)
{
	AUTO(buf_free) struct buf svg = { 0 };
	size_t count = boots->count;

	while (count && !log_boot_is_timed(&boots->items[count - 1]))
		count--;
	if (!count)
		return error_fault("log-no-timeline",
				   "%s is not written: in %s, no step of a boot is timed", svg_path,
				   path);
	log_svg_draw(&boots->items[count - 1], &svg);
	TRY(buf_check(&svg));
	return output_save(svg_path, svg.data, svg.size);
}

static struct error *read_boots(struct log_boots *boots, const char *path)
{
	AUTO(buf_free) struct buf log = { 0 };

	TRY(file_read(str_equal(path, "-") ? "/dev/stdin" : path, LOG_MAX_SIZE, &log));
	TRY_IN(log_boots_read(boots, (struct span){ log.data, log.size }), "%s", path);
	if (boots->count)
		return NULL;

	struct error *error = error_fault("log-no-boot",
					  "%s: no line is from a kernel's or an init's boot", path);

	error_fix(error, "give a serial log, dmesg output or a pstore file, decompressed");
	return error;
}

static struct error *run(const struct strvec *operands)
{
	AUTO(log_boots_free) struct log_boots boots = { 0 };
	AUTO(findings_free) struct findings findings = { 0 };
	const char *path = operands->items[0];

	if (str_equal(svg_path, "-"))
		return error_usage("--svg needs a file, since the report goes to standard output");
	if (svg_path)
		TRY(output_check_distinct(svg_path, path));
	TRY(read_boots(&boots, path));
	TRY(judge(&boots, path, &findings));
	for (size_t i = 0; !as_json && i < boots.count; i++)
		print_boot(&boots.items[i], i + 1);

	AUTO(error_release)
	struct error *verdict =
		as_json ? print_json(&boots, &findings) : report_text(&findings, true);

	if (svg_path)
		TRY(save_svg(&boots, path));
	return TAKE(verdict);
}

const struct cli_verb log_verb = {
	.name = "log",
	.operands = "FILE",
	.summary = "Name the first cause of a failed boot in its log, or show where the time went.",
	.example = "bootcheck log console-ramoops-0",
	.options = options,
	.min_operands = 1,
	.max_operands = 1,
	.run = run,
};
