/* Built-in actions that tighten the kernel's settings before any service runs. */
#include <fcntl.h>
#include <linux/perf_event.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include "common/fatal.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "secondstage/property/store.h"
#include "secondstage/rc/call.h"
#include "secondstage/selinux/selinux.h"
#include "secondstage/startup/startup.h"

#define KPTR_RESTRICT "/proc/sys/kernel/kptr_restrict"
#define MMAP_BITS "/proc/sys/vm/mmap_rnd_bits"
#define MMAP_COMPAT_BITS "/proc/sys/vm/mmap_rnd_compat_bits"
#define RNG_NODE "/dev/hw_random"
#define RNG_BYTES 512

struct range {
	int least, most;
};

static const struct range kptr_levels = { 2, 4 };
static const struct range bits_of_32_bit_programs = { 16, 16 };
#if defined(__x86_64__)
static const struct range bits_of_64_bit_programs = { 32, 32 };
#else
static const struct range bits_of_64_bit_programs = { 24, 33 };
#endif

/* The kernel refuses what is above its own limit. */
static struct error *set_highest(const char *path, struct range range)
{
	for (int value = range.most;; value--) {
		char text[sizeof("-2147483648")];

		snprintf(text, sizeof(text), "%d", value);

		struct error *error = file_set(path, text);

		if (!error)
			return NULL;
		if (value == range.least)
			return error_name(
				error_context(error, "cannot raise a setting to %d", value),
				"kernel-hardening-failed");
		error_free(error);
	}
}

/* Android does not boot without these. A container, say, has neither them nor a policy. */
static struct error *insist_under_selinux(struct error *error)
{
	if (error && label_active())
		fatal(error);
	return error;
}

struct error *startup_restrict_kptr(UNUSED struct rc_call *call)
{
	return insist_under_selinux(set_highest(KPTR_RESTRICT, kptr_levels));
}

static struct error *randomise_mmap(void)
{
	if (sizeof(void *) == sizeof(uint32_t))
		return set_highest(access(MMAP_COMPAT_BITS, F_OK) ? MMAP_BITS : MMAP_COMPAT_BITS,
				   bits_of_32_bit_programs);
	TRY(set_highest(MMAP_BITS, bits_of_64_bit_programs));
	if (property_get("ro.product.cpu.abilist32", NULL))
		return set_highest(MMAP_COMPAT_BITS, bits_of_32_bit_programs);
	return NULL;
}

struct error *startup_randomise_mmap(UNUSED struct rc_call *call)
{
	return insist_under_selinux(randomise_mmap());
}

/* Android's policy lets init open an event but not control it, so a denial proves the hooks. */
static bool selinux_guards_perf_events(void)
{
	struct perf_event_attr event = {
		.type = PERF_TYPE_SOFTWARE,
		.size = sizeof(event),
		.config = PERF_COUNT_SW_TASK_CLOCK,
		.disabled = 1,
		.exclude_kernel = 1,
	};
	AUTO_FD int fd = (int)syscall(SYS_perf_event_open, &event, -1, 0, -1, PERF_FLAG_FD_CLOEXEC);

	return fd >= 0 && ioctl(fd, PERF_EVENT_IOC_RESET, 0) < 0 && errno == EACCES;
}

struct error *startup_probe_perf_hooks(struct rc_call *call)
{
	char *enforcing;

	if (!label_active())
		return NULL;
	TRY(tree_read_value(&tree_system, "/sys/fs/selinux/enforce", &call->arena, &enforcing));
	if (str_equal(enforcing, "0") || selinux_guards_perf_events())
		return property_set("sys.init.perf_lsm_hooks", "1");
	return NULL;
}

/* It takes what is ready and never waits. Newer policies keep the device from init. */
struct error *startup_mix_hardware_rng(UNUSED struct rc_call *call)
{
	if (!selinux_lets_init_read_node(RNG_NODE))
		return NULL;

	AUTO_FD int source = open(RNG_NODE, O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC);
	uint8_t bytes[RNG_BYTES];
	ssize_t size = source < 0 ? 0 : read(source, bytes, sizeof(bytes));

	if (size <= 0)
		return NULL;

	AUTO_FD int pool = open("/dev/urandom", O_WRONLY | O_NOFOLLOW | O_CLOEXEC);

	TRY_SYS(pool, "/dev/urandom");
	TRY(fd_write_all(pool, "/dev/urandom", bytes, (size_t)size));
	log_debug("mixed in %zd bytes from " RNG_NODE, size);
	return NULL;
}
