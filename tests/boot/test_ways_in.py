"""Each way that the first stage gets started, and what it must leave alone."""

import re

import pytest

from support import initramfs, qemu
from support.device import MOUNT_POINTS, Device, Log, partition_uuid, reporter
from support.initramfs import Link
from support.tools import binary, run

FLAGS = "wait,first_stage_mount"


def recovery_files(device, script=""):
    """A recovery ramdisk, whose module list also has nls_ascii."""
    modules = initramfs.android_modules(device.kernel, [*device.modules, "nls_ascii", "nls_utf8"])
    listed = modules["lib/modules/modules.load"].replace("nls_ascii.ko\nnls_utf8.ko\n", "")
    return {**modules, **reporter(script), "system/bin/recovery": "", "kept": "still here\n",
            "etc/recovery.fstab": device.fstab,
            "lib/modules/modules.load": listed,
            "lib/modules/modules.load.recovery": listed + "nls_ascii.ko\n",
            "lib/modules/modules.load.charger": listed + "nls_utf8.ko\n"}


def test_recovery_keeps_the_ramdisk_and_mounts_nothing(device):
    device.ramdisk = recovery_files(device, "cat /kept; ls /dev/device-mapper && echo found")
    log = device.boot()
    assert log.reached and "still here\n/dev/device-mapper\nfound" in log
    assert "recovery boot (the ramdisk has /system/bin/recovery and androidboot.force_normal" in log
    assert log.mounts["/"][1] == "rootfs" and "/vendor" not in log.mounts and not log.tables
    assert "nls_ascii" in log.lines("module")
    assert log.env["INIT_AVB_VERSION"] == "1.3"


def test_recovery_starts_under_a_broken_vbmeta(device):
    device.ramdisk = recovery_files(device)
    log = device.boot(f"androidboot.vbmeta.digest={'00' * 32}")
    assert log.reached and "INIT_AVB_VERSION" not in log.env
    assert re.search("init: warning: .*digest", log)


def test_force_normal_boot_from_concatenated_ramdisks(tmp_path):
    kept = "/second_stage_resources/system/etc/ramdisk"
    script = f"cat {kept}/build.prop /debug_ramdisk/*; stat -c 'mode %a' {kept} {kept}/*"
    prop = tmp_path / "build.prop"
    prop.write_text("ro.bootimage=1\n")
    prop.chmod(0o600)
    device = Device(tmp_path, script=script)
    vendor = {**recovery_files(device), "first_stage_ramdisk/fstab.test": device.fstab,
              "init": "the generic ramdisk replaces this"}
    generic = {"init": binary("first-stage-init"), **dict.fromkeys(MOUNT_POINTS),
               "system/etc/ramdisk/build.prop": prop, "force_debuggable": "",
               "adb_debug.prop": "ro.debuggable=1\n", "userdebug_plat_sepolicy.cil": "(policy)\n"}
    initrd = b"".join(run("lz4", "-l", input=initramfs.archive(files), text=False).stdout
                      for files in (vendor, generic))
    log = device.boot("androidboot.force_normal_boot=1", initrd)
    assert log.reached and "normal boot (androidboot.force_normal_boot=1)" in log
    assert "vendor-verity" in log.tables and "nls_ascii" not in log.lines("module")
    assert "ro.bootimage=1\nro.debuggable=1\n(policy)\n" in log
    assert log.env["INIT_FORCE_DEBUGGABLE"] == "true" and log.lines("mode") == ["777", "600"]


def test_charger_mode_has_its_own_modules_and_mounts_the_system(device):
    device.ramdisk = {name: value for name, value in recovery_files(device).items()
                      if name.startswith("lib/")}
    log = device.boot("androidboot.mode=charger")
    assert log.reached and "charger boot (androidboot.mode=charger)" in log
    assert "nls_utf8" in log.lines("module") and "system-verity" in log.tables


def earlier_initramfs(device, script, files=None):
    """Someone else's /init, which has mounted /dev, /proc and /sys and loaded the drivers."""
    files = {"init": qemu.SCRIPT_INIT.replace("sh /script", script).format(
        devtmpfs="mount -t devtmpfs dev /dev",
        modules=" ".join(file.name for file in device.kernel.module_files(*device.modules))),
        **(files or {})}
    return qemu.script_ramdisk("", files, modules=device.modules)


def root_disk(device, files):
    files = {**dict.fromkeys((*MOUNT_POINTS, "run")), "kindling": binary("first-stage-init"),
             "precious/file": "keep me\n", **files}
    return device.filesystem("root", files, "ext4")


