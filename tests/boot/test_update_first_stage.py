"""The first stage on a device with a pending Virtual A/B update, in each of its states."""

import hashlib
import re

import pytest

from support import lp, qemu, update
from support.device import Device, flip
from support.initramfs import Link
from support.tools import binary, guest_program, kindling
from support.update import Update

PAYLOAD = update.noise(1, 1536 * 1024)
SCRIPT = """echo payload $(sha256sum </payload) $(cat /vendor/etc/hello)
for file in /metadata/gsi/ota/*.status; do echo status $(cat $file); done
ls /metadata/ota /dev/socket | sed 's/^/file /'
ls -l /proc/$$/fd | grep -o '/system/bin/snap.*' | sed 's/^/held /'
"""
PLAINLY = "restarting, so that the bootloader counts the try"


def make(folder, stack, same_slot=False, **options):
    device = Device(folder, {"payload": PAYLOAD}, script=SCRIPT, slot="_a" if same_slot else "_b",
                    kernel="x86_64-6.12" if stack == "ublk" else "x86_64")
    return Update(device, stack, same_slot=same_slot, **options)


def assert_new_system(log):
    assert log.lines("payload") == [f"{hashlib.sha256(PAYLOAD).hexdigest()} - vendor"]
    assert log.tables["system-verity"].startswith("verity")
    assert log.tables["vendor-verity"].startswith("verity")


def types(log):
    return {name: table.split()[0] for name, table in log.tables.items() if "verity" not in name}


@pytest.mark.parametrize("stack, top, flags", [
    ("kernel", "snapshot", None), ("android-12", "snapshot", ""),
    ("dm-user", "user", " -user_snapshot -noublk"), ("ublk", "linear", " -user_snapshot -ublk")])
def test_first_boot_of_the_new_slot(tmp_path, stack, top, flags):
    device = make(tmp_path, stack).install()
    log = device.boot()
    assert_new_system(log)
    assert "init: warning" not in log and not device.check().alarms
    parts = {"-base": "linear", "-cow-img": "linear", "": top}
    parts.update({"-src": "linear"} if flags is not None else {})
    parts.update({"-user-cow": "user"} if stack == "android-12" else {})
    assert types(log) == {"system_b-cow": "linear", **{
        name + part: kind for name in ("system_b", "vendor_b") for part, kind in parts.items()}}
    assert log.lines("status") == ["dm:system_b-cow-img", "dm:vendor_b-cow-img"]
    assert ("FIRST_STAGE_SNAPUSERD_PID" in log.env) == (flags is not None)
    if flags is None:
        return
    assert f"snapuserd: started /system/bin/snapuserd{flags} as" in log
    assert log.lines("held") == ["/system/bin/snapuserd"] and "snapuserd" not in log.lines("file")
    assert log.env.get("FIRST_STAGE_SNAPUSERD_INFO") == ("socket" if flags else None)
    assert ("snapuserd-from-system" in log.lines("file")) == bool(flags)
    assert "snapuserd: request detach" in log


def test_the_first_phase_merges_only_what_shrank(tmp_path):
    pending = make(tmp_path, "android-12")
    pending.state.update({update.STATE: update.MERGE_FAILED, update.PHASE: 1})
    log = pending.install().boot()
    assert_new_system(log)
    assert (types(log)["system_b"], types(log)["vendor_b"]) == ("snapshot", "snapshot-merge")


def test_a_merged_or_flashed_partition_is_linear_and_a_merge_cannot_roll_back(tmp_path):
    pending = make(tmp_path, "kernel")
    pending.state.update({update.STATE: update.MERGING, update.PHASE: 2})
    system, _, vendor = pending.tables["b"]
    system.write(pending.super, pending.device.system.read_bytes())
    vendor.write(pending.super, pending.device.vendor.read_bytes())
    system.attributes = lp.READONLY
    pending.statuses["vendor_b"][update.STATUS] = update.MERGED
    device = pending.install()
    log = device.boot()
    assert_new_system(log)
    assert types(log) == {"system_b": "linear", "vendor_b": "linear"}
    assert "rebooting to bootloader" in device.boot("androidboot.vbmeta.size=1").failure


@pytest.mark.parametrize("files", [
    {}, {"ota/state": b"\xff" * 99, "ota/snapshots/system_b": Link("/dev/kmsg"),
         "gsi/ota/lp_metadata": "", "ota/old-partition-metadata": None},
    {"ota/snapshot-boot": "garbage", "ota/state": b"\xff"}], ids=["sound", "damaged", "marker"])
def test_the_old_slot_boots_whatever_became_of_the_update(tmp_path, files):
    pending = make(tmp_path, "dm-user")
    pending.files.update(files)
    pending.roll_back()
    device = pending.install()
    del device.ramdisk["system/bin/snapuserd"]
    log = device.boot()
    assert "running old" in log and types(log) == {"system_a": "linear", "vendor_a": "linear"}
    assert not device.check().stops


