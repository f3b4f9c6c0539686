"""ramdisk inject, judged by cpio and the compressors."""

import hashlib
import os
import resource
import shutil
import struct

import pytest

from ramdisk_images import (FILES, get, info, make_boot, make_vendor_boot, put, ramdisk, section,
                            with_init)
from support import newc, tools

pytestmark = pytest.mark.usefixtures("in_scratch")
ARM64_KERNEL = bytes(56) + b"ARM\x64" + bytes(100)


def elf(machine):
    return b"\x7fELF\2\1\1" + bytes(11) + struct.pack("<H", machine) + bytes(100)


def fragments(image):
    stored = section(image, "ramdisk")
    return [stored[each["offset"]:][:each["size"]] for each in info(image)["ramdisks"]]


def test_a_full_disk_costs_nothing():
    before = get(make_boot())
    put("new", b"#!/new")
    names = sorted(os.listdir())
    done = ramdisk("inject", "boot.img", "--init", "new", "-o", "boot.img", status=1,
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)))
    assert "too large" in done.stderr
    assert get("boot.img") == before and sorted(os.listdir()) == names
    full = ramdisk("inject", "boot.img", "--init", "new", "-o", "/dev/full", status=1)
    assert "No space left" in full.stderr


def test_inject_uses_the_installed_first_stage_once():
    ramdisk("inject", make_boot(4), "-o", "new.img")
    plain = newc.decompress("gzip", section("new.img", "ramdisk"))
    assert newc.contents(plain, "init") == get(tools.binary("first-stage-init"))
    assert list(newc.listing(plain)) == list(newc.listing(FILES))
    assert "nothing would change" in ramdisk("inject", "new.img", "-o", "x", status=1).stderr


def test_inject_replaces_a_link_and_leaves_its_target():
    files = newc.archive(newc.entry("stage2", b"second", 0o100755), newc.symlink("init", "stage2"))
    ramdisk("inject", make_boot(1, files), "--init", put("new", b"#!/new"), "-o", "new.img")
    plain = newc.decompress("gzip", section("new.img", "ramdisk"))
    assert newc.listing(plain)["init"][0] == "-rwxr-x---"
    assert (newc.contents(plain, "init"), newc.contents(plain, "stage2")) == (b"#!/new", b"second")


@pytest.mark.parametrize("flags, winner", [((), 1), (("--recovery",), 2)])
def test_inject_changes_only_the_fragment_that_wins(flags, winner):
    old = [with_init(b"a"), with_init(b"b"), with_init(b"c"), newc.compress("lz4", newc.archive())]
    image = make_vendor_boot(*zip(("platform", "platform", "recovery", "dlkm"), old))
    assert (info(image)["init"]["ramdisk"], info(image)["recovery_init"]["ramdisk"]) == (1, 2)
    done = ramdisk("inject", image, "--init", put("new", b"#!/new"), "-o", "new.img", *flags)
    new = fragments("new.img")
    assert f"fragment {winner} (f{winner})" in done.stdout
    assert newc.contents(newc.decompress("lz4", new.pop(winner)), "init") == b"#!/new"
    assert new == old[:winner] + old[winner + 1:]


def test_inject_refuses_an_image_that_does_not_supply_init():
    vendor = make_vendor_boot(("platform", with_init(b"a", "gzip")))
    done = ramdisk("inject", vendor, "--with", make_boot(4), "-o", "new.img", status=1)
    assert "/init comes from boot.img" in done.stderr
    make_boot(4, newc.archive())
    assert "no /init" in ramdisk("inject", "boot.img", "-o", "new.img", status=1).stderr


@pytest.mark.parametrize("kernel, files", [
    (ARM64_KERNEL, FILES),
    (newc.compress("gzip", ARM64_KERNEL) + b"appended trees", FILES),
    (b"", newc.archive(newc.entry("a.ko", elf(183)), newc.entry("init", b"x"))),
    (b"", newc.archive(newc.entry("init", elf(183)))),
], ids=["kernel", "compressed kernel", "module", "old init"])
def test_inject_refuses_the_wrong_architecture(kernel, files):
    done = ramdisk("inject", make_boot(4, files, kernel), "--init", put("new", elf(62)),
                   "-o", "new.img", status=1)
    assert "aarch64" in done.stderr and "x86_64" in done.stderr


def test_inject_finds_an_init_in_an_installed_layout():
    os.makedirs("usr/bin")
    os.makedirs("usr/lib/kindling/aarch64")
    shutil.copy(tools.binary("ramdisk"), "usr/bin")
    put("usr/bin/first-stage-init", elf(62))
    command = ("usr/bin/ramdisk", "inject", make_boot(4, kernel=ARM64_KERNEL), "-o", "new.img")
    assert "lib/kindling/aarch64/first-stage-init" in tools.run(*command, status=1).stderr
    put("usr/lib/kindling/aarch64/first-stage-init", elf(183))
    tools.run(*command)
    assert newc.contents(newc.decompress("gzip", section("new.img", "ramdisk")), "init") == elf(183)


def test_inject_refuses_to_outgrow_the_partition():
    os.truncate(make_boot(), 32768)
    big = put("big", b"#!" + hashlib.shake_128().digest(40000))
    assert "32768" in ramdisk("inject", "boot.img", "--init", big, "-o", "x", status=1).stderr
    ramdisk("inject", "boot.img", "--init", big, "--partition-size", "64k", "-o", "x")
    ramdisk("inject", "boot.img", "--init", put("small", b"#!"), "-o", "y")
    assert (len(get("x")), len(get("y"))) == (65536, 32768)
