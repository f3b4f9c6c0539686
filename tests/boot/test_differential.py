"""bootcheck's verdict against what happens in QEMU, on devices with one change each.

`make test` checks every verdict and boots the cases marked `sample`; `make test-differential` boots
all.
"""

import os
import re
from dataclasses import dataclass
from typing import Callable

import pytest

from changes import (LOGICAL, MODULES, generic_system, only_slot_a_in_super, rebuild_system,
                     state_release, unverified_vendor)
from support import initramfs, kernels
from support.bootcheck import check, write
from support.device import MIB, VBMETA_FLAGS, Device, flip, partition_uuid
from support.tools import binary, kindling, run

BY_NAME = "/dev/block/by-name"
SUPER_GEOMETRY, SUPER_METADATA, METADATA_SIZE = 4096, 3 * 4096, 65536
VBMETA_ALGORITHM = 31  # the low byte of the header's field


@dataclass
class Case:
    change: Callable  # of a Device; it may return the ramdisk, as files or as bytes
    fault: str | None  # the first that bootcheck names, or None if the device boots
    words: tuple  # in that finding
    console: str | None  # what the boot prints, if not the fault's id
    sample: bool
    options: dict  # for Device


CASES = {}


def case(fault=None, *words, console=None, sample=False, **options):
    def add(change):
        CASES[change.__name__] = Case(change, fault, words, console, sample, options)
        return change
    return add


def without(device, name):
    files = device.ramdisk_files()
    del files[name]
    return files


def edit_module_file(device, name, pattern, replacement):
    text = device.ramdisk_files()[MODULES + name]
    device.ramdisk[MODULES + name] = re.sub(pattern, replacement, text, flags=re.M)


def module(device, name):
    return device.ramdisk_files()[MODULES + name].read_bytes()


def packed(program, data, *flags):
    return run(program, "-c", *flags, input=data, text=False).stdout


def add_partition(device, name, image, line):
    device.partitions[name] = image
    device.fstab += f"{BY_NAME}/{name} {line}\n"


def update_from(device, slot):
    files = {"ota/state": b"\x08\x02", "ota/snapshot-boot": slot}
    device.partitions["metadata"] = device.filesystem("metadata", files, "ext4")


# ---- The ramdisk

@case("ramdisk-lz4-frame", "lz4 -l", console="Initramfs unpacking failed")
def lz4_frame(device):
    return packed("lz4", initramfs.archive(device.ramdisk_files()))


@case("compression-truncated", console="Initramfs unpacking failed")
def truncated_ramdisk(device):
    return packed("gzip", initramfs.archive(device.ramdisk_files()), "-1")[:30000]


@case("init-missing", "/init", console="Kernel panic")
def no_init(device):
    return without(device, "init")


@case("init-wrong-arch", "aarch64", "x86_64", console="Failed to execute /init")
def init_for_arm(device):
    device.ramdisk["init"] = binary("first-stage-init", "aarch64")


@case("init-not-executable", "permission", console="Failed to execute /init")
def init_without_execute_bit(device):
    device.ramdisk["init"] = binary("first-stage-init").read_bytes()


@case("init-no-interpreter", "/system/bin/sh", console="Failed to execute /init")
def init_without_interpreter(device):
    device.ramdisk["init"] = "#!/system/bin/sh\n"


# ---- Modules

@case("module-wrong-kernel", "virtio_blk", "6.12.", "6.1.", sample=True)
def module_for_another_kernel(device):
    newer = kernels.kernel("x86_64-6.12").module_files("virtio_blk")[-1]
    device.ramdisk[MODULES + "virtio_blk.ko"] = run("xz", "-dc", newer, text=False).stdout


@case("module-wrong-kernel", "dm_verity", console="partition-not-found")
def all_modules_for_another_kernel(device):
    newer = kernels.kernel("x86_64-6.12")
    device.modules = ["dm-verity", "virtio_blk"]
    device.ramdisk = initramfs.android_modules(newer, device.modules)
    for name, file in device.ramdisk.items():
        if name.endswith(".xz"):
            device.ramdisk[name] = run("xz", "-dc", file, text=False).stdout


@case("module-wrong-kernel", "erofs", "kmem_cache_create has CRC 0x", " in the kernel")
def symbol_with_another_crc(device):
    data = bytearray(module(device, "erofs.ko"))
    data[data.index(b"\0\0\0\0kmem_cache_create\0\0\0\0") - 4] ^= 1
    unsigned = data[:data.rindex(b"~Module signature")]
    device.ramdisk[MODULES + "erofs.ko"] = bytes(unsigned)


