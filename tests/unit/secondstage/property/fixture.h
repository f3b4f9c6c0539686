/* A system in the test's directory, for the tests of properties. */
#pragma once

#include "secondstage/property/setter.h"
#include "tests/unit/unit.h"

#define PLATFORM_CONTEXTS "system/etc/selinux/plat_property_contexts"

/* Forgets any earlier properties, and boots new ones from the files written so far. */
void boot_properties(const char *cmdline);
/* Where the last boot put them. */
const char *properties_dir(void);
/* Sleeps on the futexes that bionic does. False if nothing wakes it for two minutes. */
bool await_property(const char *name, const char *value);
/* As fork, but the child cannot outlive a test program that fails. */
pid_t fork_bound(void);

#define assert_property(name, value) assert_string_equal(property_get(name, "(unset)"), value)
