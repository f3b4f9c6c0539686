/* The faults that a log can show, for the table of rules alone. */
#pragma once

#include "bootcheck/log/rules.h"

static const struct log_fault fault_ramdisk = {
	"ramdisk-junk",
	"the kernel could not unpack the whole ramdisk",
	"compress every part in a format that the kernel has; lz4 must be the legacy format",
};
static const struct log_fault fault_no_root = {
	"kernel-no-root",
	"the kernel found no /init in a ramdisk, and no root filesystem",
	"check that the bootloader passes a ramdisk that holds /init",
};
static const struct log_fault fault_no_init = {
	"init-not-found",
	"the kernel could not run init",
	"put an executable, static /init for the kernel's architecture in the ramdisk",
};
static const struct log_fault fault_wrong_kernel = {
	"module-wrong-kernel",
	"a module was built for another kernel",
	"use the modules from the same build as the kernel",
};
static const struct log_fault fault_symbol = {
	"module-unresolved-symbol",
	"a module needs a symbol that nothing loaded exports",
	"add the module that exports it, and run depmod again",
};
static const struct log_fault fault_module_invalid = {
	"module-invalid",
	"the kernel cannot read a module",
	"use modules from the kernel's build; AOSP's init needs them decompressed",
};
static const struct log_fault fault_module_missing = {
	"module-missing",
	"a module that the lists name is not in the ramdisk",
	"add the file and its line in modules.dep, or take it out of modules.load",
};
static const struct log_fault fault_module_refused = {
	"module-refused",
	"a module did not load",
	"correct it, or take it out of modules.load",
};
static const struct log_fault fault_no_fstab = {
	"fstab-not-found",
	"init found no fstab that it could use",
	"put fstab.HARDWARE in the ramdisk, named as androidboot.hardware or fstab_suffix says",
};
static const struct log_fault fault_bad_fstab = {
	"fstab-refused",
	"init refused the fstab",
	"run bootcheck lint fstab on it",
};
static const struct log_fault fault_no_slot = {
	"fstab-no-slot",
	"the fstab has slotselect, but there is no slot",
	"pass androidboot.slot_suffix",
};
static const struct log_fault fault_no_partition = {
	"partition-not-found",
	"partitions did not appear in time",
	"check androidboot.boot_devices, the partitions' names, and that the disk's "
	"driver is loaded",
};
static const struct log_fault fault_no_mapper = {
	"dm-driver-missing",
	"the kernel lacks device-mapper or one of its targets",
	"build dm-mod and dm-verity in, or list them in modules.load",
};
static const struct log_fault fault_bad_super = {
	"super-damaged",
	"the super partition has no valid metadata",
	"flash super again; a sparse image must be expanded, not copied",
};
static const struct log_fault fault_no_logical = {
	"logical-partition-missing",
	"a partition of the fstab has no device",
	"flash it for this slot, or add nofail to its line",
};
static const struct log_fault fault_digest = {
	"avb-digest-mismatch",
	"the vbmeta images are not those that the bootloader measured",
	"flash the vbmeta images of one build, and check androidboot.vbmeta.*",
};
static const struct log_fault fault_key = {
	"avb-key-mismatch",
	"a vbmeta image is signed with a key that is not trusted",
	"sign it with the key in its chain descriptor, or make vbmeta again",
};
static const struct log_fault fault_vbmeta = {
	"avb-bad-vbmeta",
	"a vbmeta image is missing, damaged or wrongly signed",
	"flash the vbmeta and partition images of one build",
};
static const struct log_fault fault_no_tree = {
	"avb-no-hashtree",
	"no vbmeta image describes a partition that the fstab verifies",
	"include its descriptor in vbmeta, or correct avb= in the fstab",
};
static const struct log_fault fault_table = {
	"dm-table-refused",
	"dm-verity could not be set up",
	"check that the kernel has dm-verity with the tree's hash and options",
};
static const struct log_fault fault_corrupt = {
	"verity-corruption",
	"a block does not match its hash tree",
	"flash the partition together with the vbmeta that was made for it",
};
static const struct log_fault fault_too_large = {
	"filesystem-too-large",
	"a filesystem is larger than its partition",
	"enlarge the partition and flash it again",
};
static const struct log_fault fault_shared = {
	"filesystem-shared-blocks",
	"the ext4 image can only be mounted read-only",
	"mount it with ro",
};
static const struct log_fault fault_wrong_type = {
	"filesystem-wrong-type",
	"the partition does not hold the filesystem that the fstab names",
	"correct the type, or flash the partition",
};
static const struct log_fault fault_no_driver = {
	"filesystem-no-driver",
	"the kernel has no driver for the filesystem",
	"build it in, or list its module in modules.load",
};
static const struct log_fault fault_no_point = {
	"mount-point-missing",
	"the root has no directory to mount on",
	"add the directory to the system image",
};
static const struct log_fault fault_mount = {
	"mount-failed",
	"a partition did not mount",
	"run bootcheck on the images",
};
static const struct log_fault fault_no_second = {
	"init-missing",
	"the second stage could not be run",
	"check that the system partition is mounted, and holds /system/bin/init and its linker",
};
static const struct log_fault fault_mapping = {
	"policy-mapping-missing",
	"the system has no policy mapping for this vendor image",
	"use a system image that supports the vendor's version; bootcheck --root lists them",
};
static const struct log_fault fault_compile = {
	"policy-compile-failed",
	"the SELinux policy does not compile",
	"use system and vendor images that belong together; bootcheck --root repeats the "
	"compilation",
};
static const struct log_fault fault_policy = {
	"policy-refused",
	"the SELinux policy could not be loaded",
	"check the policy's files with bootcheck --root, and that the kernel has SELinux",
};
static const struct log_fault fault_policy_version = {
	"policy-version",
	"the kernel's SELinux policy version is too old for the system's rules",
	"use a newer kernel, or backport its SELinux changes",
};

