/* The `bootchart` command: samples /proc into /data/bootchart, on the event loop. */
#pragma once

#include "common/error.h"

/* Does nothing unless /data/bootchart/enabled exists. */
MUST_CHECK struct error *bootchart_start(void);
void bootchart_stop(void);
