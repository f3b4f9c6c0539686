"""bootcheck raises no false alarm on what Android's own tools made."""

import lzma
import re

import pytest

from support import initramfs, kernels
from support.bootcheck import check, write
from support.tools import DATA, binary

DEVICES = DATA / "reference/devices"


@pytest.mark.parametrize("name", sorted(path.name for path in DEVICES.glob("*")))
def test_reference_device(tmp_path, name):
    device, kernel = DEVICES / name, kernels.kernel()
    listed = (device / "ramdisk/lib/modules/modules.load").read_text()
    ramdisk = write(tmp_path / "ramdisk", initramfs.archive({
        **initramfs.android_modules(kernel, re.findall(r"^[\w-]+", listed, re.M)),
        "lib/modules/modules.load": listed, "init": binary("first-stage-init"),
        "fstab.ref": (device / "ramdisk/fstab.ref").read_text()}))
    disk = write(tmp_path / "disk", lzma.decompress((device / "disk.img.xz").read_bytes()))
    given = "--cmdline", device / "cmdline.txt"
    for inputs in ((disk, ramdisk), (*given, disk, ramdisk),
                   ("--deep", *given, disk, ramdisk, kernel.vmlinuz)):
        report = check(*inputs)
        assert not report.alarms and report["next_init"]["arch"] == "x86_64"
        found = [(each["target"], each["filesystem"], each["verity"]) for each in report["mounts"]]
        assert found == [("/metadata", "ext4", None), ("/system", "erofs", "chain"),
                         ("/vendor", "erofs", "chain")]
    assert not check(disk).alarms and not check(*given, ramdisk).alarms


def test_avb_and_super_vectors_alone(vectors):
    images = [*vectors.glob("avb/*.img"), *vectors.glob("super/*.img")]
    assert len(images) > 20
    for image in images:
        assert not check("--deep", image).stops


def test_avb_vectors_together(vectors):
    report = check("--deep", vectors / "avb")
    assert not report.stops
    assert [each["vbmeta"]["algorithm"] for each in report["trust"]["descriptors"]] == [
        "SHA256_RSA2048", "SHA512_RSA8192"]


def test_retrofit_vector(vectors):
    report = check(vectors / "super/retrofit")
    assert not report.alarms and report["super_slots"][1]["partitions"][0]["name"] == "system_b"


def test_boot_vectors(vectors):
    """Their /init is a few words of text, which is all that is wrong with a boot image alone."""
    for image in vectors.glob("boot/*.img"):
        if "vendor" not in image.name and image.name != "boot-v4.img":
            assert check(image).stops == ["init-not-executable"]
    report = check(*vectors.glob("boot/*-v4.img"))
    assert [name.split("/")[-1] for name in report["ramdisks"]] == [
        "vendor_boot-v4.img fragment 0 (platform)", "vendor_boot-v4.img fragment 1 (dlkm)",
        "init_boot-v4.img"]
