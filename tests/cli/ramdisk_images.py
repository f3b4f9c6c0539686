"""Small images for the tests of the ramdisk command, in the current directory."""

import json
import stat
from pathlib import Path

from support import newc, tools

FILES = newc.archive(
    newc.folder("dev"),
    newc.entry("dev/console", mode=stat.S_IFCHR | 0o600, node=(5, 1)),
    newc.entry("zz", b"first", stat.S_IFREG | 0o4750, uid=1000, gid=2000, mtime=1234567890),
    newc.entry("init", b"#!/old", stat.S_IFREG | 0o750),
    newc.entry("secret", b"unreadable", stat.S_IFREG),
    newc.symlink("etc", "/system/etc"),
    newc.entry("one", inode=7, links=2),
    newc.entry("two", b"shared", inode=7, links=2),
)


def ramdisk(*argv, **options):
    return tools.kindling("ramdisk", *argv, **options)


def put(name, data):
    Path(name).write_bytes(data)
    return name


def get(name):
    return Path(name).read_bytes()


def info(name):
    return json.loads(ramdisk("info", "--json", name).stdout)


def section(image, name):
    place = info(image)["sections"][name]
    return get(image)[place["offset"]:][:place["size"]]


def make_boot(version=2, files=FILES, kernel=b"kernel"):
    extra = ("--dtb", put("dtb", b"trees")) if version == 2 else ()
    ramdisk("mkbootimg", "--header_version", version, "--kernel", put("kernel", kernel), *extra,
            "--ramdisk", put("rd", newc.compress("gzip", files)), "--cmdline", "quiet",
            "-o", "boot.img")
    return "boot.img"


def make_vendor_boot(*fragments):
    flags = []
    for index, (kind, data) in enumerate(fragments):
        flags += ["--ramdisk_type", kind, "--ramdisk_name", f"f{index}",
                  "--vendor_ramdisk_fragment", put(f"f{index}", data)]
    ramdisk("mkbootimg", "--header_version", 4, "--vendor_boot", "vendor.img", *flags)
    return "vendor.img"


def with_init(text, compression="lz4"):
    return newc.compress(compression, newc.archive(newc.entry("init", text, 0o100750)))


def patch(name, offset, data):
    with open(name, "r+b") as file:
        file.seek(offset)
        file.write(data)


def round_trip(image):
    ramdisk("unpack", image, "work")
    ramdisk("repack", "work", "-o", "new.img")
    assert get("new.img") == get(image)
