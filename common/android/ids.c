/* Turns user and group names into numbers, from the same sources as bionic and in its order. */
#include "common/android/ids.h"

#include <ctype.h>

#include "common/android/ids_fixed.h"
#include "common/str.h"
#include "common/text.h"

#define IDS_PER_USER 100000
#define LAST_USER 1000
#define SHARED_GROUPS_START 50000
#define SHARED_GROUPS_COUNT 10000
#define OEM_START 2900
#define OEM_END 2999
#define OEM_SECOND_START 5000
#define OEM_SECOND_END 5999
#define OEM_LEGACY_END 9996
/* To setuid and chown, the number after this one means "leave it as it is". */
#define LAST_ID (UINT32_MAX - 1)

static const struct partition {
	const char *dir;
	const char *prefix; /* which every name in its files must have */
} partitions[] = {
	{ "/etc", "system_" },          { "/system/etc", "system_" },
	{ "/vendor/etc", "vendor_" },   { "/odm/etc", "odm_" },
	{ "/product/etc", "product_" }, { "/system_ext/etc", "system_ext_" },
};

/* What may follow "u0_": a letter, a number and a suffix. */
static const struct app_form {
	const char *letter;
	const char *suffix;
	uint32_t start;
	bool group_only;
} app_forms[] = {
	{ "a", "", 10000, false },    { "a", "_cache", 20000, true },
	{ "a", "_ext", 30000, true }, { "a", "_ext_cache", 40000, true },
	{ "i", "", 90000, false },
};

static const char *const names_of_every_user[] = {
	"system", "radio", "log", "nfc", "bluetooth", "shell", "secure_element", "network_stack",
};

static bool parse_id(const char *text, int base, uint32_t *id)
{
	uint64_t value;

	if (!str_to_u64(text, base, &value) || value > LAST_ID)
		return false;
	*id = (uint32_t)value;
	return true;
}

/* Reads the decimal number after `prefix` and returns what follows it, or NULL. */
static const char *number_after(const char *text, const char *prefix, uint32_t *number)
{
	const char *digits = str_after(text, prefix);

	if (!digits || !isdigit((unsigned char)*digits))
		return NULL;
	for (*number = 0; isdigit((unsigned char)*digits) && *number < IDS_PER_USER; digits++)
		*number = *number * 10 + (uint32_t)(*digits - '0');
	return *number < IDS_PER_USER ? digits : NULL;
}

static bool find_fixed(const char *name, uint32_t *id)
{
	for (const struct fixed_id *row = ids_fixed; *row->name; row++) {
		if (str_equal(row->name, name)) {
			*id = row->id;
			return true;
		}
	}
	return false;
}

static bool is_fixed(uint32_t id)
{
	for (const struct fixed_id *row = ids_fixed; *row->name; row++)
		if (row->id == id)
			return true;
	return false;
}

static bool find_listed(const struct map *names, const char *name, uint32_t *id)
{
	const uint32_t *listed = map_get(names, name);

	if (listed)
		*id = *listed;
	return listed != NULL;
}

static bool find_oem(const struct ids *ids, const char *name, uint32_t *id)
{
	if (!str_equal(number_after(name, "oem_", id), "") || *id < OEM_START)
		return false;
	if (ids->legacy_oem)
		return *id <= OEM_LEGACY_END && !is_fixed(*id);
	return *id <= OEM_END || (*id >= OEM_SECOND_START && *id <= OEM_SECOND_END);
}

