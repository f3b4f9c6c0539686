"""Disks and fstabs of the kinds that real devices have."""

import json
import os
import re

import pytest

from changes import generic_system
from support import qemu
from support.device import MIB, Device, Log, partition_uuid
from support.initramfs import Link
from support.tools import kindling, run

EARLY = "wait,first_stage_mount"
LOGICAL = f"{EARLY},slotselect,logical"
BY_NAME = "/dev/block/by-name"
SYSTEM_LINE = f"system /system erofs ro {LOGICAL},avb=vbmeta_system\n"


def assert_verified(log):
    assert log.reached and log.mounts["/"][1] == log.mounts["/vendor"][1] == "erofs"
    assert {"system-verity", "vendor-verity"} <= set(log.tables)


def go_physical(device):
    del device.partitions["super"]
    device.partitions.update({f"system{device.slot}": device.system,
                              f"vendor{device.slot}": device.vendor})


@pytest.mark.parametrize("slot", ["", "_b"])
def test_physical_partitions(tmp_path, slot):
    device = Device(tmp_path, slot=slot)
    go_physical(device)
    flags = f"{EARLY},slotselect" if slot else EARLY
    long_way = f"/dev/block/pci/{qemu.boot_device()}/by-name"
    device.fstab = (f"{BY_NAME}/system /system erofs ro {flags},avb=vbmeta_system\n"
                    f"{long_way}/vendor /vendor erofs ro {flags},avb=vbmeta\n")
    assert_verified(device.boot())


def test_unverified_physical_partitions_with_a_raw_line_on_a_disk_that_is_not_there(tmp_path):
    device = Device(tmp_path, script="stat -c '%n %F %a' /dev/device-mapper; ls /dev/block/by-name")
    go_physical(device)
    device.fstab = (f"{BY_NAME}/system /system erofs ro {EARLY},slotselect\n"
                    f"/dev/block/platform/bootdevice/by-name/misc /misc emmc defaults {EARLY}\n")
    log = device.boot()
    assert log.reached and not log.tables and re.search(r"\bmisc\s+system_a\b", log)
    assert "/dev/device-mapper character special file 600" in log


def test_slot_b_under_another_super_name_found_by_boot_part_uuid(tmp_path):
    """A decoy disk has the same partition names, and comes first."""
    device = Device(tmp_path, slot="_b")
    del device.partitions["super"]
    device.make_super(name="pool_b")
    decoy = device.make_disk(dict.fromkeys(device.partitions, device.blank("zeros", MIB)), "decoy")
    run("sgdisk", "--randomize-guids", decoy)
    device.args["androidboot.boot_devices"] = None
    assert_verified(device.boot(
        f"androidboot.super_partition=pool androidboot.boot_part_uuid={partition_uuid(1)}",
        disks=[decoy, device.make_disk()]))


def test_retrofit_super_over_two_devices(device):
    split = device.folder / "split"
    split.mkdir()
    sizes = {image.stem: image.stat().st_size for image in (device.system, device.vendor)}
    kindling("fsmount", "mksuper", "--metadata-size", 65536, "--metadata-slots", 2, "--super-name",
             "system", "--auto-slot-suffixing", "--device", f"system:{3 * MIB}", "--device",
             f"vendor:{sum(sizes.values()) + 2 * MIB}", "--output", split,
             *(word for name, size in sizes.items() for word in (
                 "--partition", f"{name}:readonly:{size}",
                 "--image", f"{name}={device.folder}/{name}.img")))
    del device.partitions["super"]
    device.partitions.update({f"{name}_a": split / f"super_{name}.img" for name in sizes})
    assert_verified(device.boot("androidboot.super_partition=system"))