@case("module-wrong-architecture", "erofs", "aarch64")
def module_for_arm(device):
    device.ramdisk[MODULES + "erofs.ko"] = kernels.kernel("aarch64").module_files("erofs")[-1]


@case("module-unresolved-symbol", "ext4", "jbd2_")
def dependency_not_listed(device):
    edit_module_file(device, "modules.dep", r"^(ext4.ko:.*) jbd2.ko", r"\1")


@case("module-missing", "dm_verity", "dm-bufio.ko")
def dependency_missing(device):
    return without(device, MODULES + "dm-bufio.ko")


@case("module-invalid", "erofs", "truncated")
def truncated_module(device):
    device.ramdisk[MODULES + "erofs.ko"] = module(device, "erofs.ko")[:50000]


@case("module-compressed", "erofs", "xz")
def xz_module(device):
    device.ramdisk[MODULES + "erofs.ko"] = packed("xz", module(device, "erofs.ko"))


@case("module-cycle", "dm_mod")
def dependency_cycle(device):
    edit_module_file(device, "modules.dep", r"^dm-mod.ko:", "dm-mod.ko: dm-verity.ko")


@case("filesystem-no-driver", "erofs")
def no_erofs_driver(device):
    device.modules.remove("erofs")


@case("kernel-no-driver", "dm-verity", console="dm-table-refused")
def no_verity_driver(device):
    device.modules.remove("dm-verity")


@case("kernel-no-driver", "sha512", console="dm-table-refused")
def no_sha512_driver(device):
    device.add_tree(device.filesystem("vendor", {"a": ""}), "--hash_algorithm", "sha512")
    device.make_super()
    device.sign()


# ---- The fstab and the partitions

@case("fstab-not-found", "/fstab.other", "/fstab.test")
def fstab_under_another_name(device):
    device.args["androidboot.hardware"] = "other"


@case("fstab-short-line", "/fstab.test:5")
def short_fstab_line(device):
    device.fstab += "odm /odm erofs\n"


@case("fstab-no-slot", "slot_suffix")
def no_slot(device):
    device.args["androidboot.slot_suffix"] = None


@case("partition-not-found", "super", "pool")
def super_under_another_name(device):
    device.partitions["pool"] = device.partitions.pop("super")


@case("partition-not-found", "boot_part_uuid")
def wrong_boot_part_uuid(device):
    device.args["androidboot.boot_part_uuid"] = partition_uuid(99)


@case("super-damaged")
def both_copies_of_the_metadata_damaged(device):
    for copy in (0, 2):
        flip(device.partitions["super"], SUPER_METADATA + copy * METADATA_SIZE + 150)


@case("logical-partition-missing", "vendor_a", "nofail", sample=True)
def logical_partition_deleted(device):
    device.make_super(device.system)


@case("logical-partition-missing", "system_b", "system_a")
def wrong_slot(device):
    only_slot_a_in_super(device)
    device.args["androidboot.slot_suffix"] = "_b"


@case("filesystem-too-large", str(4 * MIB), str(2 * MIB))
def logical_partition_shrunk(device):
    image = device.filesystem("vendor", {}, "ext4")
    os.truncate(image, 2 * MIB)
    unverified_vendor(device, image, "ext4")


@case("filesystem-wrong-type", "/fstab.test:2", "ext4", "erofs")
def wrong_filesystem_type(device):
    device.fstab = device.fstab.replace("/vendor erofs", "/vendor ext4")


@case("filesystem-missing", "wiped")
def wiped_partition(device):
    unverified_vendor(device, device.blank("vendor", MIB), "erofs")


@case("filesystem-shared-blocks", "read-only")
def shared_blocks_read_write(device):
    image = device.filesystem("oem", {}, "ext4")
    run("debugfs", "-w", "-R", "feature shared_blocks", image)
    add_partition(device, "oem", image, "/mnt/vendor/oem ext4 noatime first_stage_mount")


# ---- Trust

@case("avb-bad-signature", "vbmeta_system")
def flipped_byte_of_vbmeta_system(device):
    image = device.folder / "vbmeta_system.img"
    flip(image, image.read_bytes().rindex(b"sha256") + 100)