static bool find_within_user(const char *name, bool group, uint32_t *id)
{
	for (size_t i = 0; i < ARRAY_SIZE(app_forms); i++) {
		const struct app_form *form = &app_forms[i];

		if ((group || !form->group_only) &&
		    str_equal(number_after(name, form->letter, id), form->suffix)) {
			*id += form->start;
			return *id < IDS_PER_USER;
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(names_of_every_user); i++)
		if (str_equal(name, names_of_every_user[i]))
			return find_fixed(name, id);
	return false;
}

static bool find_app(const char *name, bool group, uint32_t *id)
{
	uint32_t number = 0;

	if (group && str_equal(number_after(name, "all_a", &number), "")) {
		*id = SHARED_GROUPS_START + number;
		return number < SHARED_GROUPS_COUNT;
	}

	const char *rest = number_after(name, "u", &number);

	if (!rest || *rest != '_' || number > LAST_USER || !find_within_user(rest + 1, group, id))
		return false;
	*id += number * IDS_PER_USER;
	return true;
}

static bool find_assumed(const struct ids *ids, const char *name, uint32_t *id)
{
	*id = OEM_START;
	for (size_t i = 0; ids->assume_files && i < ARRAY_SIZE(partitions); i++)
		if (str_after(name, partitions[i].prefix))
			return true;
	return false;
}

static struct error *find(const struct ids *ids, const char *name, bool group, uint32_t *result)
{
	uint32_t id = 0;

	/* AOSP's init looks groups up as users, so rc files may rely on either file. */
	if (parse_id(name, 0, &id) || find_fixed(name, &id) ||
	    (group && find_listed(&ids->groups, name, &id)) ||
	    find_listed(&ids->users, name, &id) || find_oem(ids, name, &id) ||
	    find_app(name, group, &id) || find_assumed(ids, name, &id)) {
		*result = id;
		return NULL;
	}

	struct error *error = group ? error_fault("group-unknown", "unknown group '%s'", name)
				    : error_fault("user-unknown", "unknown user '%s'", name);

	error_fix(error,
		  "use a number, one of Android's names, or a vendor_ name in /vendor/etc/%s",
		  group ? "group" : "passwd");
	return error;
}

struct error *ids_user(const struct ids *ids, const char *name, uid_t *uid)
{
	return find(ids, name, false, uid);
}

struct error *ids_group(const struct ids *ids, const char *name, gid_t *gid)
{
	return find(ids, name, true, gid);
}

/* Both kinds of file start their lines with "name:password:number". */
static struct error *add_line(struct ids *ids, struct map *names, const struct text *text,
			      char *line)
{
	const char *name = strsep(&line, ":");
	uint32_t id = 0;

	strsep(&line, ":");
	if (!line || !parse_id(strsep(&line, ":"), 10, &id)) {
		text_warning(text, "the third field of '%s' is not an id; line skipped", name);
		return NULL;
	}
	if (map_get(names, name))
		return NULL;
	return map_put(names, name, TRY_ALLOC(arena_copy(&ids->arena, &id, sizeof(id))));
}

static struct error *add_file(struct ids *ids, struct map *names, const struct tree *tree,
			      const struct partition *partition, const char *file)
{
	const char *path = TRY_ALLOC(arena_printf(&ids->arena, "%s/%s", partition->dir, file));
	struct text text;

	if (!tree_has(tree, path))
		return NULL;

	struct error *error = text_from_tree(&text, &ids->arena, tree, path);

	if (error && error->code == ENOMEM)
		return error;
	/* Its names stay unknown, which must cost only the lines that use them. */
	if (log_failure(LEVEL_WARNING, error))
		return NULL;
	for (char *line; (line = text_statement(&text));)
		if (str_after(line, partition->prefix))
			TRY(add_line(ids, names, &text, line));
	return NULL;
}

struct error *ids_load(struct ids *ids, const struct tree *tree)
{
	for (size_t i = 0; i < ARRAY_SIZE(partitions); i++) {
		TRY(add_file(ids, &ids->users, tree, &partitions[i], "passwd"));
		TRY(add_file(ids, &ids->groups, tree, &partitions[i], "group"));
	}
	return NULL;
}

void ids_free(struct ids *ids)
{
	map_free(&ids->users);
	map_free(&ids->groups);
	arena_free(&ids->arena);
}
