/* Compares partitions with their hash trees: the first block, or with --deep every one. */
#include "bootcheck/system/contents.h"

#include "avb/digest/contents.h"
#include "bootcheck/files/verified.h"
#include "common/str.h"

struct survey {
	struct check *check;
	struct map done; /* the names of partitions */
	struct buf absent;
	bool sampled;
};

static void survey_free(struct survey *survey)
{
	map_free(&survey->done);
	buf_free(&survey->absent);
}

bool contents_note(struct check *check, const struct avb_descriptor *hashtree, enum severity worst,
		   struct error *error)
{
	bool corrupt = error_is(error, "avb-block-corrupt");
	bool mismatch = corrupt || error_is(error, "avb-hash-mismatch") ||
			error_is(error, "avb-tree-damaged") || error_is(error, "avb-tree-zeroed");

	if (mismatch && str_equal(bootargs_get(&check->args, "androidboot.veritymode"), "logging"))
		worst = SEVERITY_WARNING;
	if (corrupt && hashtree && hashtree->fec_size) {
		error = error_context(error, "FEC may repair this");
		worst = SEVERITY_WARNING;
	}
	return check_note(check, worst, mismatch && hashtree ? hashtree->name : NULL, error);
}

static void compare(struct survey *survey, const struct avb_descriptor *hashtree,
		    struct image *partition, enum severity worst)
{
	AUTO(image_close) struct image *verified = NULL;
	struct check *check = survey->check;
	struct error *error = verified_open(hashtree, partition, &verified);

	survey->sampled |= !error;
	if (check->options.deep && (!error || error_is(error, "avb-block-corrupt"))) {
		error_free(error);
		error = avb_contents_verify(hashtree, partition);
	}
	contents_note(check, hashtree, worst, error);
}

/* Sets *first unless the partition has had its turn. */
static struct error *claim(struct survey *survey, const char *name, bool *first)
{
	*first = !map_get(&survey->done, name);
	return map_put(&survey->done, name, survey);
}

/* A mount's verdict says which tree counts, and that may not be the chain's. */
static struct error *survey_mounts(struct survey *survey)
{
	struct plan *plan = &survey->check->plan;

	vec_each(mount, &plan->mounts) {
		AUTO(image_close) struct image *image = NULL;
		bool first;

		if (!mount->entries->partition)
			continue;
		TRY(claim(survey, mount->entries->partition, &first));
		if (!mount->verdict.hashtree || mount->fault)
			continue;
		TRY(plan_open(plan, mount, &image));
		compare(survey, mount->verdict.hashtree, image, SEVERITY_STOPS);
	}
	return NULL;
}

static bool verity_is_disabled(const struct check *check)
{
	const struct avb_chain *chain = &check->trust.chain;

	return chain->count && (chain->links->vbmeta.flags & VBMETA_DISABLE_FLAGS);
}

static struct error *survey_described(struct survey *survey, const struct avb_descriptor *hashtree)
{
	struct check *check = survey->check;
	const char *slot =
		hashtree->flags & AVB_DO_NOT_USE_AB ? "" : bootargs_slot_suffix(&check->args);
	const char *name = TRY_ALLOC(arena_printf(&check->arena, "%s%s", hashtree->name, slot));
	AUTO(image_close) struct image *image = NULL;
	bool first;

	TRY(claim(survey, hashtree->name, &first));
	if (!first)
		return NULL;

	AUTO(error_release) struct error *error = storage_open(&check->storage, name, &image);

	if (error)
		buf_printf(&survey->absent, "%s%s", survey->absent.size ? ", " : "", name);
	else
		compare(survey, hashtree, image,
			verity_is_disabled(check) ? SEVERITY_WARNING
						  : check_unmounted_severity(check));
	return NULL;
}

static struct error *survey_vbmeta(struct survey *survey, const struct vbmeta *vbmeta)
{
	vec_each(descriptor, &vbmeta->descriptors)
		if (descriptor->tag == AVB_TAG_HASHTREE)
			TRY(survey_described(survey, descriptor));
	return NULL;
}

/* Files' own vbmetas speak for partitions of which neither the fstab nor the chain has spoken. */
static struct error *survey_vbmetas(struct survey *survey)
{
	struct check *check = survey->check;
	const struct avb_chain *chain = &check->trust.chain;

	if (verity_is_disabled(check) && !check->options.deep)
		return NULL;
	for (size_t i = 0; i < chain->count; i++)
		TRY(survey_vbmeta(survey, &chain->links[i].vbmeta));
	vec_each(input, &check->inputs)
		if ((*input)->has_vbmeta && (*input)->kind == INPUT_VBMETA && (*input)->used)
			TRY(survey_vbmeta(survey, &(*input)->vbmeta));
	vec_each(input, &check->inputs)
		if ((*input)->has_vbmeta && (*input)->kind == INPUT_PARTITION &&
		    (*input)->origin != INPUT_ON_DISK)
			TRY(survey_vbmeta(survey, &(*input)->vbmeta));
	return NULL;
}

struct error *check_contents(struct check *check)
{
	AUTO(survey_free) struct survey survey = { .check = check };

	if (check->storage.update_stops)
		return NULL;
	TRY(survey_mounts(&survey));
	TRY(survey_vbmetas(&survey));
	if (survey.absent.size)
		findings_unchecked(&check->findings, AVB_NOT_GIVEN, NULL,
				   "no image was given for the hash tree of %s",
				   buf_text(&survey.absent));
	if (survey.sampled && !check->options.deep)
		findings_unchecked(
			&check->findings, "contents-not-hashed", NULL,
			"only the blocks that were read are verified; --deep verifies all");
	return buf_check(&survey.absent);
}
