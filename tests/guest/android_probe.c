/*
 * Runs as a service of a real Android system. Once the properties have stopped changing, it writes
 * the state that init has made to the block device in its argument, and asks for a shutdown.
 * A record is KIND, KEY and VALUE, each ended by a NUL; tests/android/report.py reads them.
 */
#include <fcntl.h>
#include <limits.h>
#include <linux/fscrypt.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <sys/xattr.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"

#define FILE_MAX (4 * MIB)
#define QUIET_SECONDS 3
#define SETTLE_ROUNDS 10
#define IOPRIO_WHO_PROCESS 1
#define WITNESS "kindling-witness"

static struct buf report;

static void record(const char *kind, const char *key, const char *value)
{
	buf_append(&report, kind, strlen(kind) + 1);
	buf_append(&report, key, strlen(key) + 1);
	buf_append(&report, value, strlen(value) + 1);
}

static void record_text(const char *kind, const char *path)
{
	AUTO(buf_free) struct buf text = { 0 };

	error_free(file_read(path, FILE_MAX, &text));
	for (size_t i = 0; i < text.size; i++)
		if (!text.data[i])
			text.data[i] = '\n';
	record(kind, path, buf_text(&text));
}

static void record_link(const char *kind, const char *path)
{
	char target[PATH_MAX] = "";

	if (readlink(path, target, sizeof(target) - 1) > 0)
		record(kind, path, target);
}

/* The system's own getprop and setprop are the judges of our properties. */
static struct error *run(const char *program, const char *first, const char *second,
			 struct buf *output)
{
	int ends[2];

	TRY_SYS(pipe2(ends, O_CLOEXEC), "pipe");

	AUTO_FD int from_child = ends[0];
	pid_t child = fork();

	if (child == 0) {
		dup2(ends[1], STDOUT_FILENO);
		execl(program, program, first, second, NULL);
		_exit(EXIT_FAILURE);
	}
	close(ends[1]);
	TRY_SYS(child, "fork");
	buf_truncate(output, 0);
	TRY(fd_read_all(from_child, program, FILE_MAX, output));
	TRY_SYS(waitpid(child, NULL, 0), "waitpid");
	return NULL;
}

static struct error *record_settled_properties(void)
{
	AUTO(buf_free) struct buf before = { 0 };
	AUTO(buf_free) struct buf now = { 0 };

	for (int round = 0; round < SETTLE_ROUNDS; round++) {
		sleep(QUIET_SECONDS);
		TRY(run("/system/bin/getprop", NULL, NULL, &now));
		if (str_equal(buf_text(&before), buf_text(&now)))
			break;
		buf_truncate(&before, 0);
		buf_append(&before, now.data, now.size);
	}
	record("getprop", "values", buf_text(&now));
	TRY(run("/system/bin/getprop", "-Z", NULL, &now));
	record("getprop", "contexts", buf_text(&now));
	return NULL;
}

static void record_descriptors(const char *pid)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "/proc/%s/fd", pid);

	AUTO(dir_release) DIR *descriptors = opendir(path);

	for (struct dirent *entry; descriptors && (entry = dir_next(descriptors));) {
		snprintf(path, sizeof(path), "/proc/%s/fd/%s", pid, entry->d_name);
		record_link("process", path);
	}
}

static void record_process(const char *pid)
{
	static const char *const files[] = { "cmdline",       "stat",         "status",
					     "cgroup",        "attr/current", "limits",
					     "oom_score_adj", "environ",      "mountinfo" };
	static const char *const links[] = { "exe", "cwd", "ns/mnt", "ns/pid", "ns/net" };
	char path[PATH_MAX], priority[32];

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		snprintf(path, sizeof(path), "/proc/%s/%s", pid, files[i]);
		record_text("process", path);
	}
	for (size_t i = 0; i < ARRAY_SIZE(links); i++) {
		snprintf(path, sizeof(path), "/proc/%s/%s", pid, links[i]);
		record_link("process", path);
	}
	snprintf(path, sizeof(path), "/proc/%s/ioprio", pid);
	snprintf(priority, sizeof(priority), "%#lx",
		 syscall(SYS_ioprio_get, IOPRIO_WHO_PROCESS, strtol(pid, NULL, 10)));
	record("process", path, priority);
	record_descriptors(pid);
}

static struct error *record_processes(void)
{
	AUTO(dir_release) DIR *proc = opendir("/proc");
	char path[PATH_MAX], program[PATH_MAX];
	uint64_t pid;

	if (!proc)
		return error_errno("/proc");
	for (struct dirent *entry; (entry = dir_next(proc));) {
		snprintf(path, sizeof(path), "/proc/%s/exe", entry->d_name);
		/* A kernel thread has no program. */
		if (str_to_u64(entry->d_name, 10, &pid) &&
		    readlink(path, program, sizeof(program)) > 0)
			record_process(entry->d_name);
	}
	return NULL;
}

