/* The messages of the kernel, of AOSP's init, and of Kindling. */
#include "bootcheck/log/rules.h"

#include <string.h>

#include "bootcheck/log/faults.h"

#define MODULES (TOPIC_RAMDISK | TOPIC_MODULE)
#define ONE_MOUNT (TOPIC_AVB | TOPIC_FILESYSTEM)
#define MOUNTS (TOPIC_FSTAB | TOPIC_DISK | TOPIC_SUPER | ONE_MOUNT | TOPIC_CORRUPTION)
#define FIRST_STAGE (MODULES | TOPIC_UNFIT_MODULE | MOUNTS | TOPIC_PROGRAM)
#define SECOND_STAGE (TOPIC_POLICY | TOPIC_PROPERTIES)
#define ANYTHING ((FIRST_STAGE & ~TOPIC_UNFIT_MODULE) | SECOND_STAGE)

#define MARK(role) role, NULL, 0, 0
#define PROGRESS(topics) ROLE_PROGRESS, NULL, topics, 0
#define CLUE(fault, topic, causes) ROLE_CLUE, &fault_##fault, topic, causes
#define HINT(fault, topic, causes) ROLE_HINT, &fault_##fault, topic, causes
#define FAILURE(fault, causes) ROLE_FAILURE, &fault_##fault, 0, causes
#define FATAL(fault, causes) ROLE_FATAL, &fault_##fault, 0, causes
#define BLOCK_CAUSE(causes) ROLE_BLOCK_CAUSE, NULL, 0, causes

