/* mkdir PATH [MODE [OWNER [GROUP [encryption=ACTION] [key=KEY]]]] */
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "fsmount/late/mount_all.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/encryption.h"
#include "secondstage/rc/recovery.h"

#define FIRST_OPTION 5
#define WALK_DESCRIPTORS 16

enum encryption {
	ENCRYPT_NONE,
	ENCRYPT_REQUIRE,
	ENCRYPT_ATTEMPT,
	ENCRYPT_DELETE_IF_NECESSARY
};

static const char *const encryption_options[] = {
	[ENCRYPT_NONE] = "encryption=None",
	[ENCRYPT_REQUIRE] = "encryption=Require",
	[ENCRYPT_ATTEMPT] = "encryption=Attempt",
	[ENCRYPT_DELETE_IF_NECESSARY] = "encryption=DeleteIfNecessary",
};

/* What Android 13 and older do, under /data, where a script does not say. */
static const struct {
	const char *name;
	enum encryption encryption;
} inferred[] = {
	{ "lost+found", ENCRYPT_NONE },
	{ "system_ce", ENCRYPT_NONE },
	{ "system_de", ENCRYPT_NONE },
	{ "misc_ce", ENCRYPT_NONE },
	{ "misc_de", ENCRYPT_NONE },
	{ "vendor_ce", ENCRYPT_NONE },
	{ "vendor_de", ENCRYPT_NONE },
	{ "media", ENCRYPT_NONE },
	{ "data", ENCRYPT_NONE },
	{ "user", ENCRYPT_NONE },
	{ "user_de", ENCRYPT_NONE },
	{ "apex", ENCRYPT_NONE },
	{ "preloads", ENCRYPT_NONE },
	{ "app-staging", ENCRYPT_NONE },
	{ "gsi", ENCRYPT_NONE },
	{ "media/obb", ENCRYPT_ATTEMPT },
	{ "rollback", ENCRYPT_DELETE_IF_NECESSARY },
	{ "rollback-observer", ENCRYPT_DELETE_IF_NECESSARY },
};

struct dir {
	char *path;
	mode_t mode;
	uid_t uid;
	gid_t gid;
	enum encryption encryption;
	bool encryption_given;
	const char *key; /* NULL for the default */
};

/* Without repeated or final slashes, a directory right under /data is easy to tell. */
static void tidy_slashes(char *path)
{
	char *out = path;

	for (const char *in = path; *in; in++)
		if (*in != '/' || (in[1] != '/' && (in[1] || out == path)))
			*out++ = *in;
	*out = '\0';
}

/* Android 13 and older go by the path as it is written, so a final slash means no encryption. */
static enum encryption default_encryption(const char *written, const char *tidied)
{
	bool by_name = release_has(TRAIT_MKDIR_INFERS_ENCRYPTION);
	const char *name = str_after(by_name ? written : tidied, "/data/");

	for (size_t i = 0; by_name && i < ARRAY_SIZE(inferred); i++)
		if (str_equal(name, inferred[i].name))
			return inferred[i].encryption;
	return name && *name && !strchr(name, '/') ? ENCRYPT_REQUIRE : ENCRYPT_NONE;
}

static struct error *parse_option(struct dir *dir, const char *word)
{
	if (!dir->key && (str_equal(word, "key=ref") || str_equal(word, "key=per_boot_ref"))) {
		dir->key = str_after(word, "key=");
		return NULL;
	}
	for (size_t i = 0; !dir->encryption_given && i < ARRAY_SIZE(encryption_options); i++) {
		if (str_equal(word, encryption_options[i])) {
			dir->encryption = (enum encryption)i;
			dir->encryption_given = true;
			return NULL;
		}
	}
	return rc_bad_argument("the option \"%s\" is unknown or repeated", word);
}

static struct error *parse_dir(struct rc_call *call, struct dir *dir)
{
	*dir = (struct dir){ .mode = 0755, .uid = (uid_t)-1, .gid = (gid_t)-1 };
	dir->path = TRY_ALLOC(arena_strdup(&call->arena, rc_argument(call, 1)));
	tidy_slashes(dir->path);
	dir->encryption = default_encryption(rc_argument(call, 1), dir->path);
	if (rc_argument(call, 2))
		TRY(rc_parse_mode(rc_argument(call, 2), &dir->mode));
	if (rc_argument(call, 3))
		TRY(ids_user(&call->script->ids, rc_argument(call, 3), &dir->uid));
	if (rc_argument(call, 4))
		TRY(ids_group(&call->script->ids, rc_argument(call, 4), &dir->gid));
	for (size_t i = FIRST_OPTION; i < call->words.count; i++)
		TRY(parse_option(dir, rc_argument(call, i)));
	if (dir->key && dir->encryption == ENCRYPT_NONE)
		return rc_bad_argument("key=%s is given for a directory with no encryption",
				       dir->key);
	return NULL;
}

