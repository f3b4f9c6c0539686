/* The rc files of mounted APEXes, of which each release reads the version that suits it. */
#pragma once

#include "secondstage/rc/script.h"

#define RC_APEX_DIR "/apex"
#define RC_BOOTSTRAP_APEX_DIR "/bootstrap-apex"
#define RC_LINKERCONFIG "/apex/com.android.runtime/bin/linkerconfig"

/* Appends the names of the APEXes mounted in `dir`, which need not exist. */
MUST_CHECK struct error *rc_apex_list(const struct tree *tree, const char *dir, struct arena *arena,
				      struct strvec *names);
/* Adds /apex/NAME/etc/BASE.rc or BASE.NNrc. Unless `bootstrap`, it skips the bootstrap APEXes. */
MUST_CHECK struct error *rc_apex_import(struct rc_script *script, bool bootstrap);
/* The same for one APEX. One that is not mounted has no scripts. */
MUST_CHECK struct error *rc_apex_import_one(struct rc_script *script, const char *name);