SWITCH = """mount -t ext4 -o {mode} /dev/vdb /mnt; mount -t tmpfs run /mnt/run
for place in dev proc sys; do mount --move /$place /mnt/$place; done
exec switch_root /mnt /kindling"""


def test_init_on_a_writable_root_switches_and_deletes_nothing(tmp_path):
    device = Device(tmp_path, script="sync")
    root = root_disk(device, {"fstab.test": device.fstab})
    log = device.boot(initrd=earlier_initramfs(device, SWITCH.format(mode="rw")),
                      disks=[device.make_disk(), root], persist=True)
    assert log.reached and log.mounts["/"][1] == "erofs"
    assert "/run is left behind" in log
    assert run("debugfs", "-R", "cat /precious/file", root).stdout == "keep me\n"


def test_init_on_a_read_only_system_as_root(device):
    fstab = "".join(line for line in device.fstab.splitlines(True) if not line.startswith("system"))
    root = root_disk(device, {**reporter("cat /precious/file"), "fstab.test": fstab,
                              "vendor": None, "metadata": None})
    log = device.boot(initrd=earlier_initramfs(device, SWITCH.format(mode="ro")),
                      disks=[device.make_disk(), root])
    assert log.reached and "keep me" in log and "vendor-verity" in log.tables
    assert log.mounts["/"][:2] == ("/dev/vdb", "ext4") and "ro" in log.mounts["/"][2]
    assert [line.split()[1] for line in log.lines("mount")].count("/proc") == 1
    assert "hidepid=invisible" in log.mounts["/proc"][2] and log.mounts["/dev"][1] == "tmpfs"


def test_as_pid_1_of_containers_and_as_a_command(device):
    """One container runs from its own root; the other switches to the disk."""
    script = """
        for box in plain switching; do
            mount -t tmpfs box /mnt; cp -a /box/. /mnt
            [ $box = plain ] || cp /fstab.test /mnt
            mount -t tmpfs dev /mnt/dev; mount -t sysfs sysfs /mnt/sys
            unshare -pfm sh -c 'mount -t proc proc /mnt/proc; cd /mnt; mount --move . /
                                exec chroot . /kindling'
            echo "$box: $(cat /mnt/precious)"
            umount -l /mnt
        done
        /box/kindling; echo "status $?"
        /box/kindling --version; /box/kindling --help
    """
    box = {**dict.fromkeys(MOUNT_POINTS), **reporter(), "kindling": binary("first-stage-init"),
           "precious": "kept"}
    files = {f"box/{name}": value for name, value in box.items()} | {"fstab.test": device.fstab}
    log = device.boot(initrd=qemu.script_ramdisk(script, files, modules=device.modules))
    assert log.count("SECOND-STAGE-END") == 2 and "system-verity" in log.tables
    assert "plain: kept" in log and "switching: kept" in log
    assert "this is not PID 1" in log and log.lines("status") == ["1"]
    assert "first-stage-init (Kindling)" in log and "Example:" in log


def linux_device(folder, source, kernel="x86_64"):
    """A signed root for busybox init, on a machine whose bootloader knows nothing of AVB."""
    device = Device(folder, kernel=kernel)
    inittab = "::sysinit:/etc/report\n"
    root = device.filesystem("root", {
        **dict.fromkeys(("dev", "proc", "sys", "data")), "etc/inittab": inittab,
        **reporter("echo nodes /dev/vda[1] /dev/tt[y]; umask\n"
                   "echo pid1 $(tr '\\0' ' ' </proc/1/cmdline)",
                   kernel, "etc/report"),
        "sbin/init": Link("../bin/busybox")})
    device.partitions = {"root": device.add_tree(root, *device.signed_by("linux")),
                         "data": device.filesystem("data", reporter(path="init"), "ext4")}
    device.args, device.fstab = {}, None
    device.ramdisk = {"key.avbpubkey": device.public_key("linux"), "fstab.kindling":
                      f"{source} / erofs ro {FLAGS},avb_keys=/key.avbpubkey\n"
                      f"PARTLABEL=data /data ext4 noatime {FLAGS}\n"}
    return device