struct error *rc_check_mkdir(struct rc_call *call)
{
	struct dir dir;

	return parse_dir(call, &dir);
}

/* Only what differs is changed, so that a directory on a read-only filesystem is no failure. */
static struct error *set_attributes(const struct dir *dir, const struct stat *status)
{
	bool new_owner = (dir->uid != (uid_t)-1 && dir->uid != status->st_uid) ||
			 (dir->gid != (gid_t)-1 && dir->gid != status->st_gid);

	if (new_owner)
		TRY_SYS(lchown(dir->path, dir->uid, dir->gid), "cannot change the owner of %s",
			dir->path);
	if (new_owner || (status->st_mode & RC_MODE_BITS) != dir->mode)
		TRY_IN(file_set_mode(dir->path, dir->mode), "cannot change the mode");
	return NULL;
}

static int remove_below_top(const char *path, UNUSED const struct stat *status, UNUSED int kind,
			    struct FTW *place)
{
	return place->level ? remove(path) : 0;
}

static struct error *encrypt_dir(const struct dir *dir)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct encryption_key key;

	TRY(encryption_key_load(&key, &arena, dir->key ? dir->key : "ref"));

	struct error *error = encryption_protect(dir->path, &key);

	if (!error_is(error, "encryption-conflict") ||
	    dir->encryption != ENCRYPT_DELETE_IF_NECESSARY)
		return error;
	log_failure(LEVEL_INFO, error);
	TRY(mount_may_destroy("empty it"));
	log_info("emptying %s", dir->path);
	TRY_SYS(nftw(dir->path, remove_below_top, WALK_DESCRIPTORS,
		     FTW_DEPTH | FTW_PHYS | FTW_MOUNT),
		"cannot empty %s", dir->path);
	return encryption_protect(dir->path, &key);
}

/* Android's own init.rc asks this of dozens of directories, whatever the device's fstab says. */
static void warn_once_of_plain_data(const struct rc_call *call, const struct dir *dir)
{
	static bool warned;

	if (dir->encryption_given && !warned) {
		log_at(LEVEL_WARNING, call->file, call->line,
		       "%s and later directories are not encrypted: /data has no fileencryption= "
		       "flag",
		       dir->path);
		warned = true;
	}
}

/* A wipe is offered only if the data is at fault, since nothing else would be mended by it. */
static struct error *judge_failure(struct rc_call *call, const struct dir *dir, struct error *error)
{
	bool conflict = error_is(error, "encryption-conflict");

	/* A missing key file must not pass for a missing optional path. */
	error->code = 0;
	error = error_name(error_context(error, "%s is not encrypted", dir->path),
			   "rc-encryption-failed");
	if (dir->encryption == ENCRYPT_ATTEMPT && !error_is(error, "encryption-setting-unknown"))
		return error;
	if (!conflict)
		return recovery_stop_after(call, error);
	snprintf(call->result.recovery_reason, sizeof(call->result.recovery_reason),
		 "set_policy_failed:%s", dir->path);
	return error;
}

static struct error *apply_encryption(struct rc_call *call, const struct dir *dir)
{
	if (dir->encryption == ENCRYPT_NONE)
		return NULL;
	if (!encryption_in_use()) {
		warn_once_of_plain_data(call, dir);
		return NULL;
	}

	struct error *error = encrypt_dir(dir);

	return error ? judge_failure(call, dir, error) : NULL;
}

struct error *rc_mkdir(struct rc_call *call)
{
	struct dir dir;
	struct stat status;

	TRY(parse_dir(call, &dir));
	TRY(label_make_dir(dir.path, dir.mode));
	TRY_SYS(lstat(dir.path, &status), "%s", dir.path);
	if (!S_ISDIR(status.st_mode))
		return error_code(ENOTDIR, "%s", dir.path);

	AUTO(error_release) struct error *error = set_attributes(&dir, &status);

	/* AOSP gives up here and so destroys nothing, but a new directory must not stay in the
	 * clear. */
	if (error && dir.encryption != ENCRYPT_NONE)
		dir.encryption = ENCRYPT_ATTEMPT;
	TRY(apply_encryption(call, &dir));
	return TAKE(error);
}
