/* A script over the test's directory, with properties that the test sets. */
#pragma once

#include "secondstage/rc/script.h"
#include "tests/unit/unit.h"

#define MAIN_RC "system/etc/init/hw/init.rc"

/* Forgets all properties. */
void rc_fixture_open(struct rc_script *script);
/* Both strings are kept. */
void rc_fixture_set(const char *name, const char *value);
void rc_fixture_parse(struct rc_script *script, const char *name, const char *content);
