/*
 * This process's view of the system properties: init creates them with property_boot, and any other
 * process calls property_attach. Until then no property is set. For one thread at a time.
 */
#pragma once

#include "common/arena.h"
#include "common/error.h"

#define PROPERTY_DIR "/dev/__properties__"
/* Counts the NUL. Only ro.* values may be longer. */
#define PROPERTY_VALUE_MAX 92

/* Maps the properties in `dir` for reading. */
MUST_CHECK struct error *property_attach(const char *dir);
/* For init's helpers, whose domains may read the properties but not always /system/build.prop. */
void property_learn_release(void);
void property_detach(void);
/* What is attached, for the store to write to. */
struct property_dir *property_attached(void);

/*
 * The value, or `fallback` if it is unset or empty. It points into the shared memory and changes
 * with the property, so outside init use property_read for all but ro.* names.
 */
const char *property_get(const char *name, const char *fallback);
/* As Android reads them: 1, y, yes, on, true and 0, n, no, off, false; decimal or 0x numbers. */
bool property_get_bool(const char *name, bool fallback);
int64_t property_get_int(const char *name, int64_t fallback);
/* A value that was whole at some moment, held in `copy` unless it is long; NULL if unset. */
const char *property_read(const char *name, char copy[PROPERTY_VALUE_MAX]);

/* Visits each property that this process may read, in no particular order, up to an error. */
typedef struct error *property_visitor(void *context, const char *name, const char *value);
MUST_CHECK struct error *property_each(property_visitor *visit, void *context);

/* The SELinux context and the type that property_contexts gives a name; NULL before attaching. */
const char *property_context_of(const char *name);
const char *property_type_of(const char *name);

/* Replaces ${name}, ${name:-default} and $$ in `text`. An empty value with no default fails. */
MUST_CHECK struct error *property_expand(struct arena *arena, const char *text, char **expanded);
