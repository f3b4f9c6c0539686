"""What the first stage hands to each Android release, and the second stage's other roles."""

import re

import pytest

from changes import LOGICAL, state_release
from support import qemu, system
from support.bootcheck import check
from support.device import MIB, Device, flip
from support.initramfs import Link
from support.tools import binary, kindling


def test_android_10(tmp_path):
    """It has its own places for skip_mount.cfg and the debug files, and mounts through a link."""
    root = {"apex": None, "system/etc/init/config/skip_mount.cfg": "/product\n",
            "vendor": Link("/system/vendor"), "system/vendor": None}
    device = Device(tmp_path, root, script="cat /debug_ramdisk/adb_debug.prop")
    state_release(device, 29)
    device.fstab += f"product /product erofs ro {LOGICAL},avb\n"
    inner = {"fstab.test": device.fstab, "force_debuggable": "", "adb_debug.prop": "debug=1\n"}
    device.ramdisk = {f"first_stage_ramdisk/{name}": text for name, text in inner.items()}
    device.args["androidboot.force_normal_boot"] = 1
    log = device.boot()
    assert log.reached and "init: warning" not in log and not device.check().alarms
    assert log.mounts["/apex"][1] == "tmpfs" and "/second_stage_resources" not in log.mounts
    assert log.mounts["/system/vendor"][1] == "erofs"
    assert 0 < int(log.env["INIT_STARTED_AT"]) < qemu.TIMEOUT * 1000
    assert "FIRST_STAGE_STARTED_AT" not in log.env
    assert "\ndebug=1\n" in log and log.env["INIT_FORCE_DEBUGGABLE"] == "true"


def test_android_11_under_a_newer_ramdisk(tmp_path):
    device = Device(tmp_path, {"apex": None})
    state_release(device, 30)
    device.ramdisk["system/etc/ramdisk/build.prop"] = "ro.bootimage=1\n"
    log = device.boot()
    assert log.reached and not {"/apex", "/second_stage_resources"} & set(log.mounts)
    assert "FIRST_STAGE_STARTED_AT" in log.env and "INIT_STARTED_AT" not in log.env
    assert "does not get the ramdisk's build.prop" in log
    assert device.check().alarms == ["mount-point-missing"]


def test_android_13_gets_the_directory_for_its_apex_policy(tmp_path):
    device = Device(tmp_path, script="stat -c 'selinux %a' /dev/selinux")
    state_release(device, 33)
    assert device.boot().lines("selinux") == ["744"]


def test_a_newer_system_is_treated_as_android_16(device):
    state_release(device, 37)
    log = device.boot()
    assert log.reached and re.search("init: warning: .*SDK level 37.*Android 16", log)
    options = log.mounts["/second_stage_resources"][2]
    assert "noexec" not in options and {"nosuid", "nodev", "mode=755"} <= set(options)


@pytest.mark.parametrize("sdk, second_stage, alarms", [
    (28, False, ["release-too-old"]), (30, False, []), (30, True, ["release-too-old"]),
    (31, True, []), (36, True, []), (37, False, ["release-too-new"]),
])
def test_bootcheck_knows_what_each_stage_supports(tmp_path, sdk, second_stage, alarms):
    ours = {"system/bin/init": binary("second-stage-init"),
            "system/etc/init/hw/init.rc": "on init\n    setprop a b\n"}
    device = Device(tmp_path, {"apex": None, **(ours if second_stage else {})})
    state_release(device, sdk)
    report = device.check()
    assert report.alarms == alarms and not report.stops


def test_dyn_options_and_the_ways_of_parallel_loading(tmp_path):
    device = Device(tmp_path, script="cd /sys/module/loop/parameters; "
                                     "echo loop $(cat max_loop max_part)")
    device.modules += ["loop", "crc8"]
    device.ramdisk = {
        "bin/busybox": device.kernel.busybox,
        "handler": "#!/bin/busybox sh\necho max_loop=$(($(id -u) - $1)) load_sequential=1\n",
        "lib/modules/modules.options": 'dyn_options loop system "/handler 997"\n'
                                       "dyn_options crc8 root /bin/busybox false\n"}
    log = device.boot("androidboot.load_modules_parallel=conservative loop.max_part=7", smp=2)
    assert log.lines("loop") == ["3 7"] and "crc8" in log.lines("module")
    assert re.findall("init: warning: (.*)", log) == [
        "dyn_options of crc8: /bin/busybox exited with status 1"]
    assert "unknown parameter" not in log


def test_bootcheck_passes_a_stale_original_size(device):
    boot = device.blank("boot", 8192)
    kindling("avb", "add_hash_footer", "--image", boot, "--partition_name", "boot",
             "--partition_size", MIB, *device.signed_by("boot"))
    device.sign("--chain_partition", f"boot:2:{device.public_key('boot')}")
    flip(boot, MIB - 47)
    report = check(boot, device.folder / "vbmeta.img", device.folder / "vbmeta_system.img")
    assert not report.stops and "avb-footer-mismatch" in report.alarms


def test_second_stage_as_a_recoverys_init_and_as_watchdogd():
    """The kernel passes the word that it does not know to init. softdog restarts after 2 s."""
    rc = """
service watchdogd /system/bin/watchdogd 1 1
    user root
on init
    start watchdogd
    exec -- /system/bin/check
    setprop sys.powerctl shutdown
"""
    files = system.tree(rc, {
        "init": Link("/system/bin/init"), "system/bin/watchdogd": Link("init"),
        "system/bin/check": system.script("""
            dog=/sys/class/watchdog/watchdog0
            await '[ $(cat $dog/timeout) = 2 ]'; sleep 4
            report dog $(cat $dog/state $dog/timeout)
            /system/bin/watchdogd soon; report status $?""")})
    with system.from_ramdisk(files, "word", modules=["softdog"], extra=qemu.COUNTED_CLOCK) as guest:
        log = guest.wait()
    assert "first stage: recovery boot" in log and '"soon" is not a number of seconds' in log
    system.expect(log, {"dog": "active 2", "status": "2"})