static void record_encryption(const char *path)
{
	struct fscrypt_get_policy_ex_arg answer = { .policy_size = sizeof(answer.policy) };
	AUTO_FD int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	char hex[2 * sizeof(answer.policy) + 1];

	if (ioctl(fd, (int)FS_IOC_GET_ENCRYPTION_POLICY_EX, &answer) == 0)
		record("encryption", path,
		       str_hex(hex, &answer.policy, (size_t)answer.policy_size));
}

static bool content_matters(const char *path, const struct stat *status)
{
	static const char *const prefixes[] = { "/linkerconfig/", "/dev/cgroup_info/",
						"/sys/fs/selinux/enforce" };

	/* Only settings, not counters. */
	if (str_after(path, "/proc/sys/") || str_after(path, "/dev/cpu"))
		return (status->st_mode & S_IRUSR) && (status->st_mode & S_IWUSR);
	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
		if (str_after(path, prefixes[i]))
			return true;
	return str_ends_with(path, "/cgroup.subtree_control");
}

static void record_file(const char *path, const struct stat *status)
{
	char label[256] = "", value[512];

	if (lgetxattr(path, "security.selinux", label, sizeof(label) - 1) < 0)
		strcpy(label, "no label");
	snprintf(value, sizeof(value), "%06o %u:%u %s", status->st_mode, status->st_uid,
		 status->st_gid, label);
	record("file", path, value);
	if (S_ISLNK(status->st_mode) && !str_after(path, "/sys/"))
		record_link("link", path);
	if (S_ISDIR(status->st_mode) && str_after(path, "/data/"))
		record_encryption(path);
	if (S_ISREG(status->st_mode) && content_matters(path, status))
		record_text("content", path);
}

/* Not nftw, which gives up at an entry that has vanished, as a service's cgroup may. */
static void record_tree(const char *path)
{
	struct stat status;
	char inner[PATH_MAX];

	if (lstat(path, &status) < 0)
		return;
	record_file(path, &status);

	AUTO(dir_release) DIR *entries = S_ISDIR(status.st_mode) ? opendir(path) : NULL;

	for (struct dirent *entry; entries && (entry = dir_next(entries));) {
		snprintf(inner, sizeof(inner), "%s/%s", path, entry->d_name);
		record_tree(inner);
	}
}

/* Each entry of a directory, and nothing below them. */
static void record_entries(const char *directory)
{
	AUTO(dir_release) DIR *entries = opendir(directory);
	char path[PATH_MAX];
	struct stat status;

	for (struct dirent *entry; entries && (entry = dir_next(entries));) {
		snprintf(path, sizeof(path), "%s%s", directory, entry->d_name);
		if (!strchr("123456789", entry->d_name[0]) && lstat(path, &status) == 0)
			record_file(path, &status);
	}
}

static void record_files(void)
{
	static const char *const trees[] = { "/dev", "/sys",      "/proc/sys", "/data",
					     "/mnt", "/metadata", "/config",   "/linkerconfig" };

	for (size_t i = 0; i < ARRAY_SIZE(trees); i++)
		record_tree(trees[i]);
	record_entries("/");
	record_entries("/proc/");
	record_entries("/apex/");
}

/* Reports the file that an earlier boot left in each directory, and leaves one for the next. */
static struct error *exchange_witnesses(const char *words)
{
	static const char *const directories[] = { "/data/local/tmp", "/data/misc",
						   "/data/system_de/0" };
	AUTO(buf_free) struct buf output = { 0 };
	char path[PATH_MAX];

	for (size_t i = 0; i < ARRAY_SIZE(directories); i++) {
		snprintf(path, sizeof(path), "%s/" WITNESS, directories[i]);
		record_text("witness", path);

		AUTO_FD int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

		if (fd >= 0)
			TRY(fd_write_all(fd, path, words, strlen(words)));
	}
	return run("/system/bin/setprop", "persist.sys." WITNESS, words, &output);
}

static struct error *probe(const char *device, const char *words)
{
	AUTO(buf_free) struct buf output = { 0 };
	AUTO_FD int fd = open(device, O_WRONLY | O_CLOEXEC);

	TRY_SYS(fd, "%s", device);
	log_info("started");
	TRY(record_settled_properties());
	TRY(record_processes());
	record_files();
	TRY(exchange_witnesses(words));
	record("end", "", "");
	TRY(buf_check(&report));
	TRY(fd_write_all(fd, device, report.data, report.size));
	TRY_SYS(fsync(fd), "%s", device);
	log_info("reported");
	return run("/system/bin/setprop", "sys.powerctl", "shutdown", &output);
}

int main(int argc, char **argv)
{
	log_to_kernel("probe");
	return log_failure(LEVEL_ERROR, argc == 3 ? probe(argv[1], argv[2])
						  : error_usage("usage: probe DEVICE WORDS"));
}
