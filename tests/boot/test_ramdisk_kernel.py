"""The kernel as the judge of our archives, and of what we say that it refuses."""

import json
import stat

import pytest
from support import newc, qemu, tools

# Each of these needs zeros before it, or shows that it does not.
ORDER = ["lz4", "gzip", "none", "xz", "lzma", "zstd", "bzip2", "lzo", "lz4", "lz4", "none"]


def ramdisk(*argv):
    return tools.kindling("ramdisk", *argv).stdout


def output_of(initrd):
    return qemu.boot(initrd, "loglevel=1").split("SCRIPT-BEGIN\n")[1].split("SCRIPT-END")[0]


def test_the_kernel_unpacks_our_archives_in_every_compression(tmp_path):
    special = newc.archive(
        newc.entry("one", inode=7, links=2, uid=12, gid=34),
        newc.entry("two", b"shared", inode=7, links=2, uid=12, gid=34),
        newc.entry("node", mode=stat.S_IFBLK | 0o640, node=(8, 3)), newc.symlink("link", "two"))
    script = "cat /part* /link; echo; stat -c '%n %h %a %u %g %t %T' /one /node"
    work = tmp_path / "work"
    (tmp_path / "old").write_bytes(qemu.script_ramdisk(script) + special * len(ORDER))
    ramdisk("unpack", tmp_path / "old", work)
    manifest = json.loads((work / "manifest.json").read_text())
    for index, archive in enumerate(manifest["ramdisks"][0]["archives"][1:]):
        archive["compression"] = ORDER[index]
        (work / archive["folder"] / f"part{index:02}").write_text(f"{ORDER[index]} ")
    (work / "manifest.json").write_text(json.dumps(manifest))
    ramdisk("repack", work, "-o", tmp_path / "new")
    report = json.loads(ramdisk("info", "--json", tmp_path / "new"))
    assert [each["compression"] for each in report["ramdisks"][0]["archives"][1:]] == ORDER
    assert report["faults"] == []
    assert output_of(tmp_path / "new").splitlines() == [
        " ".join([*ORDER, "shared"]), "/one 2 644 12 34 0 0", "/node 1 640 0 0 8 3"]


@pytest.mark.parametrize("name", newc.SPOILERS)
def test_the_kernel_stops_where_we_say_that_it_will(tmp_path, name):
    fault, make = newc.SPOILERS[name]
    script = qemu.script_ramdisk("ls /part*")
    parts = make(*(newc.archive(newc.entry(part)) for part in ("part-1", "part-2")))
    (tmp_path / "mixed").write_bytes(script + bytes(-len(script) % 4) + parts)
    faults = json.loads(ramdisk("info", "--json", tmp_path / "mixed"))["faults"]
    assert [each["id"] for each in faults] == [fault]
    assert output_of(tmp_path / "mixed").split() == ["/part-1"]