def test_snapshots_without_a_slot_switch(tmp_path):
    """They are as large as their COWs say, and are never merged."""
    pending = make(tmp_path, "dm-user", same_slot=True)
    pending.state[update.STATE] = 0
    device = pending.install()
    log = device.boot()
    assert_new_system(log)
    assert types(log)["system_a"] == "user" and "rollback-indicator" not in log.lines("file")
    assert not device.check().alarms

    del device.ramdisk["system/bin/snapuserd"]
    device.partitions.update({name: pending.old.partitions[name]
                              for name in ("vbmeta_a", "vbmeta_system_a")})
    pending.roll_back()
    log = device.boot()
    assert "running old" in log and "booting without the snapshots" in log


def test_an_inner_root_gets_the_generic_ramdisks_daemon(tmp_path):
    pending = make(tmp_path, "dm-user")
    pending.state[update.LEGACY] = 1
    device = pending.install()
    device.args["androidboot.force_normal_boot"] = 1
    older = guest_program("snapuserd").read_bytes().replace(b"fd_num\0", b"fd_xxx\0")
    (tmp_path / "older").write_bytes(older)
    (tmp_path / "older").chmod(0o755)
    device.ramdisk.update({"first_stage_ramdisk/fstab.test": device.fstab,
                           "system/bin/snapuserd": "#!/absent",
                           "system/bin/snapuserd_ramdisk": tmp_path / "older"})
    log = device.boot()
    assert_new_system(log)
    assert "started /system/bin/snapuserd -user_snapshot as" in log and not device.check().alarms


def no_daemon(pending):
    del pending.device.ramdisk["system/bin/snapuserd"]


def no_driver(pending):
    pending.device.modules.remove("dm-snapshot")


def dying_daemon(pending):
    pending.device.ramdisk["system/bin/snapuserd"] = "#!/absent"


def bad_module(pending):
    pending.device.ramdisk["lib/modules/dm-snapshot.ko"] = "no module"


def cow_over_another_partition(pending):
    pending.files["gsi/ota/lp_metadata"] = lp.table_file(pending.tables["images"], "misc")


def unreadable_state(pending):
    pending.files["ota/state"] = b"\x08"


def oversized_snapshot(pending):
    pending.statuses["vendor_b"].update({3: 1 << 30, 4: 1 << 30})


def no_cow(pending):
    pending.userdata[lp.DATA_START:] = b"x" * (len(pending.userdata) - lp.DATA_START)


@pytest.mark.parametrize("stack, change, cause, foreseen", [
    ("dm-user", no_daemon, r"\[snapuserd-missing\]", "snapuserd-missing"),
    ("dm-user", dying_daemon, r"snapuserd exited with status 127.*\[snapuserd-failed\]", None),
    ("dm-user", no_cow, r"init,system_b-init.*'fail' \[snapuserd-failed\]", "cow-damaged"),
    ("kernel", no_driver, "the update needs dm-snapshot in modules.load", None),
    ("kernel", bad_module, "dm-snapshot.ko", "module-invalid"),
    ("kernel", cow_over_another_partition, r"on misc, not on userdata \[snapshot-damaged\]",
     "snapshot-damaged"),
    ("kernel", unreadable_state, r"state cannot be read \[snapshot-damaged\]", "snapshot-damaged"),
    ("kernel", oversized_snapshot, r"does not fit the partition \[snapshot-damaged\]",
     "snapshot-damaged"),
], ids=lambda value: getattr(value, "__name__", ""))
def test_a_failure_names_its_cause_and_lets_the_bootloader_fall_back(
        tmp_path, stack, change, cause, foreseen):
    pending = make(tmp_path, stack)
    change(pending)
    device = pending.install()
    failure = device.boot().failure
    assert re.search(cause, failure) and PLAINLY in failure
    assert "reboot: Restarting system\n" in failure
    assert not foreseen or foreseen in device.check().stops


def test_bootcheck_names_a_driver_that_the_kernel_lacks(tmp_path):
    pending = make(tmp_path, "dm-user")
    device = pending.install()
    for name in ("dm-user.ko", "modules.load", "modules.dep"):
        del device.ramdisk[f"lib/modules/{name}"]
    device.check()
    report = kindling("bootcheck", "--cmdline", tmp_path / "cmdline", tmp_path / "ramdisk",
                      device.make_disk(), device.kernel.vmlinuz, status=1).stdout
    assert re.search(r"STOPS.*snapshot of system_b: the kernel has no driver for dm-user", report)


def test_an_edited_cow_is_caught_by_verity(tmp_path):
    pending = make(tmp_path, "kernel")
    device = pending.install()
    flip(device.partitions["userdata"], pending.userdata.index(PAYLOAD[-9000:-8000]))
    log = device.boot()
    assert "dm-verity device corrupted" in log and not log.reached


def test_the_fsmount_command_never_maps_a_snapshot(tmp_path):
    device = make(tmp_path, "kernel").install()
    output = qemu.run_script("! fsmount mount-all --slot 1 /fstab /mnt /dev/vda",
                             {"bin/fsmount": binary("fsmount"), "fstab": device.fstab},
                             modules=device.modules, disks=[device.make_disk()])
    assert "only a boot maps its snapshots" in output