@case("avb-bad-signature")
def disable_flag_when_locked(device):
    flip(device.folder / "vbmeta.img", VBMETA_FLAGS, 2)
    device.measure()


@case("avb-digest-mismatch", "abab")
def wrong_digest(device):
    device.args["androidboot.vbmeta.digest"] = "ab" * 32


@case("avb-digest-missing", "androidboot.vbmeta.digest")
def no_digest(device):
    device.args["androidboot.vbmeta.digest"] = None


@case("avb-key-mismatch", "vbmeta_system")
def chained_vbmeta_under_another_key(device):
    device.vbmeta("vbmeta_system", "intruder", [device.system])
    device.measure()


@case("avb-no-hashtree", "vendor")
def vendor_not_described(device):
    device.sign(top=[])


@case("avb-hash-mismatch", "vendor", console="dm-verity device corrupted", sample=True)
def new_vendor_under_the_old_vbmeta(device):
    device.add_tree(device.filesystem("vendor", {"etc/hello": "rodnev\n"}))
    device.make_super()


@case("avb-block-corrupt", "system", console="dm-verity device corrupted")
def flipped_byte_of_the_second_stage(device):
    flip(device.system, device.system.read_bytes().index(b"inherited=$("))
    device.make_super()


@case("avb-rollback", "2025-06-05", "2025-01-05")
def older_generic_system(device):
    generic_system(device, "2025-01-05")
    device.fstab = device.fstab.replace("avb=vbmeta_system", "avb=vbmeta_system,avb_keys=/avb")


@case("avb-key-untrusted", "system")
def generic_system_under_an_unknown_key(device):
    generic_system(device, "2025-07-05", "intruder")
    device.fstab = device.fstab.replace("avb=vbmeta_system", "avb_keys=/avb")


@case("avb-no-hashtree", "system", sample=True)
def disable_flag_that_a_listed_key_signed(device):
    image = device.filesystem("system", device.root_files)
    kindling("avb", "add_hash_footer", "--image", image, "--partition_name", "other", "--flags", 2,
             "--partition_size", 8 * MIB, *device.signed_by("root"))
    device.partitions, device.args = {"system": image}, {"androidboot.hardware": "test"}
    device.fstab = "PARTLABEL=system / erofs ro first_stage_mount,avb_keys=/key\n"
    device.ramdisk["key"] = device.public_key("root")


@case("avb-bad-hashtree", "vendor", "8192", "4096", sample=True)
def blocks_larger_than_a_page(device):
    device.add_tree(device.filesystem("vendor", {"a": "b" * 20000}), "--block_size", 8192)
    device.make_super()
    device.sign()


@case("avb-bad-veritymode", "strict")
def unknown_veritymode(device):
    device.args["androidboot.veritymode"] = "strict"


# ---- Inside the system image

@case("mount-point-missing", "/debug_ramdisk", sample=True)
def system_without_an_early_mount_point(device):
    del device.root_files["debug_ramdisk"]
    rebuild_system(device)


@case("mount-point-missing", "/apex", console="early-mount-failed")
def android_10_without_apex(device):
    state_release(device, 29)


@case("mount-point-link", "/vendor")
def vendor_is_a_link(device):
    device.root_files["vendor"] = initramfs.Link("/system/vendor")
    rebuild_system(device)


@case("init-missing", "/system/bin/init")
def ext4_system_without_an_init(device):
    del device.root_files["system/bin/init"]
    device.fstab = device.fstab.replace("/system erofs", "/system ext4")
    rebuild_system(device, "ext4")


@case("init-loop", system={"system/bin/init": binary("first-stage-init")})
def first_stage_as_the_second(device):
    pass


# ---- Harmless

@case(sample=True)
def unchanged(device):
    pass


@case(slot="_b")
def slot_b(device):
    pass


@case(kernel="x86_64-6.12")
def xz_modules_on_6_12(device):
    pass


@case(kernel="aarch64")
def arm64(device):
    pass


@case()
def legacy_lz4_and_a_gzip_module(device):
    device.ramdisk[MODULES + "erofs.ko"] = packed("gzip", module(device, "erofs.ko"))
    return packed("lz4", initramfs.archive(device.ramdisk_files()), "-l")


@case()
def other_spelling_and_order_of_modules(device):
    device.ramdisk[MODULES + "modules.load"] = (
        "dm_verity\nvirtio-blk\nvirtio-pci.ko\ndm_mod\next4\nerofs\nerofs\n")
    device.ramdisk[MODULES + "modules.options"] = "options dm-bufio max_age_seconds=77\n"


