/* Asks libsepol what the kernel would answer to a context. */
#include "bootcheck/root/labels.h"

#include <sepol/context.h>
#include <sepol/debug.h>

static void handle_release(sepol_handle_t **handle)
{
	if (*handle)
		sepol_handle_destroy(*handle);
}

/* Without one, libsepol prints its complaints. */
static sepol_handle_t *quiet_handle(void)
{
	sepol_handle_t *handle = sepol_handle_create();

	if (handle)
		sepol_msg_set_callback(handle, NULL, NULL);
	return handle;
}

struct error *labels_load(struct labels *labels, const struct buf *image)
{
	AUTO(handle_release) sepol_handle_t *handle = TRY_ALLOC(quiet_handle());
	sepol_policydb_t *policy;

	if (sepol_policydb_create(&policy) < 0)
		return error_no_memory();
	if (sepol_policydb_from_image(handle, image->data, image->size, policy) < 0) {
		/* libsepol has emptied it already. */
		free(policy);
		return error_new("libsepol cannot read the policy");
	}
	labels->policy = policy;
	return NULL;
}

struct error *labels_check(const struct labels *labels, const char *context)
{
	if (!labels->policy || !context)
		return NULL;

	AUTO(handle_release) sepol_handle_t *handle = TRY_ALLOC(quiet_handle());
	sepol_context_t *parsed = NULL;
	bool valid = sepol_context_from_string(handle, context, &parsed) >= 0 && parsed &&
		     sepol_context_check(handle, labels->policy, parsed) >= 0;

	sepol_context_free(parsed);
	return valid ? NULL
		     : error_fault("context-unknown", "the SELinux policy has no context %s",
				   context);
}

void labels_free(struct labels *labels)
{
	sepol_policydb_free(TAKE(labels->policy));
}
