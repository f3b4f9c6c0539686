"""Both stages boot under the policy and init.rc of shipped systems, and are denied nothing.

The policies are unchanged. Only the board is ours: its scripts, its fstab, the labels of its
disks, and a stand-in for each daemon.
"""

import re

import pytest

from support import device, initramfs, label_judge, system, tools, update
from support.initramfs import Link

SYSTEMS = sorted((tools.DATA / "systems").glob("android-*.tar.xz"))
DOMAINS = ("init", "vendor_init", "ueventd")
FOLDERS = ("acct apex bootstrap-apex cache config data data_mirror linkerconfig odm postinstall "
           "product storage system_ext tmp").split()
PROGRAMS = ("apexd bootstrap/linkerconfig e2fsck logd odsign servicemanager tune2fs vdc vold "
            "installd").split()
ARGUMENTS = ("security=selinux sysctl.kernel.printk_ratelimit=0 "
             "sysctl.kernel.firmware_config.force_sysfs_fallback=1")
DAEMONS = """
service logd /system/bin/logd --stay
    socket logd stream 0666 logd logd
    socket logdw dgram+passcred 0222 logd logd
    file /proc/kmsg r
    file /dev/kmsg w
    user logd
    group logd system package_info readproc
    capabilities SYSLOG AUDIT_CONTROL
    priority 10
    writepid /dev/cpuset/system-background/tasks

service servicemanager /system/bin/servicemanager --stay
    class core
    user system
    critical
    task_profiles ServiceCapacityLow

service vold /system/bin/vold --stay
    class core
    user root
    ioprio be 2

service apexd-bootstrap /system/bin/apexd
    user root
    oneshot
    disabled

service apexd /system/bin/apexd --set apexd.status activated
    user root
    oneshot
    disabled

service odsign /system/bin/odsign --set odsign.key.done 1 --set odsign.verification.done 1
    user root
    oneshot
    disabled

service installd /system/bin/installd --stay
    class main
    user root

on post-fs-data
    setprop keystore.module_hash.sent true
    setprop persist.sys.saved yes

on nonencrypted
    copy /canary /dev/null
    trigger board-canary
    trigger report

on report
    write /dev/kmsg "REPORT services=${init.svc.ueventd} ${init.svc.logd} ${init.svc.vold}"
    write /dev/kmsg "REPORT classes=${init.svc.servicemanager} ${init.svc.installd}"
    write /dev/kmsg "REPORT properties=${apexd.status} ${persist.sys.saved} ${ro.crypto.state}"
    copy /data/vendor/board/mark /dev/kmsg
    copy /apex/com.example.flat/mark /dev/kmsg
    setprop sys.powerctl shutdown
"""
BOARD = """
on init
    mkdir /dev/board 0750 system system
    symlink /dev/block/by-name /dev/board/disks
    write /sys/class/misc/test_firmware/trigger_request board.bin
    chown system system /dev/rtc0
    chmod 0660 /dev/rtc0
    chown system system /sys/power/state
    chmod 0660 /sys/power/state

on fs
    mount_all --early

on late-fs
    mount_all --late

on post-fs-data
    mkdir /data/vendor/board 0770 system system
    restorecon_recursive /data/vendor/board
    write /data/vendor/board/mark "REPORT vendor=ran"
    symlink /mnt/vendor/persist /data/vendor/board/link
    chmod 0770 /data/vendor/board/link

on board-canary
    copy /canary /dev/null
"""
# Only this vendor's policy lets its scripts load modules.
MODULE_12 = "on fs\n    insmod /vendor/lib/modules/refused.ko\n"
FSTAB = """\
system /system erofs ro wait,slotselect,avb=vbmeta_system,logical,first_stage_mount
/dev/block/by-name/metadata /metadata ext4 noatime,nosuid,nodev wait,formattable,first_stage_mount
/dev/block/by-name/misc /misc emmc defaults defaults
/dev/block/by-name/userdata /data ext4 noatime,nosuid,nodev latemount,wait,check
"""
UEVENTD = """
import /canary
/dev/block/by-name/misc 0660 system system
/sys/devices/system/cpu/cpu* uevent 0664 system system
"""
BOARD_CONTEXTS = """
/dev/block/by-name/metadata u:object_r:metadata_block_device:s0
/dev/block/by-name/misc u:object_r:misc_block_device:s0
/dev/block/by-name/super u:object_r:super_block_device:s0
/dev/block/by-name/userdata u:object_r:userdata_block_device:s0
/sys/devices/pci.*/queue/discard_max_bytes u:object_r:sysfs_loop:s0
"""
USED_DATA = """\
mkdir data
mkdir data/app
ea_set data security.selinux u:object_r:system_data_file:s0
ea_set data/app security.selinux u:object_r:app_data_file:s0
"""
INDICATOR = b"/metadata/ota/daemon-alive-indicator"
USED_METADATA = """\
ea_set / security.selinux u:object_r:metadata_file:s0
ea_set ota security.selinux u:object_r:ota_metadata_file:s0
ea_set ota/state security.selinux u:object_r:ota_metadata_file:s0
ea_set ota/snapshot-boot security.selinux u:object_r:ota_metadata_file:s0
"""
# No policy lets our three domains read an app's file, so each one's attempt must show as a denial.
CANARY_CONTEXT = "/canary u:object_r:app_data_file:s0\n"


