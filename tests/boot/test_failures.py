"""Each kind of first-stage failure ends in a block that names the cause."""

import re

import pytest

from changes import MODULES, only_slot_a_in_super, rebuild_system, unverified_vendor
from support import initramfs, kernels
from support.device import MIB, Device
from support.tools import binary, run


def assert_block(log, fault, *parts):
    """The block is short, ends the log, and holds each part."""
    lines = re.findall(r"\] init: (.*)", "] init: " + log.failure)
    assert f"[{fault}]" in log.failure and len(lines) <= 12, lines
    for part in parts:
        assert part in log.failure


def foreign_module(name):
    newer = kernels.kernel("x86_64-6.12")
    return run("xz", "-dc", newer.module_files(name)[-1], text=False).stdout, newer.release


def test_module_for_another_kernel(device):
    device.ramdisk[MODULES + "virtio_blk.ko"], release = foreign_module("virtio_blk")
    assert_block(device.boot(), "module-wrong-kernel", "virtio_blk", release, device.kernel.release)


def test_module_fault_is_repeated_in_the_timeout(device):
    """An unlocked device told to outlive module failures meets the missing disk later."""
    device.unlock()
    device.ramdisk[MODULES + "virtio_blk.ko"], release = foreign_module("virtio_blk")
    log = device.boot("androidboot.first_stage_console=2")
    assert_block(log, "partition-not-found", "first error", "[module-wrong-kernel]", release)


def test_module_with_unresolved_symbols(device):
    depends = device.ramdisk_files()[MODULES + "modules.dep"]
    device.ramdisk[MODULES + "modules.dep"] = re.sub(r"(?m)^(ext4.ko:.*) jbd2.ko", r"\1", depends)
    assert_block(device.boot(), "module-unresolved-symbol", "ext4", "jbd2_")


def test_missing_dependency_is_named_with_its_chain(device):
    files = device.ramdisk_files()
    del files[MODULES + "dm-bufio.ko"]
    files[MODULES + "modules.load"] = files[MODULES + "modules.load"].replace("dm-", "dm_")
    assert_block(device.boot(initrd=initramfs.archive(files)), "module-missing", "dm_verity",
                 "dm-bufio.ko")


def test_xz_module_on_a_kernel_that_cannot_unpack_it(device):
    files = device.ramdisk_files()
    files[MODULES + "erofs.ko"] = run("xz", "-c", files[MODULES + "erofs.ko"], text=False).stdout
    assert_block(device.boot(initrd=initramfs.archive(files)), "module-compressed", "erofs", "xz",
                 "decompress")


def test_options_follow_a_module_that_is_pulled_in_early(tmp_path):
    """Also: libcrc32c's provider crc32c-intel is unfit for this CPU, which is no fault."""
    device = Device(tmp_path, script="cd /sys/module; grep . dm_bufio/parameters/max_age_seconds "
                                     "dm_mod/parameters/reserved_bio_based_ios")
    device.modules = ["virtio_pci", "virtio_blk", "dm-verity", "dm-bufio", "dm-mod", "erofs"]
    device.ramdisk[MODULES + "modules.options"] = "options dm-bufio max_age_seconds=77\n"
    log = device.boot("dm_mod.reserved_bio_based_ios=21")
    assert "max_age_seconds:77" in log and "reserved_bio_based_ios:21" in log
    assert "crc32c_generic" in log.lines("module") and "crc32c_intel" not in log


def test_no_fstab_lists_every_path_despite_the_rate_limit(device):
    """The kernel drops all but ten lines in five seconds, and the modules' warnings use those."""
    device.fstab = None
    device.ramdisk[MODULES + "modules.options"] = "nonsense line\n" * 30
    log = device.boot("printk.devkmsg=ratelimit androidboot.fstab_suffix=first")
    assert log.count("modules.options:") < 30
    assert_block(log, "fstab-not-found", "/vendor/etc/fstab.", "first", "test", "fix:",
                 "rebooting to bootloader")


def test_wrong_boot_devices(device):
    assert_block(device.boot("androidboot.boot_devices=soc/1d84000.ufshc"), "partition-not-found",
                 "soc/1d84000.ufshc", "pci0000:00/0000:00:04.0", "super", "wanted:", "found:")


def test_logical_partition_deleted(device):
    device.make_super(device.system)
    assert_block(device.boot(), "logical-partition-missing", "vendor_a", "system_a", "nofail")


def test_logical_partition_shrunk_below_its_filesystem(device):
    image = device.filesystem("vendor", {}, "ext4")
    run("truncate", "-s", 2 * MIB, image)
    unverified_vendor(device, image, "ext4")
    assert_block(device.boot(), "filesystem-too-large", str(4 * MIB), str(2 * MIB), "nofail")


def test_wrong_filesystem_type(device):
    device.fstab = device.fstab.replace("/vendor erofs", "/vendor ext4")
    assert_block(device.boot(), "filesystem-wrong-type", "/fstab.test:2", "ext4", "erofs")


def test_no_driver_for_the_type(device):
    device.modules.remove("erofs")
    assert_block(device.boot(), "filesystem-no-driver", "erofs")


def test_shared_blocks_mounted_read_write(device):
    image = device.filesystem("vendor", {}, "ext4")
    run("debugfs", "-w", "-R", "feature shared_blocks", image)
    device.partitions["oem"] = image
    device.fstab += "/dev/block/by-name/oem /mnt/vendor/oem ext4 noatime first_stage_mount\n"
    assert_block(device.boot(), "filesystem-shared-blocks", "read-only")


def test_empty_metadata_slot(device):
    only_slot_a_in_super(device)
    assert_block(device.boot("androidboot.slot_suffix=_b"), "logical-partition-missing", "system_b",
                 "system_a")


def test_system_without_a_mount_point(device):
    del device.root_files["debug_ramdisk"]
    rebuild_system(device)
    log = device.boot("androidboot.init_fatal_reboot_target=recovery")
    assert_block(log, "mount-point-missing", "/debug_ramdisk", "command 'recovery'")


@pytest.mark.parametrize("init, fault", [
    (binary("first-stage-init"), "init-loop"),
    (binary("first-stage-init", "aarch64"), "init-not-executable"),
])
def test_wrong_second_stage(tmp_path, init, fault):
    assert_block(Device(tmp_path, {"system/bin/init": init}).boot(), fault, "fix:")


def test_fatal_panic(device):
    device.fstab = ""
    log = device.boot("androidboot.init_fatal_panic=true")
    assert "Kernel panic - not syncing: sysrq triggered crash" in log.failure


def test_crash_reboots_to_the_bootloader(device):
    """PID 1 receives the signals for which it has a handler."""
    device.unlock()
    device.ramdisk = {"first_stage.sh": "#!/bin/busybox sh\nkill -SEGV 1; sleep 60\n",
                      "bin/busybox": device.kernel.busybox}
    assert_block(device.boot("androidboot.first_stage_console=1"), "init-crashed", "signal 11",
                 "Restarting system with command 'bootloader'")
