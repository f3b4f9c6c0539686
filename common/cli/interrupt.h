/* Puts off signals during writes that must not stop half way. They take effect afterwards. */
#pragma once

#include "common/base.h"

/* Use as `AUTO(interrupt_release) bool held = interrupt_hold();` on one thread. Holds nest. */
bool interrupt_hold(void);
void interrupt_release(bool *held);