@pytest.mark.parametrize("source", ["PARTLABEL=root", f"PARTUUID={partition_uuid(1)}"])
def test_busybox_init_on_a_verified_root_with_selinux_off(tmp_path, source):
    log = linux_device(tmp_path, source).boot("kindling.init=/sbin/init selinux=0 -- word")
    assert log.reached and log.lines("nodes") == ["/dev/vda1 /dev/tty"] and "\n0022\n" in log
    assert log.lines("pid1")[0].split()[0].endswith("init")
    assert [table.split()[0] for table in log.tables.values()] == ["verity"]
    assert log.mounts["/dev"][1] == "devtmpfs" and "hidepid=invisible" not in log.mounts["/proc"][2]
    assert "/mnt" not in log.mounts and "FIRST_STAGE_STARTED_AT" not in log.env


def test_linux_root_under_another_key_is_refused(tmp_path):
    device = linux_device(tmp_path, "PARTLABEL=root")
    device.ramdisk["key.avbpubkey"] = device.public_key("intruder")
    assert "[avb-key-untrusted]" in device.boot("kindling.init=/sbin/init").failure


def test_locked_device_runs_no_unverified_init(tmp_path):
    log = linux_device(tmp_path, "PARTLABEL=root").boot("kindling.init=/data/init")
    assert "[init-unverified]" in log.failure


def test_android_on_a_kernel_with_selinux_off(device):
    log = device.boot("selinux=0")
    assert log.reached and "/sys/fs/selinux" not in log.mounts


def test_what_root_tools_rely_on(tmp_path):
    """A wrapper leaves mounts behind, patches a string, and runs the renamed /init."""
    init = binary("first-stage-init").read_bytes()
    assert b"/system/bin/init\0" in init and b"selinux_setup\0" in init
    device = Device(tmp_path, {
        "data": None, "sdcard": Link("/storage/self/primary"), "system/bin/hijacked": "stock",
        "file": "stock"}, script="cat /system/bin/hijacked /file")
    wrapper = """#!/bin/busybox sh
        /bin/busybox --install -s /bin
        mount -t tmpfs tmpfs /data; cp /tool /data/hijack.sh; chmod +x /init.real
        mount --bind /first /sdcard; mount --bind /second /file
        exec /init.real"""
    device.ramdisk = {
        "init": wrapper, "init.real": init.replace(b"/system/bin/init\0", b"/data/hijack.sh\0\0"),
        "bin/busybox": device.kernel.busybox, "data": None, "sdcard": "", "file": "",
        "first": "through the link\n", "second": "bound file\n",
        "storage/self/primary": Link("/system/system/bin/hijacked"),
        "tool": "#!/bin/busybox sh\necho \"tool ran: $*\"\nexec /system/bin/init \"$@\"\n"}
    log = device.boot()
    assert log.reached and "tool ran: selinux_setup" in log
    assert "through the link\nbound file\n" in log


def console_files(device):
    return {"first_stage.sh": "#!/system/bin/sh\necho script saw $(ls /dev/block/by-name)\n"
                              "echo expedited $(cat /sys/kernel/rcu_expedited)\n",
            "system/bin/sh": device.kernel.busybox}


def test_console_on_an_unlocked_device_outlives_a_bad_module(device):
    device.unlock()
    listed = initramfs.android_modules(device.kernel, device.modules)["lib/modules/modules.load"]
    device.ramdisk = {**console_files(device), "lib/modules/modules.load": "absent.ko\n" + listed}
    with device.guest("androidboot.first_stage_console=1") as guest:
        guest.expect("script saw .*super")
        guest.expect("/ # ")
        guest.send("echo $((6 * 7)) typed; exit")
        log = Log(guest.wait())
    assert "42 typed" in log and log.reached and "expedited 1" in log


def test_no_console_on_a_locked_device(device):
    device.ramdisk = console_files(device)
    log = device.boot("androidboot.first_stage_console=1")
    assert log.reached and "script saw" not in log and "ignored on a locked device" in log


def test_resume_from_hibernation(tmp_path):
    device = Device(tmp_path, script="""
        mknod /dev/swap b $(tr : ' ' </sys/block/vdb/dev); mkswap /dev/swap; swapon /dev/swap
        token=$RANDOM$RANDOM; echo before $token
        echo reboot >/sys/power/disk; echo disk >/sys/power/state; echo after $token""")
    disks = [device.make_disk(), device.blank("swap", 256 * 1024 * 1024)]
    argument = "androidboot.hibernation_resume_device=/dev/vdb"
    assert device.check(argument).alarms == ["resume-unverified"]
    assert not device.check(f"{argument} androidboot.verifiedbootstate=orange").alarms
    first = device.boot(argument, disks=disks, persist=True, memory=256)
    second = device.boot(argument, disks=disks, persist=True, memory=256)
    assert first.lines("before") == second.lines("after") != [] and not second.lines("before")
