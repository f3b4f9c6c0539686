"""Images made by AOSP's mkbootimg, with unpack_bootimg's dump beside each."""

import hashlib
import json
import re
import shlex
import shutil

import pytest
from support import newc, tools

IMAGES = ["boot-v0", "recovery-v1", "boot-v2", "boot-v3", "boot-v4", "init_boot-v4",
          "vendor_boot-v3", "vendor_boot-v4"]
TYPES = ["none", "platform", "recovery", "dlkm"]


def ramdisk(*argv, **options):
    return tools.kindling("ramdisk", *argv, **options).stdout


def as_dumped(report):
    """Our values under the dump's labels."""
    header = report["header"]

    def size(name, key="size"):
        return report["sections"].get(name, {}).get(key, 0)

    def address(name):
        return int(header.get(f"{name}_address", "0"), 0)

    return {
        "boot magic": {"boot": "ANDROID!", "vendor_boot": "VNDRBOOT"}[report["kind"]],
        "kernel_size": size("kernel"), "kernel load address": address("kernel"),
        "ramdisk size": size("ramdisk"), "ramdisk total size": size("ramdisk"),
        "ramdisk load address": address("ramdisk"), "second bootloader size": size("second"),
        "second bootloader load address": address("second"),
        "kernel tags load address": address("tags"), "page size": header.get("page_size"),
        "os version": str(header.get("os_version")),
        "os patch level": str(header.get("os_patch_level")),
        "boot image header version": header["header_version"], "product name": header.get("board"),
        "command line args": header["cmdline"], "additional command line args": "",
        "recovery dtbo size": size("recovery_dtbo"),
        "recovery dtbo offset": size("recovery_dtbo", "offset"),
        "boot header size": header.get("header_size"),
        "boot image header size": header.get("header_size"), "dtb size": size("dtb"),
        "dtb address": address("dtb"), "boot.img signature size": size("signature"),
        "ramdisk table size": size("ramdisk_table"), "bootconfig size": size("bootconfig"),
        "ramdisk table": "[",
    }


@pytest.mark.parametrize("name", IMAGES)
def test_values_match_the_dump(vectors, name):
    report = json.loads(ramdisk("info", "--json", vectors / f"boot/{name}.img"))
    dump, ours = (vectors / f"boot/{name}.txt").read_text(), as_dumped(report)
    values = re.findall(r"^(?:vendor )?(\w[^:\n]*): ?(.*)$", dump, re.M)
    assert len(values) > 5
    for label, text in values:
        assert ours[label] == (int(text, 0) if isinstance(ours[label], int) else text), label
    table = re.findall(r"size: (\d+)\s+offset: (\d+)\s+type: (\w+)\s+name: (.*)\s+board_id: \["
                       r"([^]]*)", dump)
    assert len(table) == (len(report["ramdisks"]) if name == "vendor_boot-v4" else 0)
    for (size, offset, kind, label, ids), found in zip(table, report["ramdisks"]):
        assert (int(size), int(offset), TYPES[int(kind, 0)], label) == (
            found["size"], found["offset"], found["type"], found["name"])
        assert re.findall(r"0x\w+", ids) == (found["board_id"] + ["0x00000000"] * 16)[:16]
    assert report["faults"] == []


def test_each_command_gives_the_same_bytes(vectors, tmp_path):
    shutil.copytree(vectors / "boot", tmp_path / "boot", ignore=shutil.ignore_patterns("*.img"))
    for line in (vectors / "boot/COMMANDS.txt").read_text().splitlines():
        # They were made with LineageOS's mkbootimg.
        ramdisk(*shlex.split(line), "--lineage_id", cwd=tmp_path / "boot")
    wanted = sorted((vectors / "boot").glob("*.img"))
    assert [image.stem for image in wanted] == sorted(IMAGES)
    for image in wanted:
        assert (tmp_path / "boot" / image.name).read_bytes() == image.read_bytes(), image.name


@pytest.mark.parametrize("name", [*(f"boot/{name}.img" for name in IMAGES), "avb/boot.img",
                                  "boot/ramdisk.gz", "boot/ramdisk.lz4", "boot/platform.lz4",
                                  "boot/dlkm.lz4", "boot/recovery.lz4"])
def test_the_round_trip_is_lossless(vectors, tmp_path, name):
    ramdisk("unpack", vectors / name, tmp_path / "work")
    ramdisk("repack", tmp_path / "work", "-o", tmp_path / "new")
    assert (tmp_path / "new").read_bytes() == (vectors / name).read_bytes()


def test_fragments_unpack_to_what_cpio_sees(vectors, tmp_path):
    ramdisk("unpack", vectors / "boot/vendor_boot-v4.img", tmp_path / "work")
    for index, name in enumerate(("platform", "dlkm", "recovery")):
        plain = newc.decompress("lz4", (vectors / f"boot/{name}.lz4").read_bytes())
        folder = tmp_path / f"work/ramdisk-{index}-{name}"
        assert {".", *(str(path.relative_to(folder)) for path in folder.rglob("*"))} == set(
            newc.listing(plain))


def test_avbtools_footer_is_made_again_after_an_edit(vectors, tmp_path):
    ramdisk("unpack", vectors / "avb/boot.img", tmp_path / "work")
    (tmp_path / "work/trailer.bin").write_bytes(b"edited")
    ramdisk("repack", tmp_path / "work", "-o", tmp_path / "new")
    new = (tmp_path / "new").read_bytes()
    assert len(new) == 1048576 and hashlib.sha256(b"\xaa\x55edited").digest() in new
    assert b"com.android.build.boot.os_version\x0015\0" in new
