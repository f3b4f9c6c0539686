/* Prints findings and the verdict, as text or as JSON, on standard output. */
#pragma once

#include "bootcheck/findings.h"
#include "common/cli/json.h"

/*
 * Both return cli_failed() if a finding stops the boot, so a verb can end with either. The text
 * follows whatever the verb has printed. The JSON is `document`, an object that stays the caller's,
 * with "version", "findings" and "verdict" added; NULL stands for an empty one. Without
 * `all`, the text shortens long runs of warnings of one kind.
 */
MUST_CHECK struct error *report_text(const struct findings *findings, bool all);
MUST_CHECK struct error *report_json(const struct findings *findings, json_t *document);

/* Prints one line. Control characters, which an image's names may hold, become '?'. */
void report_line(const char *format, ...) PRINTF(1, 2);
