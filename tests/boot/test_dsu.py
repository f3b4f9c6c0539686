"""Dynamic System Updates, the overlays of adb remount, and trade-in mode's wipe."""

import pytest

from support import lp, system
from support.device import MIB, MOUNT_POINTS, Device, Log, reporter
from support.tools import guest_program, kindling, run

LEVEL = "com.android.build.system.security_patch"
GUEST = """echo running gsi
for name in booted lp_names install_status; do echo dsu $(cat /metadata/gsi/dsu/$name); done
echo keys $(ls /metadata/gsi/dsu/avb); sync"""
SCRATCH = {"overlay/vendor/upper/planted": "planted\n", "overlay/vendor/work": None,
           "overlay/system/upper": None, "overlay/system/work": None}
DATA = "/dev/block/by-name/userdata /data ext4 noatime wait,latemount\n"


def build_prop(kind="user", sdk=34, build="UP1A"):
    return {"system/build.prop":
            f"ro.build.version.sdk={sdk}\nro.build.type={kind}\nro.build.id={build}\n"}


def install(device, images, files=None, where="userdata", table="gsi/dsu/dsu/lp_metadata"):
    """Lay {name: bytes} out on a partition, as libfiemap does below its filesystem."""
    disk = bytearray(MIB)
    placed = [lp.place(disk, name, data) for name, data in images.items()]
    device.partitions[where] = device.folder / f"{where}.img"
    device.partitions[where].write_bytes(disk)
    device.partitions["metadata"] = device.filesystem("metadata", {
        "gsi/dsu/active": "dsu", table: lp.table_file(placed, where), **(files or {})}, "ext4")


def gsi(device, files=None, key="gsi", level="2024-06-05", kind="ext4"):
    """A signed system image. The installed one, of the patch level 2024-01-05, trusts `gsi`."""
    device.sign("--prop", f"{LEVEL}:2024-01-05")
    device.ramdisk["avb/gsi.avbpubkey"] = device.public_key("gsi")
    guest = Device(device.folder / "gsi")
    root = {**dict.fromkeys((*MOUNT_POINTS, "vendor", "metadata")), **(files or reporter(GUEST))}
    signed = guest.signed_by(key) if key else ()
    return guest.add_tree(guest.filesystem("system", root, kind), *signed,
                          "--prop", f"{LEVEL}:{level}").read_bytes()


def boots(device, count):
    disk = device.make_disk()
    for _ in range(count):
        with device.guest(disks=[disk], persist=True) as guest:
            yield Log(guest.wait())


def test_a_dsu_boots_once_with_one_shot_boot(tmp_path):
    device = Device(tmp_path, script="echo running stock $(ls /metadata/gsi/dsu)")
    install(device, {"system_gsi": gsi(device), "userdata_gsi": b""}, {
        "gsi/dsu/install_status": "0", "gsi/dsu/one_shot_boot": "1", "gsi/dsu/avb/stale": "key"})
    report = device.check()
    assert not report.alarms and "dsu-not-entered" in report.ids("unchecked")
    first, second = boots(device, 2)
    assert first.lines("running") == ["gsi"] and "init: warning" not in first
    assert first.lines("dsu") == ["1", "system_gsi,userdata_gsi", "disabled"]
    assert first.lines("keys") == ["gsi.avbpubkey"] and first.mounts["/"][1] == "ext4"
    assert {"system-verity", "vendor-verity", "system_gsi", "userdata_gsi"} <= set(first.tables)
    assert second.lines("running") == ["stock active avb dsu install_status lp_names one_shot_boot"]


@pytest.mark.parametrize("options, where, cause", [
    ({"key": None}, "userdata", "not signed"), ({"key": "other"}, "userdata", "avb_keys="),
    ({"level": "2023-01-05"}, "userdata", "rollback"), ({}, "frp", "neither userdata nor")])
def test_a_locked_device_passes_over_a_dsu_that_may_not_boot(tmp_path, options, where, cause):
    device = Device(tmp_path, script="echo running stock $(ls /metadata/gsi/dsu/booted)")
    install(device, {"system_gsi": gsi(device, **options)},
            {"gsi/dsu/install_status": "ok", "gsi/dsu/booted": "1"}, where)
    log = device.boot()
    assert log.lines("running") == ["stock"] and "system_gsi" not in log.tables
    assert cause in log[log.index("booting the installed system, and not the DSU"):].split("\n")[0]
    if where == "frp":
        device.unlock()
        assert device.boot().lines("running") == ["gsi"]


