/* Takes all of a plan's steps at once, for a check that mounts nothing. */
#include "avb/verity_table.h"
#include "fsmount/early/plan.h"

static struct error *decide_mount(struct plan *plan, struct plan_mount *mount,
				  const struct tree *tree)
{
	struct avb_verity_table table;

	TRY(plan_locate(plan, mount));
	TRY(plan_verify(plan, mount, tree));
	TRY(plan_inspect(plan, mount));
	if (!mount->verdict.hashtree)
		return NULL;
	return avb_verity_table(mount->verdict.hashtree, mount->entries->source, plan->args,
				&plan->arena, &table);
}

struct error *plan_make(struct plan *plan, const struct tree *tree, const struct tree *system)
{
	TRY(plan_start(plan));
	TRY(plan_preload_keys(plan, tree));
	if (system)
		TRY(plan_heed_system(plan, system));

	struct error *stop = plan_find_disks(plan);
	AUTO(error_release) struct error *no_super = plan_read_super(plan);

	if (!stop && no_super)
		stop = error_copy(no_super);
	vec_each(mount, &plan->mounts) {
		const struct tree *root = mount->role > PLAN_ROOT && system ? system : tree;
		struct error *fault;

		if (mount->skipped)
			continue;
		if (no_super && fstab_is_logical(mount->entries))
			fault = error_copy(no_super);
		else
			fault = decide_mount(plan, mount, root);
		if (fault)
			mount->fault = plan_blame(mount, fault);
		if (fault && !mount->optional && !stop)
			stop = error_copy(mount->fault);
	}
	return stop;
}
