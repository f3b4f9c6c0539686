/* A boot as a waterfall, from the kernel's start to the last service's. */
#include "bootcheck/log/svg.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
	WIDTH = 980,
	MARGIN = 20,
	PLOT_LEFT = 210,
	PLOT_WIDTH = 690,
	HEADING_HEIGHT = 76,
	ROW_HEIGHT = 22,
	BAR_HEIGHT = 14,
	BASELINE = 12, /* of a label, below the top of its bar */
	GAP = 8,
	LETTER_WIDTH = 7, /* a little over the average */
	NAME_MAX_SHOWN = 26,
	NOTE_SIZE = 160,
	MAX_TICKS = 10,
};

#define KERNEL_COLOUR "#8a8f98"
#define FIRST_STAGE_COLOUR "#2f6fb3"
#define SETUP_COLOUR "#7b52ab"
#define TRIGGER_COLOUR "#2e8b57"
#define SERVICE_COLOUR "#d9822b"
#define QUIET_COLOUR "#666666"

struct chart {
	struct buf *out;
	uint64_t span_ms; /* what PLOT_WIDTH stands for */
	int y;
};

static int x_of(const struct chart *chart, uint64_t ms)
{
	return PLOT_LEFT + (int)(MIN(ms, chart->span_ms) * PLOT_WIDTH / MAX(chart->span_ms, 1));
}

/* Names come from the log, and are printable ASCII. */
static void put_text(struct buf *out, const char *text, size_t most)
{
	bool cut = strlen(text) > most;

	for (size_t i = 0; text[i] && i + (cut ? strlen("...") : 0) < most; i++)
		buf_printf(out, strchr("<>&\"'", text[i]) ? "&#%d;" : "%c", text[i]);
	buf_puts(out, cut ? "..." : "");
}

static void draw_name(const struct chart *chart, const char *name)
{
	buf_printf(chart->out, "<text x=\"%d\" y=\"%d\">", MARGIN, chart->y + BASELINE);
	put_text(chart->out, name, NAME_MAX_SHOWN);
	buf_puts(chart->out, "</text>\n");
}

/* The time and the note go where they have most room: before the bar, in it or after it. */
static void draw_bar(struct chart *chart, const struct log_span *span, const char *colour)
{
	int left = x_of(chart, span->start_ms);
	int right = MAX(x_of(chart, (uint64_t)span->start_ms + span->ms), left + 1);
	int before = left - PLOT_LEFT, after = WIDTH - right - GAP;
	bool inside = right - left > MAX(before, after), ahead = !inside && before > after;
	size_t room =
		(size_t)MAX((inside ? right - left : MAX(before, after)) / LETTER_WIDTH - 10, 0);

	draw_name(chart, span->name);
	buf_printf(chart->out,
		   "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\"/>\n"
		   "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\" fill=\"%s\">%" PRIu32 " ms",
		   left, chart->y, right - left, BAR_HEIGHT, colour,
		   ahead ? left - GAP : (inside ? left : right) + GAP, chart->y + BASELINE,
		   ahead ? "end" : "start", inside ? "white" : "black", span->ms);
	if (span->slowest && room > strlen("...")) {
		char first[NOTE_SIZE];
		const char *end = strstr(span->slowest, " ms, ");

		(void)snprintf(first, sizeof(first), "%.*s",
			       end ? (int)(end - span->slowest) + 3 : NOTE_SIZE, span->slowest);
		buf_printf(chart->out, "<tspan fill=\"%s\">: ", inside ? "white" : QUIET_COLOUR);
		put_text(chart->out, first, room);
		buf_puts(chart->out, "</tspan>");
	}
	buf_puts(chart->out, "</text>\n");
	chart->y += ROW_HEIGHT;
}

static void draw_first_stage(struct chart *chart, const struct log_boot *boot)
{
	AUTO(buf_free) struct buf modules = { 0 };
	struct log_span span = { .name = "kernel", .ms = boot->kernel_ms };

	for (size_t i = 0; i < boot->slowest_modules.count; i++)
		buf_printf(&modules, "%s%s %" PRIu32, i ? ", " : "",
			   boot->slowest_modules.items[i].name, boot->slowest_modules.items[i].ms);
	if (span.ms)
		draw_bar(chart, &span, KERNEL_COLOUR);
	for (size_t i = 0; i < boot->steps.count; i++) {
		const struct log_time *step = &boot->steps.items[i];

		span = (struct log_span){ .name = step->name,
					  .start_ms = span.start_ms + span.ms,
					  .ms = step->ms };
		if (!strcmp(step->name, "modules") && modules.size)
			span.slowest = buf_text(&modules);
		draw_bar(chart, &span, FIRST_STAGE_COLOUR);
	}
}