def board_files(root, release):
    stand_in = tools.guest_program("stand_in")
    contexts = "vendor/etc/selinux/vendor_file_contexts"
    return {
        **dict.fromkeys(FOLDERS), **{path.name: path for path in root.iterdir()},
        "etc": Link("system/etc"), "canary": "\n",
        "system/bin/init": tools.binary("second-stage-init"), "system/bin/ueventd": Link("init"),
        **{f"system/bin/{name}": stand_in for name in PROGRAMS},
        "system/etc/init/daemons.rc": DAEMONS,
        "system/etc/passwd": "system_board::6000:6000::/:/bin/sh\n",
        "system/apex/flat/apex_manifest.pb": b"\x0a\x10com.example.flat\x10\x01",
        "system/apex/flat/mark": "REPORT flattened=mounted\n",
        "vendor/etc/init/hw/init.test.rc": BOARD, "vendor/etc/fstab.test": FSTAB,
        "vendor/lib/modules/refused.ko": "no module\n",
        "vendor/etc/init/module.rc": MODULE_12 if release == "12" else "",
        "vendor/firmware/board.bin": "firmware\n",
        "vendor/etc/ueventd.rc": UEVENTD, "vendor/etc/group": "vendor_board::2901:\n",
        contexts: (root / contexts).read_text() + BOARD_CONTEXTS,
    }


def make_device(bundle, release, folder, files=None, **options):
    root = initramfs.write_tree(folder / "shipped", {})
    tools.run("tar", "-xf", bundle, "-C", root)
    rules = "".join(path.read_text() + "\n" for path in sorted(
        root.glob("*/etc/selinux/*_file_contexts"), key=lambda path: "plat" not in path.name))
    # The second part labels the Device's own vendor image, which is not mounted.
    (folder / "contexts").write_text(
        rules + CANARY_CONTEXT + "/vendor(/unused)? u:object_r:vendor_file:s0\n")
    made = device.Device(folder, {**board_files(root, release), **(files or {})}, {"unused": ""},
                         contexts=folder / "contexts", **options)
    made.fstab = FSTAB
    made.modules += ["configfs", "test_firmware"]
    made.partitions["userdata"] = made.blank("userdata", 64 * device.MIB)
    tools.run("mkfs.ext4", "-q", "-b", 4096, made.partitions["userdata"])
    tools.run("debugfs", "-w", "-f", "-", made.partitions["userdata"], input=USED_DATA)
    return made


def denials(log):
    """(domain, record) for each denial of our domains, or of the use of their descriptors."""
    domains = "|".join((*DOMAINS, "kernel"))
    found = re.finditer(rf"avc: +denied .*?[st]context=u:r:({domains}):s0.*", log)
    return [(match[1], match[0]) for match in found]


