"""An unpacked directory loses nothing of a random image, and earlier releases' still pack."""

import os
import random
import shutil
import stat

import pytest

from ramdisk_images import get, put, ramdisk, round_trip
from support import newc, tools

pytestmark = pytest.mark.usefixtures("in_scratch")
STORED = sorted(path.parent for path in tools.ROOT.glob("tests/stored/*/*/manifest.json"))
KINDS = (stat.S_IFREG, stat.S_IFDIR, stat.S_IFLNK, stat.S_IFCHR, stat.S_IFBLK, stat.S_IFIFO,
         stat.S_IFSOCK)


@pytest.mark.parametrize("folder", STORED, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_directory_from_a_release_packs_to_its_image(folder):
    shutil.copytree(folder, "work", symlinks=True)
    if os.path.exists("work/ramdisk/two"):  # git keeps no hard link
        os.remove("work/ramdisk/two")
        os.link("work/ramdisk/one", "work/ramdisk/two")
    ramdisk("repack", "work", "-o", "new.img")
    assert get("new.img") == get(folder / "original.img")


def some_text(rng, most):
    """It may need JSON's escapes, or not be UTF-8."""
    return bytes(rng.choices(b'aab. "\\\n\xc3\xa9', k=rng.randint(1, most)))


def some_entry(rng):
    kind = rng.choice(KINDS)
    path = b"/".join(some_text(rng, 2) for _ in range(rng.randint(1, 3)))
    data = some_text(rng, 30) if kind in (stat.S_IFREG, stat.S_IFLNK) else b""
    numbers = {name: rng.getrandbits(rng.choice((1, 32))) for name in ("uid", "gid", "mtime")}
    return newc.entry(path, data, kind | rng.getrandbits(12), **numbers,
                      node=(rng.getrandbits(12), rng.getrandbits(20)))


def some_ramdisk(rng, name):
    archive = newc.archive(*(some_entry(rng) for _ in range(rng.randrange(30))))
    return put(name, newc.compress(rng.choice(list(newc.COMPRESSORS)), archive))


def some_flags(rng):
    flags = ["--board", os.fsdecode(some_text(rng, 15)), "--base", rng.getrandbits(31),
             "--pagesize", 2048 << rng.randrange(4), "--dtb", put("dtb", rng.randbytes(99))]
    cmdline = os.fsdecode(some_text(rng, 1000))
    if rng.randrange(2):
        return [*flags, "--header_version", rng.randrange(5), "-o", "old.img", "--cmdline", cmdline,
                "--os_version", ".".join(str(rng.randrange(128)) for _ in range(3)),
                "--os_patch_level", f"{rng.randint(2000, 2127)}-{rng.randint(1, 12):02}",
                "--kernel", put("kernel", rng.randbytes(5000)),
                "--ramdisk", some_ramdisk(rng, "ramdisk")]
    for index in range(rng.randint(1, 3)):
        flags += ["--ramdisk_type", rng.choice(("none", "platform", "recovery", "dlkm")),
                  "--ramdisk_name", f"{index}{os.fsdecode(some_text(rng, 9))}",
                  f"--board_id{rng.randrange(16)}", rng.getrandbits(32),
                  "--vendor_ramdisk_fragment", some_ramdisk(rng, f"fragment{index}")]
    return [*flags, "--header_version", 4, "--vendor_boot", "old.img", "--vendor_cmdline", cmdline]


@pytest.mark.parametrize("seed", range(40))
def test_a_random_image_survives_its_manifest(seed):
    ramdisk("mkbootimg", *some_flags(random.Random(seed)))
    round_trip("old.img")