@case(sample=True)
def soft_dependency_tried_too_early(device):
    device.modules[2:2] = ["crc32c_generic", "libcrc32c"]
    device.ramdisk[MODULES + "modules.softdep"] = "softdep virtio_blk pre: libcrc32c\n"


@case()
def vendor_flags_and_crlf_in_the_fstab(device):
    device.fstab = device.fstab.replace("wait,", "wait,wrappedkey,").replace("\n", "\r\n")


@case()
def two_lines_for_one_mount_point(device):
    device.fstab = f"system /system ext4 ro {LOGICAL},avb=vbmeta_system\n{device.fstab}"


@case()
def missing_partition_with_nofail(device):
    device.fstab += f"product /product erofs ro {LOGICAL},avb,nofail\n"


@case(system={"system/system_ext/etc/init/config/skip_mount.cfg": "/product\n"}, sample=True)
def missing_partition_in_skip_mount(device):
    device.fstab += f"product /product erofs ro {LOGICAL},avb\n"


@case()
def blank_metadata(device):
    device.partitions["metadata"] = device.blank("metadata", 4 * MIB)


@case()
def update_rolled_back(device):
    update_from(device, "_a")


@case()
def primary_metadata_damaged(device):
    flip(device.partitions["super"], SUPER_GEOMETRY + 10)
    flip(device.partitions["super"], SUPER_METADATA + 150)


@case()
def wrong_digest_when_unlocked(device):
    device.unlock()
    wrong_digest(device)


@case()
def disable_flag_when_unlocked(device):
    device.unlock()
    disable_flag_when_locked(device)


@case()
def unknown_algorithm_when_unlocked(device):
    device.unlock()
    flip(device.folder / "vbmeta.img", VBMETA_ALGORITHM, 6)


@case()
def newer_generic_system(device):
    generic_system(device, "2025-07-05")
    device.fstab = device.fstab.replace("avb=vbmeta_system", "avb=vbmeta_system,avb_keys=/avb")


@case()
def recovery_ramdisk_forced_to_boot_normally(device):
    device.args["androidboot.force_normal_boot"] = 1
    device.ramdisk = {"system/bin/recovery": "", "first_stage_ramdisk/fstab.test": device.fstab}
    device.fstab = None


def test_there_are_enough_cases():
    faults = sum(case.fault is not None for case in CASES.values())
    assert faults >= 30 and len(CASES) - faults >= 10


BOOTED = [name for name, case in CASES.items() if case.sample or os.getenv("DIFFERENTIAL") == "all"]


def judged(tmp_path, case):
    """Makes the device, and asserts that bootcheck names what was planted."""
    device = Device(tmp_path, **case.options)
    ramdisk = case.change(device) or device.ramdisk_files()
    if isinstance(ramdisk, dict):
        ramdisk = initramfs.archive(ramdisk)
    disk = device.make_disk()
    report = check("--cmdline", write(tmp_path / "cmdline", device.cmdline), device.kernel.image,
                   write(tmp_path / "ramdisk", ramdisk), disk)
    assert report.stops[:1] == ([case.fault] if case.fault else [])
    for word in case.words:
        assert word in report.text(case.fault)
    return device, ramdisk, disk, report


@pytest.mark.parametrize("name", CASES)
def test_verdict(tmp_path, name):
    judged(tmp_path, CASES[name])


@pytest.mark.parametrize("name", BOOTED)
def test_verdict_agrees_with_the_boot(tmp_path, name):
    case = CASES[name]
    device, ramdisk, disk, report = judged(tmp_path, case)
    log = device.boot(initrd=ramdisk, disks=[disk])
    assert log.reached == (case.fault is None)
    if case.fault:
        assert (case.console or f"[{case.fault}]") in log
        return
    mounted = {mount["target"] for mount in report["mounts"] if mount["outcome"] == "mounted"}
    assert mounted - {"/system"} == {"/vendor", "/metadata", "/product"} & set(log.mounts)
    # Only the CPU can tell that it lacks the instructions for one provider of crc32c.
    loaded = [name for name in report["modules"] if name != "crc32c_intel"]
    if case.change is not soft_dependency_tried_too_early:  # nor that a module's init will fail
        assert loaded == log.lines("module")[::-1]
