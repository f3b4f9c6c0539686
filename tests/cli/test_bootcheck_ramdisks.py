"""bootcheck on ramdisks, arguments and boot modes."""

import pytest

from bootcheck_inputs import INIT, SECOND_STAGE, boot_image, cmdline, ramdisk
from support import initramfs, kernels
from support.bootcheck import check, write
from support.device import FSTAB, MIB
from support.tools import binary, kindling, run


def gki(folder, platform, recovery=None, bootconfig="androidboot.hardware=a\n"):
    kindling("ramdisk", "mkbootimg", "--header_version", 4, "--vendor_boot",
             folder / "vendor_boot.img",
             "--vendor_cmdline", "androidboot.hardware=b androidboot.slot_suffix=_b",
             "--vendor_bootconfig", write(folder / "bootconfig", bootconfig),
             "--vendor_ramdisk", ramdisk(folder, platform, "platform"),
             "--ramdisk_type", "recovery", "--ramdisk_name", "rescue",
             "--vendor_ramdisk_fragment", ramdisk(folder, recovery or {"x": ""}, "rescue"))
    kindling("ramdisk", "mkbootimg", "--header_version", 4, "--ramdisk", ramdisk(folder, INIT),
             "--cmdline", "androidboot.slot_suffix=_a", "-o", folder / "generic.img")
    return folder / "generic.img", folder / "vendor_boot.img"


def test_arguments_and_ramdisks_are_merged(tmp_path):
    images = gki(tmp_path, {"fstab.a": FSTAB, "fstab.b": FSTAB, "fstab.c": FSTAB,
                            "init": "#!/patched"})
    report = check(*images)
    assert (report["fstab"], report["slot"], report["assumptions"]) == ("/fstab.a", "_b", [])
    assert report["init"]["source"] == str(images[0]) and report.alarms == ["init-overridden"]
    assert "fragment 0 (platform)" in report.text("init-overridden")
    given = write(tmp_path / "given", 'androidboot.hardware = "c"\n')
    assert check("--bootconfig", given, *images)["fstab"] == "/fstab.c"


def test_recovery_fragment(tmp_path):
    rescue = {"system/bin/recovery": "", **SECOND_STAGE}
    images = gki(tmp_path, {"fstab.a": FSTAB}, rescue)
    assert check(*images)["mode"]["name"] == "normal"
    report = check("--recovery", *images)
    assert report["mode"]["name"] == "recovery" and not report.alarms and not report["mounts"]


def test_recovery_as_boot(device):
    image = ramdisk(device.folder, {**INIT, "system/bin/recovery": "",
                                    **SECOND_STAGE,
                                    "first_stage_ramdisk/fstab.test": FSTAB})
    report = check(image)
    assert report["mode"]["name"] == "normal" and report["fstab"] and not report.alarms
    report = check(*cmdline(device), image)
    assert report.alarms == ["mode-unexpected"]
    assert "force_normal_boot" in report.text("mode-unexpected")


def test_recovery_whose_next_init_is_the_first_stage(tmp_path):
    files = {**INIT, "system/bin/recovery": "", "system/bin/init": initramfs.Link("/init")}
    assert check("--recovery", ramdisk(tmp_path, files)).stops == ["init-loop"]


def test_init_that_cannot_run(tmp_path):
    cut = write(tmp_path / "cut", binary("first-stage-init").read_bytes()[:20000])
    cut.chmod(0o755)
    for init, words in ((cut, "20000 bytes"), (initramfs.Link("/init"), "link")):
        report = check(ramdisk(tmp_path, {"init": init, "fstab.a": FSTAB}))
        assert report.stops == ["init-not-executable"] and words in report.text(report.stops[0])


def test_init_too_large_to_read_is_no_fault(tmp_path):
    large = write(tmp_path / "large", binary("first-stage-init").read_bytes() + bytes(64 * MIB))
    large.chmod(0o755)
    report = check(ramdisk(tmp_path, {"init": large, "fstab.a": FSTAB}))
    assert not report.alarms and "/init" in report.text("files-unreadable")