static const struct log_fault fault_insecure = {
	"rc-insecure-file",
	"init refused a script, since its mode lets others write to it",
	"give the file the mode 0644 in the image",
};

static const struct log_fault fault_directory = {
	"encryption-policy-failed",
	"init could not set the encryption policy of a directory",
	"check that directory's mkdir line and the fstab's fileencryption=; a wipe of /data does "
	"not correct either",
};

static const struct log_fault fault_vendor_init = {
	"policy-no-vendor-init",
	"the policy has no vendor_init, the domain for the file commands of vendor scripts",
	"declare vendor_init in the platform's policy",
};
static const struct log_fault fault_contexts = {
	"properties-failed",
	"the properties could not be created",
	"remove what property_contexts files repeat; bootcheck --root names the lines",
};
static const struct log_fault fault_service = {
	"service-failed",
	"a service that the boot depends on failed",
	"run its program by hand, or read its output in logcat",
};
static const struct log_fault fault_crashing = {
	"service-keeps-crashing",
	"a service that the boot depends on kept failing",
	"boot with printk.devkmsg=on to see why it ended",
};
static const struct log_fault fault_data = {
	"data-unusable",
	"init asked for recovery, usually since /data cannot be mounted or unlocked",
	"check the fstab's encryption flags; formatting /data also cures it, and erases it",
};
static const struct log_fault fault_aborted = {
	"init-aborted",
	"init gave up",
	"read the lines before this one; printk.devkmsg=on keeps the kernel from dropping any",
};
static const struct log_fault fault_panic = {
	"kernel-panic",
	"the kernel crashed",
	"read the call trace near this line",
};
static const struct log_fault fault_silent = {
	"first-stage-rebooted",
	"the device restarted during the first stage",
	"boot with printk.devkmsg=on and without quiet to see why",
};
