/* Signs a digest, and runs signing helpers as avbtool does. */
#include "avb/sign/signer.h"

#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <sys/wait.h>

#include "avb/format.h"
#include "avb/signature.h"
#include "common/file.h"
#include "common/str.h"

/* Far more than a signature, so that a talkative helper is told its size. */
#define HELPER_OUTPUT_MAX_SIZE MIB

struct error *avb_algorithm_find(const char *name, const struct avb_algorithm **algorithm)
{
	for (uint32_t type = 0; (*algorithm = avb_algorithm_by_type(type)); type++) {
		if (str_equal(name, (*algorithm)->name))
			return NULL;
	}

	struct error *error =
		error_fault("avb-unknown-algorithm", "unknown algorithm \"%s\"", name);

	error_wanted(error, "NONE, or SHA256 or SHA512 followed by _RSA2048, _RSA4096 or _RSA8192");
	return error;
}

/* With `input` negative, the program keeps our standard input and output. */
static struct error *start(const char *const *argv, int input, int output, pid_t *pid)
{
	posix_spawn_file_actions_t actions;
	int code = posix_spawn_file_actions_init(&actions);

	if (code)
		return error_code(code, "cannot run it");
	if (input >= 0)
		code = posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
	if (input >= 0 && !code)
		code = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	if (!code)
		code = posix_spawnp(pid, argv[0], &actions, NULL, (char *const *)argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	return code ? error_code(code, "cannot run it") : NULL;
}

static struct error *await(pid_t pid)
{
	int status;

	while (waitpid(pid, &status, 0) < 0) {
		if (errno != EINTR)
			return error_errno("cannot wait for it");
	}
	if (WIFSIGNALED(status))
		return error_new("it was killed by signal %d", WTERMSIG(status));
	return status ? error_new("it exited with status %d", WEXITSTATUS(status)) : NULL;
}

static void pipe_release(int (*ends)[2])
{
	fd_release(&(*ends)[0]);
	fd_release(&(*ends)[1]);
}

static struct error *ask_by_pipe(const char *const *argv, struct span message, struct buf *answer)
{
	AUTO(pipe_release) int input[2] = { -1, -1 };
	AUTO(pipe_release) int output[2] = { -1, -1 };
	pid_t pid = -1;

	TRY_SYS(pipe2(input, O_CLOEXEC), "cannot make a pipe");
	TRY_SYS(pipe2(output, O_CLOEXEC), "cannot make a pipe");
	/* A message is smaller than any pipe, so this cannot block. */
	TRY(fd_write_all(input[1], "its input", message.data, message.size));
	fd_release(&input[1]);
	TRY(start(argv, input[0], output[1], &pid));
	fd_release(&output[1]);

	AUTO(error_release)
	struct error *unread = fd_read_all(output[0], "its output", HELPER_OUTPUT_MAX_SIZE, answer);

	fd_release(&output[0]);
	TRY(await(pid));
	return TAKE(unread);
}

static struct error *ask_through(const char *const *argv, int fd, const char *path,
				 struct span message, struct buf *answer)
{
	pid_t pid = -1;

	TRY(fd_write_all(fd, path, message.data, message.size));
	TRY(start(argv, -1, -1, &pid));
	TRY(await(pid));
	return file_read(path, HELPER_OUTPUT_MAX_SIZE, answer);
}

static struct error *ask_by_file(const char *const *words, struct span message, struct buf *answer)
{
	char path[PATH_MAX];
	const char *const argv[] = { words[0], words[1], words[2], path, NULL };

	TRY(str_format(path, sizeof(path), "%s/avb-sign.XXXXXX", getenv("TMPDIR") ?: "/tmp"));

	AUTO_FD int fd = mkostemp(path, O_CLOEXEC);

	TRY_SYS(fd, "cannot create %s", path);

	struct error *error = ask_through(argv, fd, path, message, answer);

	unlink(path);
	return error;
}

struct error *avb_signer_sign(const struct avb_signer *signer, struct avb_key *key,
			      const struct avb_algorithm *algorithm, const uint8_t *digest,
			      uint8_t *signature)
{
	const char *helper = signer->helper_with_files ?: signer->helper;
	const char *const argv[] = { helper, algorithm->name, key->path, NULL };
	uint8_t bytes[AVB_KEY_MAX_BYTES];
	struct span message = { bytes, algorithm->key_bits / CHAR_BIT };
	AUTO(buf_free) struct buf answer = { 0 };

	avb_signature_message(algorithm, digest, bytes);
	if (!helper)
		return avb_key_sign(key, bytes, signature);
	TRY_IN((signer->helper_with_files ? ask_by_file : ask_by_pipe)(argv, message, &answer),
	       "signing helper %s", helper);
	if (answer.size != message.size)
		return error_new("signing helper %s gave %zu bytes, and a %s signature has %zu",
				 helper, answer.size, algorithm->name, message.size);
	memcpy(signature, answer.data, answer.size);
	return NULL;
}
