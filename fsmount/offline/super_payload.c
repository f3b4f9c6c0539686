/* Lays out a payload's groups as update_engine would in an empty super. */
#include "fsmount/offline/super_payload.h"

#include "common/str.h"
#include "fsmount/offline/super_build.h"

#define METADATA_SIZE (512 * KIB)
#define BLOCK_SIZE 4096

/* A partial update lists partitions that it leaves as they are; those get no size. */
static struct error *request_partition(const struct payload *payload, const char *group,
				       const char *name, struct super_request *request)
{
	struct super_request_partition wanted = { name, group, SUPER_READONLY, 0, NULL };

	vec_each(partition, &payload->partitions)
		if (str_equal(partition->name, name))
			wanted.size = partition->size;
	return vec_push(&request->partitions, wanted);
}

struct error *super_from_payload(const struct payload *payload, struct super *super)
{
	AUTO(super_request_free)
	struct super_request request = { SUPER_DEFAULT_NAME, METADATA_SIZE, 1, BLOCK_SIZE,
					 .virtual_ab = payload->virtual_ab };

	TRY(vec_push(&request.devices,
		     (struct super_request_device){ SUPER_DEFAULT_NAME, .alignment = MIB }));
	vec_each(group, &payload->groups) {
		TRY(vec_push(&request.groups,
			     (struct super_request_group){ group->name, group->max_size }));
		vec_each(name, &group->partitions)
			TRY(request_partition(payload, group->name, *name, &request));
	}
	TRY_IN(super_plan(&request, super), "%s", payload->image->name);
	super->geometry.empty = true;
	return NULL;
}
