/* Puts what a check has worked out into JSON, from which the text is printed too. */
#include "bootcheck/boot/describe.h"

#include "common/str.h"
#include "fsmount/block/logical.h"

typedef struct error *filler(const struct check *check, json_t *array);

static json_t *arch_json(enum arch arch)
{
	return arch == ARCH_UNKNOWN ? json_null() : json_string(arch_name(arch));
}

static struct error *fill_inputs(const struct check *check, json_t *array)
{
	vec_each(each, &check->inputs) {
		const struct input *input = *each;

		if (input->origin == INPUT_ON_DISK || (input->kind <= INPUT_BLANK && !input->used))
			continue;
		TRY(json_push(array,
			      json_pack("{s:o, s:s, s:o}", "file", json_text(input->image->name),
					"kind", input_kind_name(input->kind), "partition",
					json_text(input->partition))));
	}
	return NULL;
}

static struct error *fill_ramdisks(const struct check *check, json_t *array)
{
	vec_each(layer, &check->rootfs.layers)
		TRY(json_push(array, json_text((*layer)->name)));
	return NULL;
}

static json_t *partition_json(const char *name, uint64_t size)
{
	return json_pack("{s:o, s:o}", "name", json_text(name), "size", json_u64(size));
}

static struct error *fill_partitions(const struct check *check, json_t *array)
{
	vec_each(input, &check->inputs)
		if ((*input)->origin == INPUT_ON_DISK)
			TRY(json_push(array,
				      partition_json((*input)->partition, (*input)->image->size)));
	return NULL;
}

static struct error *fill_slot(struct image *holder, uint32_t slot, json_t *array)
{
	AUTO(super_free) struct super super = { 0 };
	AUTO(error_release) struct error *error = super_read(holder, slot, &super);
	json_auto_t *partitions = TRY_ALLOC(json_array());

	for (size_t i = 0; !error && i < super.partition_count; i++)
		if (logical_is_mapped(&super.partitions[i]))
			TRY(json_push(partitions, partition_json(super.partitions[i].name,
								 super.partitions[i].size)));
	return json_push(array, json_pack("{s:i, s:b, s:O}", "slot", (int)slot, "readable", !error,
					  "partitions", partitions));
}

static struct error *fill_slots(const struct check *check, json_t *array)
{
	const struct input *holder = check->storage.holder;
	struct super_geometry geometry = { 0 };
	AUTO(error_release)
	struct error *error = holder ? super_read_geometry(holder->image, &geometry) : NULL;

	for (uint32_t slot = 0; holder && !error && slot < geometry.slot_count; slot++)
		TRY(fill_slot(holder->image, slot, array));
	return NULL;
}

static json_t *link_json(const struct avb_chain *chain, const struct avb_link *link);

static json_t *descriptor_json(const struct avb_chain *chain,
			       const struct avb_descriptor *descriptor)
{
	static const char *const kinds[] = {
		[AVB_TAG_HASHTREE] = "hashtree", [AVB_TAG_HASH] = "hash", [AVB_TAG_CHAIN] = "chain"
	};
	const struct avb_link *child = NULL;

	for (size_t i = 1; i < chain->count; i++)
		if (chain->links[i].from == descriptor)
			child = &chain->links[i];
	return json_pack("{s:o, s:s, s:o, s:o}", "partition", json_text(descriptor->name), "kind",
			 kinds[descriptor->tag], "hash", json_text(descriptor->hash_name), "vbmeta",
			 child ? link_json(chain, child) : json_null());
}

static json_t *link_json(const struct avb_chain *chain, const struct avb_link *link)
{
	const struct vbmeta *vbmeta = &link->vbmeta;
	json_auto_t *descriptors = json_array();
	char id[AVB_KEY_ID_SIZE];

	vec_each(descriptor, &vbmeta->descriptors)
		if (avb_descriptor_names_partition(descriptor) &&
		    json_array_append_new(descriptors, descriptor_json(chain, descriptor)))
			return NULL;
	return json_pack("{s:o, s:s, s:s?, s:b, s:I, s:O}", "partition", json_text(link->partition),
			 "algorithm", vbmeta->algorithm->name, "key",
			 vbmeta->public_key.size ? avb_key_id(vbmeta->public_key, id) : NULL,
			 "sound", !link->fault, "flags", (json_int_t)vbmeta->flags, "descriptors",
			 descriptors);
}

