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

struct folder {
	char *path;
	mode_t mode;
	uid_t uid;
	gid_t gid;
	enum encryption encryption;
	bool encryption_given;
	const char *key; /* NULL for the default */
};

/* Without repeated or final slashes, a folder right under /data is easy to tell. */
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

static struct error *parse_option(struct folder *folder, const char *word)
{
	if (!folder->key && (str_equal(word, "key=ref") || str_equal(word, "key=per_boot_ref"))) {
		folder->key = str_after(word, "key=");
		return NULL;
	}
	for (size_t i = 0; !folder->encryption_given && i < ARRAY_SIZE(encryption_options); i++) {
		if (str_equal(word, encryption_options[i])) {
			folder->encryption = (enum encryption)i;
			folder->encryption_given = true;
			return NULL;
		}
	}
	return rc_bad_argument("the option \"%s\" is unknown or repeated", word);
}

static struct error *parse_folder(struct rc_call *call, struct folder *folder)
{
	*folder = (struct folder){ .mode = 0755, .uid = (uid_t)-1, .gid = (gid_t)-1 };
	folder->path = TRY_ALLOC(arena_strdup(&call->arena, rc_argument(call, 1)));
	tidy_slashes(folder->path);
	folder->encryption = default_encryption(rc_argument(call, 1), folder->path);
	if (rc_argument(call, 2))
		TRY(rc_parse_mode(rc_argument(call, 2), &folder->mode));
	if (rc_argument(call, 3))
		TRY(ids_user(&call->script->ids, rc_argument(call, 3), &folder->uid));
	if (rc_argument(call, 4))
		TRY(ids_group(&call->script->ids, rc_argument(call, 4), &folder->gid));
	for (size_t i = FIRST_OPTION; i < call->words.count; i++)
		TRY(parse_option(folder, rc_argument(call, i)));
	if (folder->key && folder->encryption == ENCRYPT_NONE)
		return rc_bad_argument("key=%s is given for a folder with no encryption",
				       folder->key);
	return NULL;
}

struct error *rc_check_mkdir(struct rc_call *call)
{
	struct folder folder;

	return parse_folder(call, &folder);
}

/* Only what differs is changed, so that a folder on a read-only filesystem is no failure. */
static struct error *set_attributes(const struct folder *folder, const struct stat *status)
{
	bool new_owner = (folder->uid != (uid_t)-1 && folder->uid != status->st_uid) ||
			 (folder->gid != (gid_t)-1 && folder->gid != status->st_gid);

	if (new_owner)
		TRY_SYS(lchown(folder->path, folder->uid, folder->gid),
			"cannot change the owner of %s", folder->path);
	if (new_owner || (status->st_mode & RC_MODE_BITS) != folder->mode)
		TRY_IN(file_set_mode(folder->path, folder->mode), "cannot change the mode");
	return NULL;
}

static int remove_below_top(const char *path, UNUSED const struct stat *status, UNUSED int kind,
			    struct FTW *place)
{
	return place->level ? remove(path) : 0;
}

static struct error *encrypt_folder(const struct folder *folder)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct encryption_key key;

	TRY(encryption_key_load(&key, &arena, folder->key ? folder->key : "ref"));

	struct error *error = encryption_protect(folder->path, &key);

	if (!error_is(error, "encryption-conflict") ||
	    folder->encryption != ENCRYPT_DELETE_IF_NECESSARY)
		return error;
	log_failure(LEVEL_INFO, error);
	TRY(mount_may_destroy("empty it"));
	log_info("emptying %s", folder->path);
	TRY_SYS(nftw(folder->path, remove_below_top, WALK_DESCRIPTORS,
		     FTW_DEPTH | FTW_PHYS | FTW_MOUNT),
		"cannot empty %s", folder->path);
	return encryption_protect(folder->path, &key);
}

/* Android's own init.rc asks this of dozens of folders, whatever the device's fstab says. */
static void warn_once_of_plain_data(const struct rc_call *call, const struct folder *folder)
{
	static bool warned;

	if (folder->encryption_given && !warned) {
		log_at(LEVEL_WARNING, call->file, call->line,
		       "%s and later folders are not encrypted: /data has no fileencryption= flag",
		       folder->path);
		warned = true;
	}
}

/* A wipe is offered only if the data is at fault, since nothing else would be mended by it. */
static struct error *judge_failure(struct rc_call *call, const struct folder *folder,
				   struct error *error)
{
	bool conflict = error_is(error, "encryption-conflict");

	/* A missing key file must not pass for a missing optional path. */
	error->code = 0;
	error = error_name(error_context(error, "%s is not encrypted", folder->path),
			   "rc-encryption-failed");
	if (folder->encryption == ENCRYPT_ATTEMPT && !error_is(error, "encryption-setting-unknown"))
		return error;
	if (!conflict)
		return recovery_stop_after(call, error);
	snprintf(call->result.recovery_reason, sizeof(call->result.recovery_reason),
		 "set_policy_failed:%s", folder->path);
	return error;
}

static struct error *apply_encryption(struct rc_call *call, const struct folder *folder)
{
	if (folder->encryption == ENCRYPT_NONE)
		return NULL;
	if (!encryption_in_use()) {
		warn_once_of_plain_data(call, folder);
		return NULL;
	}

	struct error *error = encrypt_folder(folder);

	return error ? judge_failure(call, folder, error) : NULL;
}

struct error *rc_mkdir(struct rc_call *call)
{
	struct folder folder;
	struct stat status;

	TRY(parse_folder(call, &folder));
	TRY(label_make_folder(folder.path, folder.mode));
	TRY_SYS(lstat(folder.path, &status), "%s", folder.path);
	if (!S_ISDIR(status.st_mode))
		return error_code(ENOTDIR, "%s", folder.path);

	AUTO(error_release) struct error *error = set_attributes(&folder, &status);

	/* AOSP gives up here and so destroys nothing, but a new directory must not stay in the
	 * clear. */
	if (error && folder.encryption != ENCRYPT_NONE)
		folder.encryption = ENCRYPT_ATTEMPT;
	TRY(apply_encryption(call, &folder));
	return TAKE(error);
}
