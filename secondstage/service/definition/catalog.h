/*
 * Every service that the rc files define, under the rules for duplicates and `override`. The rc
 * parser fills it and the supervisor runs it; it makes no system call. Zero one and set `rules`.
 * It owns its definitions. Errors carry no file or line: the parser adds those.
 */
#pragma once

#include "secondstage/service/definition/definition.h"

/* Stays at one address, even when `override` replaces its definition. */
struct service_entry {
	struct service_def *def;
	struct service *service; /* the supervisor's state, or NULL */
};

struct service_catalog {
	struct service_rules rules;
	VEC(struct service_entry *) entries; /* in the order of definition */
	struct map by_name;                  /* to struct service_entry */
	struct map by_interface;
	struct service_def *open;
	VEC(struct service_def *) replaced; /* kept, since a process may still run under one */
};

/* Opens a section. If that fails, its option lines and its end are accepted and ignored. */
MUST_CHECK struct error *service_catalog_begin(struct service_catalog *catalog,
					       const struct service_origin *origin,
					       const struct strvec *words);
MUST_CHECK struct error *service_catalog_option(struct service_catalog *catalog, unsigned line,
						const struct strvec *words);
/* Adds the open service, if any. After an error it is dropped. */
MUST_CHECK struct error *service_catalog_end(struct service_catalog *catalog);
/* Takes out the services that the files under `dir` define. */
MUST_CHECK struct error *service_catalog_retire(struct service_catalog *catalog, const char *dir);
void service_catalog_free(struct service_catalog *catalog);
