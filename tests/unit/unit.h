/* What every unit test includes: cmocka, registration by TEST(), and checks on errors and logs. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/bytes.h"
#include "common/str.h"
#include "common/tree.h"

/* cmocka's checks do not tell analysers that a failure never returns. */
#ifdef __clang_analyzer__
#undef assert_true
#undef assert_non_null
#define assert_true(condition) ((condition) ? (void)0 : abort())
#define assert_non_null(pointer) assert_true((pointer) != NULL)
#endif

void unit_register(const char *name, void (*test)(void **state));

#define TEST(name)                                                                                 \
	static void test_##name(void **state);                                                     \
	__attribute__((constructor)) static void register_##name(void)                             \
	{                                                                                          \
		unit_register(#name, test_##name);                                                 \
	}                                                                                          \
	static void test_##name(UNUSED void **state)

bool unit_succeeded(struct error *error);
bool unit_failed_with(struct error *error, const char *text);
bool unit_contains(const char *whole, const char *part);

#define assert_ok(call) assert_true(unit_succeeded(call))
/* `text` is part of the error's description, or its id. */
#define assert_fails(call, text) assert_true(unit_failed_with(call, text))
#define assert_contains(whole, part) assert_true(unit_contains(whole, part))

/* What was logged since the test began, a line each, with "file:line: " where there is one. */
const char *unit_log(void);
void unit_log_clear(void);

/*
 * The path of `name` in a directory that is empty when a test begins. It lasts until the test ends.
 */
const char *unit_path(const char *name);
/* These create the directories on the way, and return unit_path(name). */
const char *unit_write(const char *name, const char *text);
const char *unit_write_bytes(const char *name, const void *data, size_t size);
/* That directory as a root. */
const struct tree *unit_tree(void);

/* Makes the system that release until the test ends. A test begins with none stated. */
void unit_release(const char *sdk, const char *build_id);

/* Random values, the same in each run of a test. Text and bytes last until the test ends. */
uint32_t unit_pick(uint32_t bound);
uint64_t unit_pick_wide(void);
const char *unit_pick_text(const char *letters, size_t length);
struct span unit_pick_bytes(size_t size);