static const struct log_rule rules[] = {
	/* Kindling explains itself, so only what it could not see is looked for. */
	{ "init: BOOT FAILED", ROLE_BLOCK_START, &fault_aborted, 0, ANYTHING },
	{ "init: cause: critical service '*'", BLOCK_CAUSE(TOPIC_SERVICE | TOPIC_CORRUPTION) },
	{ "init: cause: *[partition-not-found]", BLOCK_CAUSE(MODULES) },
	{ "init: cause: *[filesystem-no-driver]", BLOCK_CAUSE(MODULES) },
	{ "init: cause: *[dm-*]\n", BLOCK_CAUSE(MODULES) },
	{ "init: cause: *[mount-failed]", BLOCK_CAUSE(MODULES | TOPIC_CORRUPTION) },
	{ "init: cause: *[fstab-not-found]", BLOCK_CAUSE(TOPIC_RAMDISK) },
	{ "init: cause: *[module-*]\n", BLOCK_CAUSE(TOPIC_RAMDISK) },
	{ "init: cause: ", BLOCK_CAUSE(TOPIC_CORRUPTION) },
	{ "init: first error, which may have led to it: ", MARK(ROLE_BLOCK_FIRST_ERROR) },
	{ "init:   wanted: ", MARK(ROLE_BLOCK_WANTED) },
	{ "init:   found: ", MARK(ROLE_BLOCK_FOUND) },
	{ "init:   fix: ", MARK(ROLE_BLOCK_FIX) },
	{ "init: Kindling * first stage: ", MARK(ROLE_INIT_START) },
	{ "init: loaded * modules from *; slowest in ms:", MARK(ROLE_MODULE_TIMES) },
	{ "init: first stage took * ms:", ROLE_STEP_TIMES, NULL, FIRST_STAGE, 0 },
	{ "init: second stage: * actions", ROLE_SECOND_STAGE, NULL, ANYTHING, 0 },
	{ "the vendor_init helper cannot start: the policy has no ", FAILURE(vendor_init, 0) },
	{ "init: *.rc is refused: its mode ", CLUE(insecure, TOPIC_SCRIPT, 0) },
	{ "cannot start service '@'", CLUE(service, TOPIC_SERVICE, 0) },
	{ "warning: service '@' (pid ", CLUE(service, TOPIC_SERVICE, 0) },
	{ "service '@' failed, and has reboot_on_failure", FAILURE(service, TOPIC_SERVICE) },
	{ "init: shutting down: reboot,@-failed", FATAL(service, TOPIC_SERVICE) },
	{ "init: shutting down: ", MARK(ROLE_SHUTDOWN) },
	{ "mkdir: @ is not encrypted: ", CLUE(directory, TOPIC_DATA, 0) },
	{ "init: rebooting to recovery with ", FAILURE(data, TOPIC_DATA | TOPIC_FILESYSTEM) },
	{ "init: trigger property:sys.boot_completed took", MARK(ROLE_BOOTED) },

	/* The kernel */
	{ "Linux version *) #", MARK(ROLE_KERNEL_START) },
	{ "Initramfs unpacking failed", CLUE(ramdisk, TOPIC_RAMDISK, 0) },
	{ "rootfs image is not initramfs", CLUE(ramdisk, TOPIC_RAMDISK, 0) },
	{ "Failed to execute /* (error ", CLUE(no_init, TOPIC_PROGRAM, TOPIC_RAMDISK) },
	{ ": version magic '*' should be '", CLUE(wrong_kernel, TOPIC_MODULE, 0) },
	{ ": disagrees about version of symbol", CLUE(wrong_kernel, TOPIC_MODULE, 0) },
	{ ": Unknown symbol * (err ", CLUE(symbol, TOPIC_MODULE, 0) },
	{ "Invalid ELF header magic", CLUE(module_invalid, TOPIC_MODULE, TOPIC_RAMDISK) },
	{ "device-mapper: table: *unknown target type", CLUE(no_mapper, TOPIC_AVB, MODULES) },
	{ "device-mapper: table: *verity: ", CLUE(table, TOPIC_AVB, MODULES) },
	{ "verity: * block * is corrupted", CLUE(corrupt, TOPIC_CORRUPTION, 0) },
	{ "bad geometry: block count", CLUE(too_large, TOPIC_FILESYSTEM, 0) },
	{ "couldn't mount RDWR because of unsupported", CLUE(shared, TOPIC_FILESYSTEM, 0) },
	{ "Can't find ext4 filesystem", HINT(wrong_type, TOPIC_FILESYSTEM, 0) },
	{ "cannot find valid erofs superblock", HINT(wrong_type, TOPIC_FILESYSTEM, 0) },
	{ "F2FS-fs *Magic Mismatch", HINT(wrong_type, TOPIC_FILESYSTEM, 0) },
	{ "SELinux: *does not match my version", CLUE(policy_version, TOPIC_POLICY, 0) },
	{ "Unable to handle kernel ", CLUE(panic, TOPIC_OOPS, 0) },
	{ "BUG: unable to handle ", CLUE(panic, TOPIC_OOPS, 0) },
	{ "BUG: kernel NULL pointer", CLUE(panic, TOPIC_OOPS, 0) },
	{ "kernel BUG at ", CLUE(panic, TOPIC_OOPS, 0) },
	{ "---[ end Kernel panic", ROLE_END, &fault_panic, 0, TOPIC_OOPS },
	{ "not syncing: VFS: Unable to mount root", FATAL(no_root, TOPIC_RAMDISK) },
	{ "not syncing: No working init", FATAL(no_init, TOPIC_RAMDISK | TOPIC_PROGRAM) },
	{ "not syncing: Requested init", FATAL(no_init, TOPIC_RAMDISK) },
	{ "not syncing: Attempted to kill init", FATAL(aborted, ANYTHING | TOPIC_OOPS) },
	{ "not syncing: dm-verity device corrupted", FATAL(corrupt, TOPIC_CORRUPTION) },
	{ "Kernel panic - not syncing", FATAL(panic, TOPIC_OOPS) },
	{ "command 'dm-verity device corrupted'", ROLE_END, &fault_corrupt, 0, TOPIC_CORRUPTION },
	{ "Restarting system with command '@-failed'", ROLE_END, &fault_service, 0, TOPIC_SERVICE },
	{ "reboot: Restarting system", MARK(ROLE_END) },
	{ "reboot: Power down", MARK(ROLE_END) },

	/* AOSP's first stage */
	{ "init first stage started!", MARK(ROLE_INIT_START) },
	{ "Failed to insmod *: No such device\n", HINT(module_refused, TOPIC_UNFIT_MODULE, 0) },
	{ "Failed to insmod *: Exec format error", CLUE(module_invalid, TOPIC_MODULE, MODULES) },
	{ "Failed to insmod *: No such file", CLUE(symbol, TOPIC_MODULE, 0) },
	{ "Failed to insmod '", CLUE(module_refused, TOPIC_MODULE, 0) },
	{ "Could not open module '@'", CLUE(module_missing, TOPIC_MODULE, TOPIC_RAMDISK) },
	{ "module @ can't be loaded; can't access",
	  HINT(module_missing, TOPIC_UNFIT_MODULE, TOPIC_RAMDISK) },
	{ "Module @ not in dependency file", HINT(module_missing, TOPIC_UNFIT_MODULE, 0) },
	/* It ends every failure, and stands alone if modules.dep lacks the module. */
	{ "LoadWithAliases was unable to load @\n",
	  HINT(module_missing, TOPIC_UNFIT_MODULE, TOPIC_UNFIT_MODULE) },
	{ "Loaded kernel module ", PROGRESS(TOPIC_UNFIT_MODULE) },
	{ "LMP: Hard-dep: Module ", CLUE(module_missing, TOPIC_MODULE, 0) },
	{ "Failed to load kernel modules\n",
	  FAILURE(module_refused, MODULES | TOPIC_UNFIT_MODULE) },
	{ "Error parsing fstab", CLUE(bad_fstab, TOPIC_FSTAB, 0) },
	{ "Error parsing fs_mgr_flags", CLUE(bad_fstab, TOPIC_FSTAB, 0) },
	{ "Error updating for slotselect", CLUE(no_slot, TOPIC_FSTAB, 0) },
	{ "failed to find device default fstab", CLUE(no_fstab, TOPIC_FSTAB, TOPIC_RAMDISK) },
	{ "ailed to *fstab for first stage mount", CLUE(no_fstab, TOPIC_FSTAB, TOPIC_RAMDISK) },
	{ "device-mapper device not found after", CLUE(no_mapper, TOPIC_DISK, MODULES) },
	{ "not found after polling timeout", CLUE(no_partition, TOPIC_DISK, MODULES) },
	{ "Logical partition metadata has invalid", HINT(bad_super, TOPIC_SUPER, 0) },
	{ "Could not read logical partition metadata", HINT(bad_super, TOPIC_SUPER, TOPIC_SUPER) },
	{ "Created logical partition ", PROGRESS(TOPIC_SUPER) },
	{ "vbmeta digest mismatch", CLUE(digest, TOPIC_AVB, 0) },
	{ "total vbmeta size mismatch", CLUE(digest, TOPIC_AVB, 0) },
	{ "[libfs_avb]*Invalid hash size", CLUE(digest, TOPIC_AVB, 0) },
	{ "does not match key in chain descriptor", CLUE(key, TOPIC_AVB, 0) },
	{ "Unknown public key is not allowed", CLUE(key, TOPIC_AVB, 0) },
	{ "Error verifying vbmeta image", CLUE(vbmeta, TOPIC_AVB, 0) },
	/* Init looks for a physical partition's own vbmeta first, and then falls back. */
	{ "[libfs_avb]*Device path not found: */vbmeta", CLUE(vbmeta, TOPIC_AVB, 0) },
	{ "[libfs_avb]*Device path not found", HINT(vbmeta, TOPIC_AVB, 0) },
	{ "Fallback to built-in hashtree", PROGRESS(TOPIC_AVB) },
	{ "avb_slot_verify failed", CLUE(vbmeta, TOPIC_AVB, 0) },
	{ "Hashtree descriptor not found", CLUE(no_tree, TOPIC_AVB, 0) },
	{ "Returning avb_handle ", PROGRESS(TOPIC_AVB) },
	{ "Failed to open AvbHandle", HINT(vbmeta, TOPIC_AVB, TOPIC_AVB) },
	{ "Failed to setup verity for '", HINT(table, TOPIC_AVB, TOPIC_AVB) },
	{ "__mount(source=*)=0", PROGRESS(ONE_MOUNT | TOPIC_FSTAB | TOPIC_DISK | TOPIC_SUPER) },
	{ "__mount(source=*(missing),target=", CLUE(no_logical, TOPIC_FILESYSTEM, 0) },
	{ "__mount(source=*(missing),type=", CLUE(no_point, TOPIC_FILESYSTEM, 0) },
	{ "__mount(source=*: No such device\n", CLUE(no_driver, TOPIC_FILESYSTEM, MODULES) },
	{ "__mount(source=*)=-1", HINT(mount, TOPIC_FILESYSTEM, TOPIC_FILESYSTEM) },
	{ ", ignoring mount for ", PROGRESS(ONE_MOUNT) },
	{ "init: Failed to mount /", HINT(mount, TOPIC_FILESYSTEM, ONE_MOUNT) },
	{ "FirstStageMount not available", FAILURE(no_fstab, TOPIC_FSTAB | TOPIC_RAMDISK) },
	{ "Failed to create devices required for", FAILURE(no_partition, MOUNTS) },
	{ "Failed to mount required partitions early", FAILURE(mount, MOUNTS) },
	{ "Unable to move mount at '*No such file", FAILURE(no_point, 0) },
	{ "execv(\"/system/bin/init\") failed",
	  FAILURE(no_second, TOPIC_FSTAB | TOPIC_CORRUPTION) },

	/* AOSP's second stage */
	{ "Opening SELinux policy", ROLE_SECOND_STAGE, NULL, FIRST_STAGE & ~TOPIC_CORRUPTION, 0 },
	{ "Loading SELinux policy", ROLE_SECOND_STAGE, NULL, FIRST_STAGE & ~TOPIC_CORRUPTION, 0 },
	{ "secilc: Could not open file: */mapping/", CLUE(mapping, TOPIC_POLICY, 0) },
	{ "secilc: *policy version * does not support", CLUE(policy_version, TOPIC_POLICY, 0) },
	{ "secilc: Failed to ", CLUE(compile, TOPIC_POLICY, 0) },
	{ "secilc: Could not ", CLUE(compile, TOPIC_POLICY, 0) },
	{ "secilc exited with status", CLUE(compile, TOPIC_POLICY, 0) },
	{ "Failed to read /vendor/etc/selinux/", CLUE(policy, TOPIC_POLICY, 0) },
	{ "init: Missing /vendor/etc/selinux/", CLUE(policy, TOPIC_POLICY, 0) },
	{ "Unable to * SELinux policy", FAILURE(policy, TOPIC_POLICY | TOPIC_CORRUPTION) },
	{ "Could not set execcon for 'u:r:vendor_init:s0'", FAILURE(vendor_init, 0) },
	{ "SELinux: *Could not load policy", FAILURE(policy, TOPIC_POLICY) },
	{ "init second stage started!", ROLE_SECOND_STAGE, NULL, ANYTHING, 0 },
	{ "Unable to serialize property contexts", CLUE(contexts, TOPIC_PROPERTIES, 0) },
	{ "Failed to initialize property area", FAILURE(contexts, TOPIC_PROPERTIES) },
	{ "Failed to load serialized property info", FAILURE(contexts, TOPIC_PROPERTIES) },
	{ "Service '*) exited with status 0", MARK(ROLE_HARMLESS) },
	{ "Service '*) received signal 9", MARK(ROLE_HARMLESS) },
	{ "Unable to read config file '/system/etc/init/hw/init.rc': Skipping insecure file",
	  FAILURE(insecure, 0) },
	{ "Unable to read config file '/init.rc': Skipping insecure file", FAILURE(insecure, 0) },
	{ "Unable to read config file '@': Skipping insecure file",
	  CLUE(insecure, TOPIC_SCRIPT, 0) },
	{ "Could not start service '@'", CLUE(service, TOPIC_SERVICE, 0) },
	{ "Service '@' (pid *) exited with status", CLUE(service, TOPIC_SERVICE, 0) },
	{ "Service '@' (pid *) received signal", CLUE(service, TOPIC_SERVICE, 0) },
	{ "cannot execv('*')", CLUE(service, TOPIC_SERVICE, 0) },
	{ "CANNOT LINK EXECUTABLE \"*\"", CLUE(service, TOPIC_SERVICE, 0) },
	{ "critical process '@' exited 4 times", FAILURE(crashing, TOPIC_SERVICE) },
	{ "Service with 'reboot_on_failure' option failed", FAILURE(service, TOPIC_SERVICE) },
	{ "Service @ has 'reboot_on_failure' option and failed", FAILURE(service, TOPIC_SERVICE) },
	{ "Reboot start, reason: reboot,@-failed", FATAL(service, TOPIC_SERVICE) },
	{ "Reboot start, reason: ", MARK(ROLE_SHUTDOWN) },
	{ "Clear action queue and start shutdown", MARK(ROLE_SHUTDOWN) },
	{ " policy on @ failed!", CLUE(directory, TOPIC_DATA, 0) },
	{ "Rebooting into recovery", FAILURE(data, TOPIC_DATA | TOPIC_FILESYSTEM) },
	{ "processing action (sys.boot_completed=1", MARK(ROLE_BOOTED) },
	{ "InitFatalReboot: signal 6", FATAL(aborted, ANYTHING | TOPIC_LAST_WORDS) },
	{ "InitFatalReboot: signal", FATAL(aborted, TOPIC_CORRUPTION) },
	{ "init: ", HINT(aborted, TOPIC_LAST_WORDS, 0) },
};