@pytest.mark.parametrize("first, second, stops", [
    ("armhf", "aarch64", []), ("aarch64", "armhf", []), ("x86_64", "armhf", ["init-wrong-arch"]),
])
def test_inits_against_each_other(tmp_path, first, second, stops):
    """A 32-bit /init does not show that the kernel is one."""
    files = {"init": kernels.kernel(first).busybox, "system/bin/recovery": "",
             "system/bin/init": kernels.kernel(second).busybox}
    report = check("--recovery", ramdisk(tmp_path, files))
    assert report.stops == stops and "init-wrong-arch" not in report.ids("unchecked")


def test_junk_is_harmless_only_at_the_very_end(tmp_path):
    last = ramdisk(tmp_path, {**INIT, "fstab.a": FSTAB}, "part")
    junk = write(tmp_path / "part0", initramfs.archive({"a": ""}) + b"junk")
    assert check(junk, last).stops == ["ramdisk-junk"]
    assert not check(last, junk).stops


def test_only_init_itself_can_be_overridden(tmp_path):
    first = ramdisk(tmp_path, {".init": "#!/other"}, "first")
    assert not check(first, ramdisk(tmp_path, {**INIT, "fstab.a": FSTAB})).alarms


def test_several_fstabs_leave_the_mounts_unchecked(device):
    image = ramdisk(device.folder, {**INIT, "fstab.a": FSTAB, "fstab.b": FSTAB})
    assert "fstab-not-found" in check(image).ids("unchecked") and not check(image).alarms
    assert check(*cmdline(device), image).stops == ["fstab-not-found"]


def test_generic_ramdisk_alone_is_no_fault(tmp_path):
    report = check(boot_image(tmp_path, INIT, version=3))
    assert not report.alarms and "vendor_boot" in report.text("fstab-not-found")
    assert check(boot_image(tmp_path, INIT)).stops == ["fstab-not-found"]


def test_disk_in_the_fstab_against_boot_devices(device):
    line = "/dev/block/platform/soc/7c4000.sdhci/by-name/odm /system ext4 ro first_stage_mount\n"
    report = check(*cmdline(device), ramdisk(device.folder, {**INIT, "fstab.test": line}))
    assert report.alarms == ["boot-device-mismatch"]
    assert "7c4000" in report.text("boot-device-mismatch")


@pytest.mark.parametrize("flags, fstab, alarms", [
    ('fsmgr_flags = "wait";', "/proc/device-tree/firmware/android/fstab", []),
    ("", "/fstab.tree", ["fstab-device-tree-broken"]),
])
def test_device_tree(tmp_path, flags, fstab, alarms):
    def compiled(body):
        return run("dtc", "-q", input=f"/dts-v1/; / {{ {body} }};".encode(), text=False).stdout

    blobs = compiled('model = "other";') + compiled(f"""soc {{ a = <1>; }}; firmware {{ android {{
        compatible = "android,firmware"; hardware = "tree"; slot_suffix = "_b";
        fstab {{ compatible = "android,fstab"; vendor {{ dev = "/dev/block/by-name/vendor";
                 type = "ext4"; mnt_flags = "ro"; {flags} }}; }}; }}; }};""")
    files = {**INIT, "fstab.tree": FSTAB, **SECOND_STAGE}
    kindling("ramdisk", "mkbootimg", "--header_version", 2, "--kernel", write(tmp_path / "k", "?"),
             "--ramdisk", ramdisk(tmp_path, files), "--dtb", write(tmp_path / "dtb", blobs),
             "-o", tmp_path / "boot.img")
    report = check(tmp_path / "boot.img")
    assert (report["fstab"], report["slot"], report.alarms) == (fstab, "_b", alarms)
