/* `on` sections: their triggers and commands, and the script's index from triggers to actions. */
#pragma once

#include "secondstage/rc/script.h"

/* The key in by_property under which every action without an event is listed. */
#define RC_ALL_PROPERTIES ""

/* Adds an action from `on TRIGGER [&& TRIGGER]...`. It keeps the strings of `words`. */
MUST_CHECK struct error *rc_action_begin(struct rc_script *script,
					 const struct service_origin *origin,
					 const struct strvec *words, struct rc_action **action);
MUST_CHECK struct error *rc_action_add_command(struct rc_script *script, struct rc_action *action,
					       unsigned line, const struct strvec *words);
/*
 * The actions of the files under `dir` match no more events. Those that have
 * matched still run.
 */
void rc_actions_retire(struct rc_script *script, const char *dir);
