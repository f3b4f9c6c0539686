/* Chooses, verifies and unpacks SEPolicy.zip. */
#include "secondstage/selinux/apex_policy.h"

#include <fcntl.h>
#include <limits.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/label/context_files.h"
#include "secondstage/selinux/certificate.h"
#include "secondstage/selinux/zip.h"

#define UPDATE "/metadata/sepolicy/SEPolicy.zip"
#define ORIGINAL "/system/etc/selinux/apex/SEPolicy.zip"
#define CERTIFICATE "/system/etc/selinux/com.android.sepolicy.cert-release.der"
#define FILE_SIZE_MAX (16 * MIB)

static const char *const installed[] = { "apex_file_contexts", "apex_property_contexts",
					 "apex_service_contexts", "apex_seapp_contexts",
					 "apex_test" };

static struct span span_of(const struct buf *buf)
{
	return (struct span){ buf->data, buf->size };
}

/* Nothing vouches for /metadata, and opening a FIFO there would hang the boot. */
static struct error *read_regular(const struct tree *tree, const char *path, struct buf *out)
{
	enum tree_kind kind;

	TRY(tree_kind(tree, path, &kind));
	if (kind == TREE_OTHER)
		return error_new("%s is not a regular file", path);
	return tree_read(tree, path, FILE_SIZE_MAX, out);
}

static struct error *read_update(const struct tree *tree, struct buf *archive)
{
	AUTO(buf_free) struct buf certificate = { 0 };
	AUTO(buf_free) struct buf signature = { 0 };

	TRY(read_regular(tree, CERTIFICATE, &certificate));
	TRY(read_regular(tree, UPDATE ".sig", &signature));
	TRY(read_regular(tree, UPDATE, archive));
	return certificate_verify(span_of(&certificate), span_of(archive), span_of(&signature));
}

/* It needs no signature, since it lies on the same partition as the certificate. */
static struct error *read_original(const struct tree *tree, struct buf *archive)
{
	return read_regular(tree, ORIGINAL, archive);
}

static const struct source {
	const char *path;
	struct error *(*read)(const struct tree *tree, struct buf *archive);
} sources[] = { { UPDATE, read_update }, { ORIGINAL, read_original } };

static struct error *read_source(const struct source *source, const struct tree *tree,
				 struct buf *archive)
{
	TRY_IN(source->read(tree, archive) ?: zip_check(span_of(archive)), "%s is not used",
	       source->path);
	return NULL;
}

void apex_policy_read(struct apex_policy *policy, const struct tree *tree)
{
	for (size_t i = 0; release_has(TRAIT_APEX_POLICY) && i < ARRAY_SIZE(sources); i++) {
		if (tree_has(tree, sources[i].path) &&
		    !log_failure(LEVEL_ERROR, read_source(&sources[i], tree, &policy->archive))) {
			policy->path = sources[i].path;
			return;
		}
		buf_free(&policy->archive);
	}
}

struct error *apex_policy_member(const struct apex_policy *policy, const char *name,
				 struct buf *out, bool *found)
{
	*found = false;
	if (policy->path)
		TRY_IN(zip_read(span_of(&policy->archive), name, FILE_SIZE_MAX, out, found), "%s",
		       policy->path);
	return NULL;
}

struct error *apex_policy_copy(const struct apex_policy *policy, const char *name, const char *path,
			       bool *found)
{
	AUTO(buf_free) struct buf content = { 0 };

	TRY(apex_policy_member(policy, name, &content, found));
	if (!*found)
		return NULL;

	AUTO_FD int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

	TRY_SYS(fd, "cannot create %s", path);
	return fd_write_all(fd, path, content.data, content.size);
}

static struct error *install(const struct apex_policy *policy, const char *name)
{
	char path[PATH_MAX];
	bool found;

	TRY(str_format(path, sizeof(path), CONTEXT_FILES_APEX_DIR "/%s", name));
	return apex_policy_copy(policy, name, path, &found);
}

struct error *apex_policy_install(const struct apex_policy *policy)
{
	if (policy->path || release_has(TRAIT_APEX_POLICY_DIR_ALWAYS))
		TRY(file_make_dirs(CONTEXT_FILES_APEX_DIR, 0744));
	for (size_t i = 0; i < ARRAY_SIZE(installed); i++)
		TRY(install(policy, installed[i]));
	return NULL;
}

void apex_policy_free(struct apex_policy *policy)
{
	buf_free(&policy->archive);
	*policy = (struct apex_policy){ 0 };
}
