"""bootcheck on packages, overlays, and inits that are not Android's."""

import shutil
import struct
from pathlib import Path

import pytest

from bootcheck_inputs import INIT, boot_image, cmdline, ramdisk
from support import payload
from support.bootcheck import check, write
from support.device import flip
from support.tools import binary, kindling, run

pytestmark = pytest.mark.usefixtures("in_scratch")
NAMES = ("boot", "vbmeta", "vbmeta_system", "system", "vendor")
FSTAB = "system /system erofs ro logical,first_stage_mount\n"
BASE = """/dts-v1/; / { other: soc {}; firmware { android { compatible = "android,firmware";
    table: fstab { compatible = "android,fstab"; vendor { compatible = "android,vendor";
    dev = "/dev/block/by-name/vendor"; type = "ext4"; mnt_flags = "ro"; fsmgr_flags = "wait"; };
}; }; }; };"""
DISABLES = '/dts-v1/; /plugin/; &table { status = "disabled"; };'
HARMLESS = '/dts-v1/; /plugin/; &other { status = "disabled"; };'


def summary(report):
    return sorted((finding["severity"], finding["id"]) for finding in report["findings"])


@pytest.mark.parametrize("broken", [False, True])
def test_packages_give_the_findings_of_their_images(device, broken):
    kindling("ramdisk", "mkbootimg", "--kernel", write(Path("kernel"), "none"), "--ramdisk",
             ramdisk(device.folder, {**INIT, "fstab.test": device.fstab}), "-o", "boot.img")
    if broken:
        flip(device.system, 2000)
    files = [f"{name}.img" for name in NAMES]
    write(Path("payload.bin"), payload.make(
        {name: Path(f"{name}.img").read_bytes() for name in NAMES}, (1 << 30, NAMES[3:])))
    run("sh", "-ec", f"""echo 1 >notes.txt; zip -q0 ota.zip payload.bin notes.txt
        zip -q image.zip {" ".join(files)}; zip -q factory.zip image.zip notes.txt
        lz4 -qm {" ".join(files)}; tar cf AP.tar *.lz4 notes.txt; md5sum -t AP.tar >>AP.tar""")
    loose = check(*files)
    assert ("avb-block-corrupt" in loose.stops) == broken
    for package in ("ota.zip", "factory.zip", "AP.tar"):
        report = check(package)
        assert summary(report) == summary(loose) and report["mounts"] == loose["mounts"]
        assert report["passed_over"] == [f"{package}/notes.txt"]


def test_a_named_image_takes_the_place_of_a_packages(tmp_path):
    run("zip", "-qj", "factory.zip", boot_image(tmp_path, INIT))
    patched = boot_image(tmp_path, INIT, name="patched.img")
    assert check("factory.zip", patched)["ramdisks"] == [str(patched)]


def test_damage_to_a_package_is_the_first_cause(tmp_path):
    run("zip", "-qj0", "factory.zip", boot_image(tmp_path, INIT))
    flip(Path("factory.zip"), 50000)
    assert check("factory.zip").stops[0] == "container-damaged"


def test_partitions_that_outgrow_a_payloads_group(device):
    write(Path("payload.bin"), payload.make({"system": device.system.read_bytes()},
                                            (4096, ["system"])))
    assert check("payload.bin").stops == ["super-group-full"]


@pytest.mark.parametrize("files, flags, word", [
    ({"init": "#!/bin/sh\n", "bin/sh": binary("getprop")}, (), "script"),
    ({"init": binary("getprop"), "init.rc": "on init\n", "fstab.old": FSTAB}, (), "Android 10"),
    ({"init": binary("getprop"), "fstab.old": "short line\n"}, ("--os_version", "9"), "Android 10"),
])
def test_other_inits_are_not_checked(tmp_path, files, flags, word):
    report = check(boot_image(tmp_path, files, *flags))
    assert not report.alarms and word in report.text("init-unknown")


def test_an_unknown_init_needs_no_fstab(tmp_path):
    assert not check(boot_image(tmp_path, {"init": binary("getprop")})).alarms
    assert check(boot_image(tmp_path, INIT)).stops == ["fstab-not-found"]


def test_an_unread_wrapper_is_not_checked(tmp_path):
    report = check(boot_image(tmp_path, {}, "--ramdisk", write(Path("r"), b"KRNL" + b"x" * 999)))
    assert not report.alarms and "4b524e4c" in report.text("ramdisk-unread")


def test_a_kernel_in_init_boot(tmp_path):
    boot = boot_image(tmp_path, INIT, version=4)
    report = check(boot, shutil.copy(boot, "init_boot.img"))
    assert report.alarms == ["init-boot-has-kernel"] and report["kernel"]["source"] == str(boot)


def test_a_refused_console_is_a_warning(device):
    image = boot_image(device.folder, {**INIT, "fstab.test": device.fstab})
    assert "console-refused" in check(
        *cmdline(device, "androidboot.first_stage_console=1"), image).ids("warning")


def compiled(source):
    return run("dtc", "-q", "-@", input=source.encode(), text=False).stdout


def table(*sources):
    blobs = [compiled(source) for source in sources]
    at, entries = 32 + 32 * len(blobs), b""
    for blob in blobs:
        entries += struct.pack(">8L", len(blob), at, 0, 0, 0, 0, 0, 0)
        at += len(blob)
    header = struct.pack(">8L", 0xd7b7ab1e, at, 32, 32, len(blobs), 32, 2048, 0)
    return write(Path("dtbo.img"), header + entries + b"".join(blobs))


@pytest.mark.parametrize("overlays, arguments, fstab", [
    ([DISABLES], "", "/fstab.a"), ([DISABLES, DISABLES], "", "/fstab.a"),
    ([HARMLESS, HARMLESS], "", "device-tree"), ([HARMLESS, DISABLES], "", None), ([], "", None),
    ([HARMLESS, DISABLES], "androidboot.dtbo_idx=0,1", "/fstab.a"),
    ([HARMLESS, DISABLES], "androidboot.dtbo_idx=0", "device-tree"),
    ([HARMLESS, DISABLES], "androidboot.dtbo_idx=2", None),
])
def test_overlays_are_applied_where_the_choice_is_clear(tmp_path, overlays, arguments, fstab):
    image = boot_image(tmp_path, {**INIT, "fstab.a": FSTAB}, "--cmdline", arguments,
                       "--dtb", write(Path("dtb"), compiled(BASE)), version=2)
    report = check(image, *([table(*overlays)] if overlays else []))
    assert ("overlay-unknown" in report.ids("unchecked")) == (fstab is None)
    assert fstab in report["fstab"] if fstab else not report.alarms and not report["fstab"]


def test_warnings_of_one_kind_are_grouped(tmp_path):
    lines = "".join(f"s /m{at} erofs ro flag{at},first_stage_mount\n" for at in range(9))
    image = boot_image(tmp_path, {**INIT, "fstab.a": lines})
    short, whole = (kindling("bootcheck", *flags, image, status=None).stdout
                    for flags in ((), ("--all",)))
    assert (short.count("unknown flag"), whole.count("unknown flag")) == (2, 9)
    assert "and 7 more of [fstab-problem]" in short
