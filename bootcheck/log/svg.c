/* The steps as a waterfall, and under them the slowest modules on the same scale. */
#include "bootcheck/log/svg.h"

#include <inttypes.h>
#include <string.h>

enum {
	WIDTH = 860,
	MARGIN = 20,
	PLOT_LEFT = 190,
	PLOT_WIDTH = 580,
	HEADING_HEIGHT = 76,
	ROW_HEIGHT = 26,
	BAR_HEIGHT = 16,
	BASELINE = 13, /* of a label, below the top of its bar */
	GAP = 8,
	NAME_MAX_SHOWN = 22,
	MAX_TICKS = 8,
};

#define STEP_COLOUR "#2f6fb3"
#define MODULE_COLOUR "#d9822b"
#define QUIET_COLOUR "#666666"

struct chart {
	struct buf *out;
	uint64_t span_ms; /* what PLOT_WIDTH stands for */
	int y;
};

static int width_of(const struct chart *chart, uint64_t ms)
{
	return (int)(MIN(ms, chart->span_ms) * PLOT_WIDTH / chart->span_ms);
}

/* Names come from the log, and are printable ASCII. */
static void put_name(struct buf *out, const char *name)
{
	for (size_t i = 0; name[i] && i < NAME_MAX_SHOWN; i++)
		buf_printf(out, strchr("<>&\"'", name[i]) ? "&#%d;" : "%c", name[i]);
	if (strlen(name) > NAME_MAX_SHOWN)
		buf_puts(out, "...");
}

static void draw_bar(struct chart *chart, const struct log_time *time, uint64_t start_ms,
		     const char *colour)
{
	int x = PLOT_LEFT + width_of(chart, start_ms);
	int width = MAX(width_of(chart, time->ms), 1);

	buf_printf(chart->out, "<text x=\"%d\" y=\"%d\">", MARGIN, chart->y + BASELINE);
	put_name(chart->out, time->name);
	buf_printf(chart->out,
		   "</text>\n<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\"/>\n"
		   "<text x=\"%d\" y=\"%d\">%" PRIu32 " ms</text>\n",
		   x, chart->y, width, BAR_HEIGHT, colour, x + width + GAP, chart->y + BASELINE,
		   time->ms);
	chart->y += ROW_HEIGHT;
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

static void draw_axis(const struct chart *chart, size_t rows)
{
	for (uint64_t ms = 0; ms <= chart->span_ms; ms += tick_interval(chart->span_ms)) {
		int x = PLOT_LEFT + width_of(chart, ms);

		buf_printf(chart->out,
			   "<path d=\"M%d %dv%zu\" stroke=\"#dddddd\"/>\n<text x=\"%d\" y=\"%d\" "
			   "text-anchor=\"middle\" fill=\"" QUIET_COLOUR "\">%" PRIu64 "</text>\n",
			   x, chart->y - GAP / 2, rows * ROW_HEIGHT, x, chart->y - GAP, ms);
	}
}

static void draw_heading(const struct log_boot *boot, struct buf *out)
{
	size_t modules = boot->slowest_modules.count;
	size_t rows = boot->steps.count + (modules ? modules + 2 : 0);
	size_t height = HEADING_HEIGHT + rows * ROW_HEIGHT + MARGIN;

	buf_printf(out,
		   "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%zu\" "
		   "viewBox=\"0 0 %d %zu\" font-family=\"sans-serif\" font-size=\"13\">\n"
		   "<rect width=\"%d\" height=\"%zu\" fill=\"white\"/>\n"
		   "<text x=\"%d\" y=\"%d\" font-size=\"17\" font-weight=\"bold\">"
		   "First stage: %" PRIu32 " ms",
		   WIDTH, height, WIDTH, height, WIDTH, height, MARGIN, MARGIN + BASELINE,
		   boot->first_stage_ms);
	if (boot->kernel_ms)
		buf_printf(out, ", after %" PRIu32 " ms in the kernel", boot->kernel_ms);
	buf_puts(out, "</text>\n");
}

static void draw_modules(struct chart *chart, const struct log_boot *boot)
{
	chart->y += ROW_HEIGHT;
	buf_printf(chart->out,
		   "<text x=\"%d\" y=\"%d\" font-weight=\"bold\">The slowest of %" PRIu32
		   " modules</text>\n",
		   MARGIN, chart->y + BASELINE, boot->modules_loaded);
	chart->y += ROW_HEIGHT;
	for (size_t i = 0; i < boot->slowest_modules.count; i++)
		draw_bar(chart, &boot->slowest_modules.items[i], 0, MODULE_COLOUR);
}

void log_svg_draw(const struct log_boot *boot, struct buf *out)
{
	struct chart chart = { out, .y = HEADING_HEIGHT };
	uint64_t start_ms = 0;

	for (size_t i = 0; i < boot->steps.count; i++)
		chart.span_ms += boot->steps.items[i].ms;
	chart.span_ms = MAX(chart.span_ms, 1);
	draw_heading(boot, out);
	draw_axis(&chart, boot->steps.count);
	for (size_t i = 0; i < boot->steps.count; i++) {
		draw_bar(&chart, &boot->steps.items[i], start_ms, STEP_COLOUR);
		start_ms += boot->steps.items[i].ms;
	}
	if (boot->slowest_modules.count)
		draw_modules(&chart, boot);
	buf_puts(out, "</svg>\n");
}
