/* What the service tests need in a guest and a shell cannot do. It reports to the kernel log. */
#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <linux/uinput.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

#define LABEL_SIZE 64

static int inherited(const char *name)
{
	const char *value = getenv(name);

	return value ? (int)strtol(value, NULL, 10) : -1;
}

static int socket_option(int fd, int name)
{
	socklen_t size = sizeof(int);
	int value = -1;

	getsockopt(fd, SOL_SOCKET, name, &value, &size);
	return value;
}

/* Needs `socket probe` and `file /dev/kmsg w`. */
static int inspect(char **argv)
{
	int log = inherited("ANDROID_FILE__dev_kmsg");
	int fd = inherited("ANDROID_SOCKET_probe");
	char label[LABEL_SIZE] = "";

	if (fgetxattr(fd, "security.selinux", label, sizeof(label) - 1) > 0)
		dprintf(log, "REPORT inside.label.%s=%s\n", argv[0], label);
	dprintf(log, "REPORT inside.socket=%d %d %d\n", socket_option(fd, SO_TYPE),
		socket_option(fd, SO_PASSCRED), socket_option(fd, SO_ACCEPTCONN));
	dprintf(log, "REPORT inside.ioprio=%#lx\n", syscall(SYS_ioprio_get, 1, 0));
	dprintf(log, "REPORT inside.blocking=%d\n", !(fcntl(log, F_GETFL) & O_NONBLOCK));
	dprintf(log, "REPORT inside.argument=%s\n", argv[0]);
	return pause();
}

/* Needs `socket lmkd seqpacket+listen`. */
static int play_lmkd(void)
{
	int log = open("/dev/kmsg", O_WRONLY);
	int fd = accept(inherited("ANDROID_SOCKET_lmkd"), NULL, NULL);

	for (uint32_t words[5] = { 0 }; read(fd, words, sizeof(words)) > 0;) {
		dprintf(log, "REPORT lmkd.%u.%u=%u %d %u\n", ntohl(words[0]), ntohl(words[1]),
			ntohl(words[2]), (int)ntohl(words[3]), ntohl(words[4]));
		memset(words, 0, sizeof(words));
	}
	return 1;
}

/* Plugs in a keyboard, and holds down the given keys until it is killed. */
static int hold_keys(char **codes)
{
	struct uinput_setup setup = { .name = "chords" };
	int fd = open("/dev/uinput", O_WRONLY);

	ioctl(fd, UI_SET_EVBIT, EV_KEY);
	for (char **code = codes; *code; code++)
		ioctl(fd, UI_SET_KEYBIT, strtol(*code, NULL, 10));
	if (ioctl(fd, UI_DEV_SETUP, &setup) < 0 || ioctl(fd, UI_DEV_CREATE) < 0)
		return 1;
	for (char **code = codes; *code; code++) {
		const struct input_event events[] = {
			{ .type = EV_KEY, .code = (__u16)strtol(*code, NULL, 10), .value = 1 },
			{ .type = EV_SYN },
		};

		/* The first key goes down as the device appears, the rest once it is watched. */
		if (write(fd, events, sizeof(events)) < 0)
			return 1;
		sleep(1);
	}
	return pause();
}

static int run_without_reboot(char **argv)
{
	if (prctl(PR_CAPBSET_DROP, CAP_SYS_BOOT, 0, 0, 0) == 0)
		execv(argv[0], argv);
	return 1;
}

/* Ends as bionic ends a process after an asynchronous memory tagging fault. */
static int fail_tagging(const char *notes)
{
	const char *seconds = getenv("BIONIC_MEMTAG_UPGRADE_SECS");
	const int profiler_signal = 38;

	dprintf(open(notes, O_WRONLY | O_CREAT | O_APPEND, 0600), "[%s]\n", seconds ? seconds : "");
	(void)signal(profiler_signal, SIG_DFL);
	return raise(profiler_signal);
}

int main(int argc, char **argv)
{
	if (argc > 2 && !strcmp(argv[1], "inspect"))
		return inspect(argv + 2);
	if (argc > 2 && !strcmp(argv[1], "tagging-fault"))
		return fail_tagging(argv[2]);
	if (argc > 2 && !strcmp(argv[1], "keys"))
		return hold_keys(argv + 2);
	if (argc > 2 && !strcmp(argv[1], "without-reboot"))
		return run_without_reboot(argv + 2);
	return argc > 1 && !strcmp(argv[1], "lmkd") ? play_lmkd() : 2;
}
