/* The parts of setting a property, for the code that loads them. Others use store.h. */
#pragma once

#include "common/bytes.h"
#include "secondstage/property/store.h"

/* Creates and attaches empty properties. Until then, or after a failure, every set fails. */
MUST_CHECK struct error *property_create(const char *dir, struct span info);
/* Undoes that in this process, and forgets the hooks. The files stay. */
void property_forget(void);

/* Whether the policy and the property's type allow the set. A NULL caller is init. */
MUST_CHECK struct error *property_permit(const struct property_caller *caller, const char *name,
					 const char *value);
/* Sets a property with no regard to its type, as Android does those that it derives. */
MUST_CHECK struct error *property_put(const char *name, const char *value);
/* From now on each persist.* set is saved in `dir`. */
MUST_CHECK struct error *property_save_to(const char *dir);

/* Sets what Android derives from the .prop files' properties. Failures are logged. */
void property_derive_all(void);
void property_derive_usb_config(void);