static json_t *trust_json(const struct check *check)
{
	const struct avb_chain *chain =
		check->trust.chain.count ? &check->trust.chain : &check->plan.trust.chain;

	return chain->count ? link_json(chain, chain->links) : json_null();
}

static const char *outcome_of(const struct plan_mount *mount)
{
	if (mount->skipped)
		return "skipped";
	if (!mount->fault)
		return "mounted";
	return error_is(mount->fault, AVB_NOT_GIVEN) ? "not checked"
	       : mount->optional                     ? "left out"
						     : "fails";
}

static struct error *fill_mounts(const struct check *check, json_t *array)
{
	static const char *const bases[] = {
		[AVB_BASIS_NONE] = NULL,       [AVB_BASIS_DISABLED] = "disabled",
		[AVB_BASIS_CHAIN] = "chain",   [AVB_BASIS_KEY] = "key",
		[AVB_BASIS_DIGEST] = "digest", [AVB_BASIS_UNLOCKED] = "unlocked",
	};

	vec_each(mount, &check->plan.mounts)
		TRY(json_push(array,
			      json_pack("{s:o, s:o, s:s?, s:o, s:s?, s:s}", "target",
					json_text(mount->entries->target), "source",
					json_text(mount->entries->source), "filesystem",
					mount->fs.type, "size",
					mount->fs.size ? json_u64(mount->fs.size) : json_null(),
					"verity", bases[mount->verdict.basis], "outcome",
					outcome_of(mount))));
	return NULL;
}

static json_t *list_of(const struct check *check, filler *fill)
{
	json_auto_t *array = json_array();
	AUTO(error_release) struct error *error = array ? fill(check, array) : NULL;

	return error ? NULL : json_incref(array);
}

static json_t *kernel_json(const struct check *check)
{
	const struct kernel *kernel = &check->kernel;

	if (!check->kernel_source)
		return json_null();
	return json_pack("{s:o, s:o, s:o, s:o, s:b, s:o}", "source",
			 json_text(check->kernel_source), "arch", arch_json(kernel->arch),
			 "release", json_text(kernel->release), "vermagic",
			 json_text(kernel->vermagic), "config", kernel->config != NULL, "symbols",
			 json_u64(kernel->exports.count));
}

static json_t *mode_json(const struct check *check)
{
	if (!check->has_ramdisk || check->other_init)
		return json_null();
	return json_pack("{s:s, s:s}", "name", check->mode.name, "reason", check->mode.reason);
}

static json_t *program_json(const struct check *check, const struct program *program)
{
	bool comparable = program->arch != ARCH_UNKNOWN && check->kernel.arch != ARCH_UNKNOWN;

	if (!program->path)
		return json_null();
	return json_pack("{s:o, s:o, s:b, s:o, s:o, s:o}", "path", json_text(program->path),
			 "source", json_text(program->source), "read", program->read, "arch",
			 arch_json(program->arch), "interpreter", json_text(program->interpreter),
			 "suits_kernel",
			 comparable ? json_boolean(arch_runs(check->kernel.arch, program->arch))
				    : json_null());
}

struct error *describe_boot(const struct check *check, json_t *boot)
{
	const char *dir = check->modules.dir;

	TRY(json_put(boot, "inputs", list_of(check, fill_inputs)));
	TRY(json_put(boot, "passed_over", json_texts(&check->inputs.passed_over)));
	TRY(json_put(boot, "slot", json_text(bootargs_slot_suffix(&check->args))));
	TRY(json_put(boot, "locked", json_boolean(!bootargs_unlocked(&check->args))));
	TRY(json_put(boot, "assumptions", json_texts(&check->assumptions)));
	TRY(json_put(boot, "kernel", kernel_json(check)));
	TRY(json_put(boot, "ramdisks", list_of(check, fill_ramdisks)));
	TRY(json_put(boot, "init", program_json(check, &check->init)));
	TRY(json_put(boot, "mode", mode_json(check)));
	TRY(json_put(boot, "module_folder", json_text(*dir ? dir : NULL)));
	TRY(json_put(boot, "modules", json_texts(&check->modules_loaded)));
	TRY(json_put(boot, "fstab", json_text(check->has_fstab ? check->fstab.origin : NULL)));
	TRY(json_put(boot, "partitions", list_of(check, fill_partitions)));
	TRY(json_put(boot, "super_slots", list_of(check, fill_slots)));
	TRY(json_put(boot, "trust", trust_json(check)));
	TRY(json_put(boot, "mounts", list_of(check, fill_mounts)));
	return json_put(boot, "next_init", program_json(check, &check->next_init));
}
