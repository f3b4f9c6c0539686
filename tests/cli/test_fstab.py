"""fsmount fstab, and the plan that mount-all --dry-run prints."""

import json
import re
import shutil

import pytest
from support.device import FSTAB, Device, flip
from support.tools import kindling, run

LINE = "system /system ext4 ro,barrier=1 wait,avb=vbmeta"
ENTRY = {"source": "system", "target": "/system", "type": "ext4",
         "options": ["ro", "barrier=1"], "flags": ["wait", "avb=vbmeta"]}


@pytest.mark.parametrize("text", [
    LINE, f"\ufeff{LINE}\r\n", f"# note\r\r{LINE}\r", "\t" + LINE.replace(" ", " \t") + "  # why\n",
])
def test_files_as_people_save_them(tmp_path, text):
    (tmp_path / "fstab").write_bytes(text.encode())
    done = kindling("fsmount", "fstab", tmp_path / "fstab", "--json")
    assert (json.loads(done.stdout), done.stderr) == ([ENTRY], "")


def test_text_output_is_an_fstab_again(tmp_path):
    (tmp_path / "fstab").write_text(FSTAB)
    shown = kindling("fsmount", "fstab", tmp_path / "fstab").stdout
    assert [line.split() for line in shown.splitlines()] == [
        line.split() for line in FSTAB.splitlines()]


@pytest.mark.parametrize("text, message", [
    (f"{LINE}\nvendor /vendor ext4 ro\n", "fstab:2: the line has too few columns"),
    ("/boot emmc /dev/block/boot\n", "fstab:1: this is TWRP's format"),
    (f"{LINE}\n" * 4097, "fstab:4097: more than 4096 entries"),
    ("", "no entries"),
], ids=["short", "twrp", "long", "empty"])
def test_refusals(tmp_path, text, message):
    (tmp_path / "fstab").write_text(text)
    done = kindling("fsmount", "fstab", tmp_path / "fstab", "--json", status=1)
    assert message in done.stderr and not done.stdout


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    device = Device(tmp_path_factory.mktemp("device"), {"system/bin/init": "init\n"})
    device.disk = device.make_disk()
    return device


@pytest.fixture
def plan(tmp_path):
    def dry_run(fstab, *argv, status=0):
        (tmp_path / "fstab").write_text(fstab)
        return kindling("fsmount", "mount-all", "--dry-run", tmp_path / "fstab", "/mnt", *argv,
                        status=status)
    return dry_run


def test_plan_of_a_disk(device, plan, tmp_path):
    (tmp_path / "cmdline").write_text(device.cmdline)
    done = plan(FSTAB, device.disk, "--cmdline", tmp_path / "cmdline")
    assert done.stderr == ""
    assert done.stdout.splitlines() == ["/metadata /dev/block/by-name/metadata ext4 unverified",
                                        "/system system_a erofs verity",
                                        "/vendor vendor_a erofs verity"]
    (tmp_path / "cmdline").write_text(re.sub(r"digest=\w+", "digest=" + "0" * 64, device.cmdline))
    done = plan(FSTAB, device.disk, "--cmdline", tmp_path / "cmdline", status=1)
    assert "0" * 64 in done.stderr and "/system" not in done.stdout


def test_plan_of_loose_images(device, plan, tmp_path):
    images = [device.folder / f"{name}.img" for name in ("super", "vbmeta", "vbmeta_system")]
    done = plan(FSTAB, *images)
    assert "going on without /metadata" in done.stderr and done.stdout.count(" verity") == 2
    assert "no partition vbmeta_system_a" in plan(FSTAB, *images[:2], status=1).stderr
    assert "system_b does not exist" in plan(FSTAB, *images, "--slot", 1, status=1).stderr
    twin = shutil.copy(images[1], tmp_path)
    assert "could be vbmeta_a" in plan(FSTAB, *images, twin, status=1).stderr


def test_one_verdict_for_a_line_with_both_flags(device, plan):
    fstab = FSTAB.replace("avb=vbmeta_system", "avb=vbmeta_system,avb_keys=/avb/gsi.avbpubkey")
    done = plan(fstab, device.disk)
    assert "/system system_a erofs verity\n" in done.stdout and done.stderr == ""


def test_an_ordinary_root_under_its_own_key(device, plan, tmp_path):
    root = device.add_tree(device.filesystem("root", {"a": "b"}), *device.signed_by("own"))
    disk = device.make_disk({"root": root}, "plain")
    (tmp_path / "keys").mkdir()
    shutil.copy(device.public_key("other"), tmp_path / "keys")
    line = "{} / erofs ro first_stage_mount,avb_keys=/keys\n"
    argv = disk, "--ramdisk", tmp_path
    assert "not signed by a key" in plan(line.format("PARTLABEL=root"), *argv, status=1).stderr
    shutil.copy(device.public_key("own"), tmp_path / "keys")
    for source in ("PARTLABEL=root", "PARTUUID=0FC63DAF-8483-4772-8E79-000000000001"):
        assert plan(line.format(source), *argv).stdout == f"/ {source} erofs verity-by-key\n"


def test_a_root_digest_as_the_anchor(device, plan, tmp_path):
    image = device.add_tree(device.filesystem("odm", {"a": "b"}), *device.signed_by("any"))
    info = kindling("avb", "info_image", "--image", image).stdout
    argv = "/dev/odm /odm erofs ro avb_hashtree_digest=/digest\n", image, "--ramdisk", tmp_path
    assert "/digest does not exist" in plan(*argv, status=1).stderr
    (tmp_path / "digest").write_text(re.search(r"Root Digest: +(\w+)", info)[1] + "\n")
    assert "verity-by-digest" in plan(*argv).stdout
    flip(tmp_path / "digest", 0)
    assert "root digest" in plan(*argv, status=1).stderr


@pytest.mark.parametrize("block_size", [1024, 4096])
def test_ext4_size_agrees_with_mkfs(plan, tmp_path, block_size):
    image = tmp_path / "odm.img"
    run("mkfs.ext4", "-q", "-b", block_size, "-O", "^has_journal", image, "8M")
    run("truncate", "-s", "4M", image)
    done = plan("/dev/block/odm /odm ext4 ro wait\n", image, status=1)
    assert re.search(r"8388608 bytes.*4194304 bytes.*nofail", done.stderr, re.S)