def test_the_second_stage_gives_a_dsu_its_own_data(tmp_path):
    device = Device(tmp_path, vendor={"etc/fstab.test": DATA})
    rc = "on late-init\n mount_all\n exec -- /system/bin/check\n setprop sys.powerctl shutdown\n"
    files = system.tree(rc, {"system/bin/check": system.script(
        "report data $(cat /data/owner) $(getprop ro.gsid.image_running)")})
    data = device.filesystem("data", {"owner": "guest"}, "ext4").read_bytes()
    install(device, {"system_gsi": gsi(device, files, kind="erofs"), "userdata_gsi": data},
            {"gsi/dsu/install_status": "ok"})
    system.expect(device.boot(), {"data": "guest 1"})


REMOUNT = """echo before $(cat /vendor/written /vendor/planted /vendor/inner/file 2>/dev/null)
mount -o remount,rw /vendor && echo kept >/vendor/written; sync"""


def remountable(folder, kind, disabled=True):
    device = Device(folder, build_prop(kind), {"inner": None}, script=REMOUNT)
    device.modules.append("overlay")
    device.partitions["inner"] = device.filesystem("inner", {"file": "inner\n"})
    device.fstab += "/dev/block/by-name/inner /vendor/inner erofs ro first_stage_mount\n"
    if disabled:
        device.sign("--set_hashtree_disabled_flag")
    return device, device.filesystem("scratch", SCRATCH, "ext4").read_bytes()


def test_a_file_written_through_an_overlay_is_there_after_a_reboot(tmp_path):
    device, scratch = remountable(tmp_path, "userdebug")
    device.unlock()
    install(device, {"scratch": scratch}, table="gsi/remount/lp_metadata")
    first, second = boots(device, 2)
    assert first.lines("before") == ["planted inner"]
    assert second.lines("before") == ["kept planted inner"]
    assert second.mounts["/system"][1] == second.mounts["/vendor"][1] == "overlay"
    assert {"rw", "sync"} <= set(second.mounts["/mnt/scratch"][2])


@pytest.mark.parametrize("kind, disabled", [("user", True), ("userdebug", False)])
def test_a_user_build_or_verity_keeps_overlays_out(tmp_path, kind, disabled):
    device, _ = remountable(tmp_path, kind, disabled)
    device.make_super(flags=("--partition", "scratch:none:0", "--image",
                             f"scratch={tmp_path}/scratch.img"), room=8 * MIB)
    log = device.boot()
    assert log.lines("before") == ["inner"] and "scratch" in log.tables
    assert "overlay" not in {mount[1] for mount in log.mounts.values()}
    assert ("/vendor has dm-verity, so its overlay is left out" in log) == (kind == "userdebug")


def test_selinux_setup_hands_over_to_the_overlay_remounter(tmp_path):
    files = system.tree("", {**build_prop("userdebug", 36),
                             "system/xbin/overlay_remounter": guest_program("idle_command")})
    device = system.on_disk(tmp_path, files)
    device.modules.append("overlay")
    device.unlock()
    device.sign("--set_hashtree_disabled_flag")
    device.filesystem("scratch", SCRATCH, "ext4")
    device.make_super(flags=("--partition", "scratch:none:0", "--image",
                             f"scratch={tmp_path}/scratch.img"), room=8 * MIB)
    with device.guest() as guest:
        guest.expect("/system has the overlay of adb remount")
        # The stand-in only exits, which the kernel reports of PID 1.
        guest.expect("Attempted to kill init! exitcode=0x00000000"
                     "(.|\n)*Comm: (\\d+|overlay_remount)")


@pytest.mark.parametrize("release, count, request_", [
    (build_prop(sdk=35, build="BP1A"), "", "recovery\n--wipe_data\n--reason=tradeinmode\n"),
    (build_prop(sdk=36), "3", "recovery\n"), (build_prop(sdk=35), "", None), ({}, "", None)],
    ids=["15 QPR2", "fourth try", "15", "no release"])
def test_trade_in_wipes_only_where_that_release_would(tmp_path, release, count, request_):
    device = Device(tmp_path, release)
    device.partitions["metadata"] = device.filesystem("metadata", {"tradeinmode/wipe": count},
                                                      "ext4")
    assert ("trade-in-wipe" in device.check().alarms) == bool(request_)
    log, = boots(device, 1)
    for name in ("misc", "metadata"):
        kindling("fsmount", "extract", tmp_path / "disk.img", name, "-o", tmp_path / name)
    misc = (tmp_path / "misc").read_bytes()
    if not request_:
        assert log.reached and "does not do" in log and not any(misc)
        return
    assert not log.reached and "Restarting system with command 'recovery'" in log
    assert misc[:2048] == (b"boot-recovery".ljust(64, b"\0") + request_.encode()).ljust(2048, b"\0")
    counted = run("debugfs", "-R", "cat tradeinmode/wipe", tmp_path / "metadata").stdout
    assert counted == str(int(count or 0) + 1)
