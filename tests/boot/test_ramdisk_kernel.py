"""The kernel as the judge of our archives, and of what we say that it refuses."""

import json
import stat

from support import newc, qemu, tools

# Each of these needs zeros before it, or shows that it does not.
ORDER = ["lz4", "gzip", "none", "xz", "lzma", "zstd", "lz4", "lz4", "none"]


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
        (work / archive["folder"] / f"part{index}").write_text(f"{ORDER[index]} ")
    (work / "manifest.json").write_text(json.dumps(manifest))
    ramdisk("repack", work, "-o", tmp_path / "new")
    report = json.loads(ramdisk("info", "--json", tmp_path / "new"))
    assert [each["compression"] for each in report["ramdisks"][0]["archives"][1:]] == ORDER
    assert report["faults"] == []
    assert output_of(tmp_path / "new").splitlines() == [
        " ".join([*ORDER, "shared"]), "/one 2 644 12 34 0 0", "/node 1 640 0 0 8 3"]


def test_the_kernel_stops_where_we_say_that_it_will(tmp_path):
    parts = [newc.compress(name, newc.archive(newc.entry(f"part-{name}")))
             for name in ("lz4", "gzip")]
    (tmp_path / "mixed").write_bytes(qemu.script_ramdisk("ls /part*") + b"".join(parts))
    faults = json.loads(ramdisk("info", "--json", tmp_path / "mixed"))["faults"]
    assert [fault["id"] for fault in faults] == ["ramdisk-lz4-unended"]
    assert "part-gzip" not in (found := output_of(tmp_path / "mixed")) and "part-lz4" in found