def test_many_kinds_of_line_in_one_fstab(tmp_path):
    skips = "system/system_ext/etc/init/config/skip_mount.cfg"
    system = {**dict.fromkeys(("odm", "oem", "other", "product")), skips: "/oem\n"}
    device = Device(tmp_path, system, {"etc/hello": "lower\n", "overlay/hello": "upper\n"},
                    script="cat /vendor/etc/hello /odm/name /other/name")
    device.modules.append("overlay")
    odm = device.add_tree(device.filesystem("odm", {"name": "odm\n"}, "ext4"),
                          "--check_at_most_once", fec=True)
    device.make_super(device.system, device.vendor, odm)
    device.sign(top=[device.vendor, odm])
    device.partitions.update(extra_b=device.filesystem("extra", {"name": "other slot\n"}),
                             metadata=device.blank("metadata", 4 * MIB))
    device.partitions["oem"] = device.partitions["extra_b"]
    device.fstab = (
        f"system /system ext4 ro {LOGICAL},avb=vbmeta_system\n{device.fstab}"
        f"odm /odm erofs ro {LOGICAL},avb\nodm /odm ext4 ro {LOGICAL},avb\n"
        f"product /product erofs ro {LOGICAL},avb,nofail\n"
        f"{BY_NAME}/oem /oem erofs ro {EARLY}\n"
        f"{BY_NAME}/extra /other erofs ro {EARLY},slotselect_other\n"
        "overlay /vendor/etc overlay ro,lowerdir=/vendor/overlay:/vendor/etc first_stage_mount\n")
    log = device.boot()
    assert_verified(log)
    assert "upper\nodm\nother slot\n" in log and log.mounts["/odm"][1] == "ext4"
    assert "use_fec_from_device" in log.tables["odm-verity"]
    assert "check_at_most_once" in log.tables["odm-verity"]
    assert not {"/oem", "/product", "/metadata"} & set(log.mounts)


@pytest.mark.parametrize("keys", ["/avb", "/avb/missing:/avb/gsi.avbpubkey"])
def test_avb_keys(device, keys):
    generic_system(device, "2025-07-05")
    device.ramdisk["avb/another.avbpubkey"] = device.public_key("intruder")
    device.fstab = device.fstab.replace("avb=vbmeta_system", f"avb=vbmeta_system,avb_keys={keys}")
    assert_verified(device.boot())


def test_avb_keys_refuses_an_older_patch_level(device):
    generic_system(device, "2025-01-05")
    device.fstab = device.fstab.replace("avb=vbmeta_system", "avb=vbmeta_system,avb_keys=/avb")
    failure = device.boot().failure
    assert "2025-06-05" in failure and "2025-01-05" in failure


def test_stock_system_on_a_line_with_avb_keys_draws_no_complaint(device):
    device.ramdisk = {"avb/gsi.avbpubkey": device.public_key("generic")}
    device.fstab = device.fstab.replace("avb=vbmeta_system", "avb=vbmeta_system,avb_keys=/avb")
    log = device.boot()
    assert_verified(log)
    assert not re.search("init: .*(warning|fail|error)", log)


@pytest.mark.parametrize("honest", [True, False])
def test_avb_hashtree_digest(device, honest):
    device.add_tree(device.filesystem("vendor", {"new": ""}), *device.signed_by("other"))
    device.make_super()
    info = kindling("avb", "print_partition_digests", "--image", device.vendor, "--json").stdout
    digest = json.loads(info)["partitions"][0]["digest"]
    device.ramdisk["digest"] = digest if honest else digest[::-1]
    device.fstab = SYSTEM_LINE + f"vendor /vendor erofs ro {LOGICAL},avb_hashtree_digest=/digest\n"
    log = device.boot()
    assert digest in (log.tables["vendor-verity"] if honest else log.failure)


def device_tree(device, vendor_node):
    """QEMU's own tree with an android node added."""
    source, blob = device.folder / "virt.dts", device.folder / "virt.dtb"
    run("timeout", 60, *qemu.MACHINES["aarch64"][0].split(), "-machine", f"dumpdtb={blob}",
        "-m", 512, "-nic", "none", "-nodefaults", "-display", "none")
    source.write_text(run("dtc", "-q", "-O", "dts", blob).stdout + f"""
        / {{ firmware {{ android {{
            compatible = "android,firmware";
            slot_suffix = "_a";
            vbmeta {{ compatible = "android,vbmeta"; parts = "vbmeta,vbmeta_system"; }};
            fstab {{
                compatible = "android,fstab";
                system {{ dev = "{BY_NAME}/system"; type = "erofs"; mnt_flags = "ro";
                          fsmgr_flags = "wait,slotselect,avb"; }};
                odm {{ status = "disabled"; }};
                vendor {{ dev = "{BY_NAME}/vendor"; {vendor_node} }};
            }};
        }}; }}; }};""")
    run("dtc", "-q", "-o", blob, source)
    return "-dtb", blob


