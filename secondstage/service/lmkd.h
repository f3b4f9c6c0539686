/* Tells the low-memory killer, if there is one, of the services that have an oom_score_adjust. */
#pragma once

#include "secondstage/service/service.h"

/* The service must have a process. Neither call blocks. */
void lmkd_register(const struct service *service);
void lmkd_unregister(const struct service *service);
