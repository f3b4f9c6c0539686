/* Asks libsepol what the kernel would answer to a context. */
#include "bootcheck/root/labels.h"

#include <limits.h>
#include <sepol/context.h>
#include <sepol/debug.h>
#include <sepol/policydb/policydb.h>
#include <stdio.h>

#include "secondstage/selinux/selinux.h"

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

/* 0 if there is no such type. */
static uint16_t type_of(const struct labels *labels, const char *context)
{
	char name[NAME_MAX + 1];

	if (!labels->policy || sscanf(context, "%*[^:]:%*[^:]:%255[^:]", name) != 1)
		return 0;

	const type_datum_t *type = hashtab_search(labels->policy->p.p_types.table, name);

	return type ? (uint16_t)type->s.value : 0;
}

static const class_datum_t *process_class(const struct labels *labels)
{
	return hashtab_search(labels->policy->p.p_classes.table, "process");
}

static const avtab_datum_t *find_rule(const struct labels *labels, unsigned source, unsigned target,
				      uint16_t kind)
{
	const class_datum_t *class = process_class(labels);
	avtab_key_t key = { (uint16_t)source, (uint16_t)target,
			    class ? (uint16_t) class->s.value : 0, kind };

	return avtab_search(&labels->policy->p.te_avtab, &key);
}

bool labels_is_permissive(const struct labels *labels, const char *domain)
{
	uint16_t type = type_of(labels, domain);

	return !type || ebitmap_get_bit(&labels->policy->p.permissive_map, type);
}

struct error *labels_check_transition(const struct labels *labels, const char *domain,
				      const char *program, const char *label)
{
	uint16_t source = type_of(labels, domain), target = type_of(labels, label);

	if (!source || !target || find_rule(labels, source, target, AVTAB_TRANSITION))
		return NULL;
	return selinux_no_transition(program, label, domain);
}

/* A rule may name a type, or any of its attributes. */
static uint32_t allowed(const struct labels *labels, uint16_t source, uint16_t target)
{
	const ebitmap_t *attributes = labels->policy->p.type_attr_map;
	ebitmap_node_t *source_node, *target_node;
	unsigned from, to;
	uint32_t permissions = 0;

	ebitmap_for_each_positive_bit(&attributes[source - 1], source_node, from)
	{
		ebitmap_for_each_positive_bit(&attributes[target - 1], target_node, to)
		{
			const avtab_datum_t *rule =
				find_rule(labels, from + 1, to + 1, AVTAB_ALLOWED);

			permissions |= rule ? rule->data : 0;
		}
	}
	return permissions;
}

struct error *labels_check_entry(const struct labels *labels, const char *domain,
				 const char *target)
{
	uint16_t from = type_of(labels, domain), to = type_of(labels, target);

	if (!to || from == to || labels_is_permissive(labels, domain) || !process_class(labels))
		return NULL;

	const perm_datum_t *transition =
		hashtab_search(process_class(labels)->permissions.table, "transition");

	if (!transition || allowed(labels, from, to) >> (transition->s.value - 1) % 32 & 1)
		return NULL;

	struct error *error =
		error_fault("selinux-transition-denied",
			    "the policy does not let %s start a process as %s", domain, target);

	error_fix(error, "give the domain init_daemon_domain() or domain_trans()");
	return error;
}

void labels_free(struct labels *labels)
{
	sepol_policydb_free(TAKE(labels->policy));
}
