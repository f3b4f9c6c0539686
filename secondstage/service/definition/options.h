/* What the files that parse a service definition share. */
#pragma once

#include "secondstage/service/definition/definition.h"

/* The service can still run, with fewer rights than it asked for. */
#define OPTION_EXTRA_GROUP_UNKNOWN "supplementary-group-unknown"

/* One line, with its words already copied into the definition's arena. */
struct option_line {
	struct service_def *def;
	const struct service_rules *rules;
	unsigned number;
	const char *const *args; /* after the keyword */
	size_t count;
};

MUST_CHECK struct error *option_number(const char *text, int64_t least, int64_t most,
				       int64_t *value);
/* Sets *expanded to NULL if the text names a property and the rules cannot expand it. */
MUST_CHECK struct error *option_expand(const struct option_line *line, const char *text,
				       char **expanded);

MUST_CHECK struct error *option_user(const struct option_line *line);
MUST_CHECK struct error *option_group(const struct option_line *line);
MUST_CHECK struct error *option_capabilities(const struct option_line *line);
MUST_CHECK struct error *option_console(const struct option_line *line);
MUST_CHECK struct error *option_stdio_to_kmsg(const struct option_line *line);
MUST_CHECK struct error *option_socket(const struct option_line *line);
MUST_CHECK struct error *option_file(const struct option_line *line);
MUST_CHECK struct error *option_setenv(const struct option_line *line);
MUST_CHECK struct error *option_namespace(const struct option_line *line);
MUST_CHECK struct error *option_enter_namespace(const struct option_line *line);
MUST_CHECK struct error *option_ioprio(const struct option_line *line);
MUST_CHECK struct error *option_rlimit(const struct option_line *line);
MUST_CHECK struct error *option_writepid(const struct option_line *line);