const struct log_rule log_rule_silent_reboot = { "", FAILURE(silent, ANYTHING) };

/* Most lines fit no rule, so this looks for the first byte before it compares. */
static const char *find(const char *text, const char *piece, size_t length)
{
	while ((text = strchr(text, *piece)) && strncmp(text, piece, length) != 0)
		text++;
	return text;
}

bool log_pattern_fits(const char *pattern, const char *line, struct log_match *match)
{
	*match = (struct log_match){ .subject = "" };
	for (unsigned piece = 0; *pattern; piece++) {
		size_t length = strcspn(pattern, "*@");
		const char *found = find(line, pattern, length);

		if (!found)
			return false;
		if (piece == 1) {
			match->subject = line;
			match->subject_length = (size_t)(found - line);
		}
		line = found + length;
		pattern += length + (pattern[length] != '\0');
	}
	match->rest = line;
	return true;
}

char *log_match_subject(const struct log_match *match, char *out)
{
	memcpy(out, match->subject, match->subject_length);
	out[match->subject_length] = '\0';
	return out;
}

struct log_match log_rules_match(const char *line)
{
	struct log_match match;

	for (size_t i = 0; i < ARRAY_SIZE(rules); i++) {
		if (log_pattern_fits(rules[i].pattern, line, &match)) {
			match.rule = &rules[i];
			return match;
		}
	}
	return (struct log_match){ 0 };
}

const char *log_rules_fix(const char *id)
{
	for (size_t i = 0; i < ARRAY_SIZE(rules); i++)
		if (rules[i].fault && !strcmp(rules[i].fault->id, id))
			return rules[i].fault->fix;
	return "run bootcheck on the images";
}
