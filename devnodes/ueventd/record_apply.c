/* Makes and removes the files that a record names, with their owners and SELinux labels. */
#include <sys/stat.h>

#include "common/android/release.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "devnodes/links.h"
#include "devnodes/node.h"
#include "devnodes/ueventd/record.h"
#include "devnodes/ueventd/rules.h"

static struct error *make_dir(const char *path, mode_t mode)
{
	TRY(label_create_for(path, S_IFDIR));
	int code = mkdir(path, mode) ? errno : 0;

	TRY(label_create_as(NULL));
	/* Another coldboot worker may have been first. */
	return code && code != EEXIST ? error_code(code, "cannot make %s", path) : NULL;
}

static struct error *make_labelled_parents(const char *path, mode_t mode)
{
	AUTO_FREE char *parent = TRY_ALLOC(strndup(path, (size_t)(str_basename(path) - path - 1)));

	if (!*parent || str_equal(parent, "/dev") || !access(parent, F_OK))
		return NULL;
	TRY(make_labelled_parents(parent, mode));
	return make_dir(parent, mode);
}

/*
 * The node is born with its group and label, since a program that watches the directory opens it at
 * once. It cannot be born with its owner, who lacks the right to make nodes.
 */
static struct error *make_as(const struct record *record, const char *path,
			     const struct ueventd_rule *rule, const char *context, bool *kept)
{
	gid_t own_group = rule->gid ? getegid() : 0;

	if (context)
		TRY(label_create_as(context));
	struct error *error = rule->gid && setegid(rule->gid)
				      ? error_errno("cannot take the group of %s", path)
				      : node_make(path, record->type | rule->mode, record->number,
						  make_labelled_parents, kept);

	if (rule->gid && setegid(own_group))
		log_failure(LEVEL_ERROR, error_errno("cannot leave the group of %s", path));
	if (context)
		log_failure(LEVEL_ERROR, label_create_as(NULL));
	return error;
}

/* With no rule for it, a node such as /dev/null keeps the mode and owner that its maker chose. */
static struct error *adopt_node(const char *path, const struct ueventd_rule *rule,
				const char *context)
{
	TRY(label_set(path, context));
	if (!rule)
		return NULL;
	TRY_SYS(chown(path, rule->uid,
		      release_has(TRAIT_UEVENTD_RESETS_GROUP) ? rule->gid : (gid_t)-1),
		"cannot set the owner of %s", path);
	if (release_has(TRAIT_UEVENTD_RESETS_MODE))
		TRY_SYS(chmod(path, rule->mode), "cannot set the mode of %s", path);
	return NULL;
}

static struct error *create_node(const struct ueventd_rc *rc, const struct record *record,
				 const char *path)
{
	static const struct ueventd_rule private = { .mode = NODE_DEFAULT_MODE };
	const struct ueventd_rule *rule = rules_for_node(rc, path, &record->links);
	const char *context = NULL;
	bool kept = false;

	TRY(label_lookup(path, &record->links, record->type, &context));
	TRY(make_labelled_parents(path, NODE_DIR_MODE));
	TRY(make_as(record, path, rule ? rule : &private, context, &kept));
	if (kept)
		return adopt_node(path, rule, context);
	if (rule && rule->uid)
		TRY_SYS(chown(path, rule->uid, rule->gid), "cannot set the owner of %s", path);
	return NULL;
}

static struct error *create_link(const struct record *record, const char *link, const char *target)
{
	bool labelled = release_has(TRAIT_UEVENTD_LABELS_LINKS);

	if (labelled) {
		TRY(make_labelled_parents(link, NODE_DIR_MODE));
		TRY(label_create_for(link, 0));
	}

	struct error *error = node_link(target, link, record->mapped, make_labelled_parents);

	if (labelled)
		log_failure(LEVEL_ERROR, label_create_as(NULL));
	return error;
}

struct error *record_create(const struct ueventd_rc *rc, const struct record *record)
{
	AUTO(arena_free) struct arena arena = { 0 };

	vec_each(node, &record->nodes)
		TRY(create_node(rc, record, *node));
	vec_each(link, &record->links)
		TRY(create_link(record, *link,
				TRY_ALLOC(links_target(*link, record->nodes.items[0], &arena))));
	return NULL;
}

/* Two devices can be given one name, and then it is the later one's. */
static struct error *remove_node(const struct record *record, const char *path)
{
	struct stat status;

	if (!stat(path, &status) && status.st_rdev != record->number)
		return NULL;
	return node_remove(path);
}

struct error *record_remove(const struct record *record, const struct record *successor)
{
	AUTO(arena_free) struct arena arena = { 0 };

	vec_each(link, &record->links)
		if (!successor || !strvec_has(&successor->links, *link))
			TRY(node_unlink(
				TRY_ALLOC(links_target(*link, record->nodes.items[0], &arena)),
				*link));
	vec_each(node, &record->nodes)
		if (!successor || !strvec_has(&successor->nodes, *node))
			TRY(remove_node(record, *node));
	return NULL;
}
