/* Gives a service's process its domain, groups, user and capabilities. Every failure stops it. */
#include <grp.h>
#include <linux/capability.h>
#include <linux/securebits.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "secondstage/selinux/selinux.h"
#include "secondstage/service/launch/launch.h"

#define CAPABILITY_BITS 64U
#define BITS_PER_WORD 32

struct capabilities {
	struct __user_cap_header_struct header;
	struct __user_cap_data_struct words[_LINUX_CAPABILITY_U32S_3];
};

static bool has_bit(uint64_t set, unsigned long number)
{
	return set >> number & 1;
}

/* Asks the kernel which exist, so that it also drops those newer than this program. */
static struct error *limit_bounding_set(uint64_t *wanted)
{
	for (unsigned long number = 0; number < CAPABILITY_BITS; number++) {
		if (prctl(PR_CAPBSET_READ, number, 0UL, 0UL, 0UL) < 0 && errno == EINVAL) {
			*wanted &= (UINT64_C(1) << number) - 1;
			break;
		}
		if (!has_bit(*wanted, number))
			TRY_SYS(prctl(PR_CAPBSET_DROP, number, 0UL, 0UL, 0UL),
				"drop capability %lu", number);
	}
	return NULL;
}

static struct error *keep_capabilities_over_setuid(void)
{
	int bits = prctl(PR_GET_SECUREBITS, 0UL, 0UL, 0UL, 0UL);

	TRY_SYS(bits, "read the secure bits");
	TRY_SYS(prctl(PR_SET_SECUREBITS,
		      (unsigned long)bits | SECBIT_KEEP_CAPS | SECBIT_KEEP_CAPS_LOCKED, 0UL, 0UL,
		      0UL),
		"keep capabilities");
	return NULL;
}

/* Only ambient capabilities survive an exec by a user other than root. */
static struct error *hold_exactly(uint64_t wanted)
{
	struct capabilities set = { .header.version = _LINUX_CAPABILITY_VERSION_3 };

	for (size_t i = 0; i < ARRAY_SIZE(set.words); i++) {
		set.words[i].permitted = (uint32_t)(wanted >> (i * BITS_PER_WORD));
		set.words[i].inheritable = set.words[i].permitted;
	}
	TRY_SYS(syscall(SYS_capset, &set.header, set.words), "set the capabilities");
	for (unsigned long number = 0; number < CAPABILITY_BITS; number++)
		if (has_bit(wanted, number))
			TRY_SYS(prctl(PR_CAP_AMBIENT, (unsigned long)PR_CAP_AMBIENT_RAISE, number,
				      0UL, 0UL),
				"raise capability %lu", number);
	return NULL;
}

struct error *launch_set_credentials(const struct service_def *def)
{
	uint64_t capabilities = def->capabilities;

	if (def->seclabel)
		TRY(selinux_exec_as(def->seclabel));
	if (def->has_capabilities)
		TRY(limit_bounding_set(&capabilities));
	if (def->has_capabilities && def->uid)
		TRY(keep_capabilities_over_setuid());
	TRY_SYS(setgroups(def->extra_groups.count, def->extra_groups.items), "set the groups");
	if (def->gid)
		TRY_SYS(setgid(def->gid), "become group %u", def->gid);
	if (def->uid)
		TRY_SYS(setuid(def->uid), "become user %u", def->uid);
	return def->has_capabilities || def->uid ? hold_exactly(capabilities) : NULL;
}