static void draw_services(struct chart *chart, const struct log_timeline *timeline)
{
	const struct log_span *slowest[LOG_SERVICES_SHOWN];
	size_t count = log_timeline_slowest_services(timeline, slowest, ARRAY_SIZE(slowest));
	size_t started = 0;
	char name[NOTE_SIZE];

	vec_each(span, timeline) {
		if (span->kind != SPAN_SERVICE)
			continue;
		started++;
		buf_printf(chart->out, "<path d=\"M%d %dv%d\" stroke=\"" SERVICE_COLOUR "\"/>\n",
			   x_of(chart, span->start_ms), chart->y, BAR_HEIGHT);
	}
	if (!started)
		return;
	(void)snprintf(name, sizeof(name), "%zu services start", started);
	draw_name(chart, name);
	chart->y += ROW_HEIGHT;
	for (size_t i = 0; i < count; i++)
		draw_bar(chart, slowest[i], SERVICE_COLOUR);
}

static void draw_rows(struct chart *chart, const struct log_boot *boot)
{
	draw_first_stage(chart, boot);
	vec_each(span, &boot->timeline)
		if (span->kind != SPAN_SERVICE && span->ms)
			draw_bar(chart, span,
				 span->kind == SPAN_TRIGGER   ? TRIGGER_COLOUR
				 : span->kind <= SPAN_MODULES ? FIRST_STAGE_COLOUR
							      : SETUP_COLOUR);
	draw_services(chart, &boot->timeline);
}

/* The least of 1, 2, 5, 10, 20... that needs no more than MAX_TICKS. */
static uint64_t tick_interval(uint64_t span_ms)
{
	static const unsigned factors[] = { 1, 2, 5 };

	for (uint64_t power = 1;; power *= 10)
		for (size_t i = 0; i < ARRAY_SIZE(factors); i++)
			if (span_ms <= power * factors[i] * MAX_TICKS)
				return power * factors[i];
}

static void draw_axis(const struct chart *chart, struct buf *out)
{
	for (uint64_t ms = 0; ms <= chart->span_ms; ms += tick_interval(chart->span_ms))
		buf_printf(out,
			   "<path d=\"M%d %dV%d\" stroke=\"#e4e4e4\"/>\n<text x=\"%d\" y=\"%d\" "
			   "text-anchor=\"middle\" fill=\"" QUIET_COLOUR "\">%g s</text>\n",
			   x_of(chart, ms), HEADING_HEIGHT - GAP / 2, chart->y, x_of(chart, ms),
			   HEADING_HEIGHT - GAP, (double)ms / 1000);
}

static uint64_t length_of(const struct log_boot *boot)
{
	uint64_t ms = boot->kernel_ms;

	for (size_t i = 0; i < boot->steps.count; i++)
		ms += boot->steps.items[i].ms;
	vec_each(span, &boot->timeline)
		ms = MAX(ms, (uint64_t)span->start_ms + span->ms);
	return ms;
}

void log_svg_draw(const struct log_boot *boot, struct buf *out)
{
	AUTO(buf_free) struct buf rows = { 0 };
	struct chart chart = { &rows, length_of(boot), HEADING_HEIGHT };

	draw_rows(&chart, boot);

	int height = chart.y + MARGIN;

	buf_printf(out,
		   "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" "
		   "viewBox=\"0 0 %d %d\" font-family=\"sans-serif\" font-size=\"12\">\n"
		   "<rect width=\"%d\" height=\"%d\" fill=\"white\"/>\n"
		   "<text x=\"%d\" y=\"%d\" font-size=\"17\" font-weight=\"bold\">"
		   "%.2f s of a boot; the first stage took %" PRIu32 " ms</text>\n",
		   WIDTH, height, WIDTH, height, WIDTH, height, MARGIN, MARGIN + BASELINE,
		   (double)chart.span_ms / 1000, boot->first_stage_ms);
	draw_axis(&chart, out);
	buf_puts(out, buf_text(&rows));
	buf_puts(out, "</svg>\n");
	out->failed |= rows.failed;
}