def test_fstab_in_the_device_tree(tmp_path):
    device = Device(tmp_path, kernel="aarch64")
    go_physical(device)
    device.fstab = None
    node = 'type = "erofs"; mnt_flags = "ro"; fsmgr_flags = "wait,slotselect,avb";'
    log = device.boot("androidboot.slot_suffix=_b", extra=device_tree(device, node))
    assert_verified(log)
    assert "/proc/device-tree/firmware/android/fstab: mounted" in log


def test_broken_device_tree_fstab_gives_way_to_the_file(tmp_path):
    device = Device(tmp_path, kernel="aarch64")
    log = device.boot(extra=device_tree(device, ""))
    assert_verified(log)
    assert re.search("init: warning: .*fstab/vendor", log) and "/fstab.test: mounted" in log


CONTROLLERS = {
    "nvme0n1p": (["nvme"], "-device nvme,drive=d,serial=1,addr=04.0"),
    "sda": (["virtio_scsi", "sd_mod"], "-device virtio-scsi-pci,addr=04.0 -device scsi-hd,drive=d"),
    "mmcblk0p": (["sdhci-pci", "mmc_block"], "-device sdhci-pci,addr=04.0 -device sd-card,drive=d"),
}


@pytest.mark.parametrize("name", CONTROLLERS)
def test_disk_naming(tmp_path, name):
    device = Device(tmp_path, script=f"readlink {BY_NAME}/metadata")
    modules, controller = CONTROLLERS[name]
    device.modules += modules
    disk = device.make_disk()
    run("truncate", "-s", "32M", disk)  # an SD card's size is a power of two
    log = device.boot(disks=[], extra=["-drive", f"file={disk},format=raw,if=none,id=d",
                                       *controller.split()])
    assert_verified(log)
    assert f"/dev/block/{name}2\n" in log


def test_disk_that_appears_late(device):
    device.modules += ["virtio_scsi", "sd_mod"]
    extra = ["-device", "virtio-scsi-pci,addr=04.0",
             "-drive", f"file={device.make_disk()},format=raw,if=none,id=d"]
    with device.guest(disks=[], extra=extra) as guest:
        guest.expect(r"init: loaded \d+ modules")
        guest.monitor("device_add scsi-hd,drive=d")
        assert_verified(Log(guest.wait()))


def test_compressed_modules_in_parallel_on_6_12(tmp_path):
    device = Device(tmp_path, kernel="x86_64-6.12")
    assert any(name.endswith(".ko.xz") for name in device.ramdisk_files())
    log = device.boot("androidboot.load_modules_parallel=true", smp=2)
    assert_verified(log)
    assert {"virtio_blk", "dm_verity", "erofs", "ext4"} <= set(log.lines("module"))


def with_metadata(device, files):
    device.partitions["metadata"] = device.filesystem("metadata", files, "ext4")
    return device.boot()


def test_pipes_and_links_on_metadata_cannot_hold_up_the_boot(device):
    files = {"ota/snapshot-boot": "_a", "gsi/dsu/install_status": Link("/proc/kmsg")}
    image = device.filesystem("metadata", files, "ext4")
    tree = device.folder / "metadata.tree"
    os.mkfifo(tree / "ota/rollback-indicator")
    run("mkfs.ext4", "-qF", "-d", tree, image)
    log = device.boot()
    assert_verified(log)
    assert "booting the slot from before the pending update" in log


def test_no_write_follows_a_link_out_of_metadata(tmp_path):
    device = Device(tmp_path, script="find /mnt /metadata /dev/socket -type f | sed 's/^/file /'")
    log = with_metadata(device, {"ota": Link("/dev/socket"), "dev/socket/snapshot-boot": "_a",
                                 "gsi/dsu": Link("/victim"), "victim/booted": ""})
    assert sorted(log.lines("file")) == ["/metadata/dev/socket/rollback-indicator",
                                         "/metadata/dev/socket/snapshot-boot"]


def test_damaged_metadata_with_no_update_pending(device):
    image = device.filesystem("metadata", {"ota/state": ""}, "ext4")
    run("debugfs", "-w", "-R", "clri /ota", image)
    log = device.boot()
    assert_verified(log)
    assert "no update is pending: /metadata/ota: Structure needs cleaning" in log