def test_there_are_systems():
    assert len(SYSTEMS) >= 4


@pytest.mark.parametrize("bundle", SYSTEMS, ids=lambda path: path.name.split(".")[0])
def test_nothing_is_denied(bundle, tmp_path):
    release = re.search(r"\d+", bundle.name)[0]
    log = make_device(bundle, release, tmp_path).boot(ARGUMENTS)
    assert "SELinux is enforcing" in log and f"services, for Android {release}" in log
    assert not re.search("callbacks suppressed|audit_lost|BOOT FAILED", log)
    system.expect(log, {
        "services": "running running running", "classes": "running running", "vendor": "ran",
        "properties": "activated yes unsupported",
        "flattened": "mounted" if release == "12" else None,
    })
    assert "sysfs fallback for: board.bin" in log and "reboot: Power down" in log
    assert ("insmod: /vendor/lib/modules/refused.ko" in log) == (release == "12")
    # Policies keep some denials out of the log, so the commands must have succeeded too.
    assert re.findall(r"(?:init.test|daemons).rc:\d+: (?!.*example.flat)(.*)", log) == [
        "chmod: /data/vendor/board/link is a symbolic link: Not supported",
        *["copy: /canary: Permission denied"] * 2]
    assert not re.search(r"(chmod|chown|restorecon\w*): .*Permission denied", log)
    assert not re.search(r" ueventd: (?!.*canary|coldboot took)", log)
    assert {domain for domain, record in denials(log) if "canary" in record} == set(DOMAINS)
    assert [record for _, record in denials(log) if "canary" not in record] == []


@pytest.mark.parametrize("bundle", SYSTEMS, ids=lambda path: path.name.split(".")[0])
def test_nothing_is_denied_in_snapuserds_transition(bundle, tmp_path):
    release = re.search(r"\d+", bundle.name)[0]
    made = make_device(bundle, release, tmp_path, slot="_b", files={
        "system/bin/snapuserd": tools.guest_program("snapuserd"),
        "system/etc/init/snapuserd.rc": update.SERVICES})
    data = made.partitions["userdata"]
    pending = update.Update(made, "android-12" if release == "12" else "dm-user")
    # The COW files lie behind the filesystem, which would otherwise have to own their blocks.
    pending.keep_userdata(data.read_bytes())
    tools.run("debugfs", "-w", "-f", "-", pending.install().partitions["metadata"],
              input=USED_METADATA)
    if release == "13":
        program = tools.guest_program("snapuserd").read_bytes()
        made.ramdisk["system/bin/snapuserd"] = older = tmp_path / "snapuserd"
        older.write_bytes(program.replace(INDICATOR, bytes(len(INDICATOR))))
        older.chmod(0o755)
    log = made.boot(ARGUMENTS)
    assert "snapuserd runs under the policy" in log and "as u:r:snapuserd:s0" in log
    assert system.reports(log)["services"] == "running running running"
    assert ("snapuserd has paused its merge" in log) == (release != "12")
    # Debian's kernel has a devtmpfs thread, which Android's kernels and policies have not.
    left = [record for _, record in denials(log) if not re.search("canary|kdevtmpfs", record)]
    # A daemon that cannot announce itself is probed, as AOSP's init probes every one.
    probe = re.compile(r"{ (read|open) } .*:kernel:s0 .*:dm_device:s0 tclass=blk_file permissive=1")
    assert [record for record in left if not (release == "13" and probe.search(record))] == []


@pytest.mark.parametrize("bundle", SYSTEMS, ids=lambda path: path.name.split(".")[0])
def test_labels_are_those_of_libselinux(bundle, tmp_path):
    tools.run("tar", "-xf", bundle, "-C", tmp_path)
    (tmp_path / "all").write_text("\n".join(
        path.read_text() for path in sorted(tmp_path.glob("*/etc/selinux/*_file_contexts"))))
    assert label_judge.compare(tmp_path / "all") > 2000
