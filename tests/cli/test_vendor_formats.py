"""What vendors add to boot images and vbmetas, judged by mkimage, mkbootimg and hashlib."""

import hashlib
import json
import os
import shlex
import struct
from pathlib import Path

import pytest

from support import initramfs, trees
from support.avb import avb
from support.bootcheck import check, write
from support.device import flip, private_key
from support.tools import COMMANDS, binary, kindling, run

pytestmark = pytest.mark.usefixtures("in_scratch")
CPIO = initramfs.archive({"init": binary("getprop"), "note": "old\n"})


def ramdisk(*argv, **options):
    return kindling("ramdisk", *argv, **options)


def piped(command, data):
    return run("sh", "-c", command, input=data, text=False).stdout


def boot_image(content=CPIO, *flags):
    ramdisk("mkbootimg", "--kernel", write(Path("kernel"), b"k" * 5000),
            "--ramdisk", write(Path("ramdisk"), content), *flags, "-o", "boot.img")
    return Path("boot.img")


def edit():
    """Returns what repack says. An image that is not edited must come back exactly."""
    ramdisk("unpack", "boot.img", "work")
    ramdisk("repack", "work", "-o", "same.img")
    assert Path("same.img").read_bytes() == Path("boot.img").read_bytes()
    next(Path("work").rglob("note")).write_text("new and longer\n")
    return ramdisk("repack", "work", "-o", "new.img").stderr


def new_ramdisk():
    data = Path("new.img").read_bytes()
    return data[4 * 2048:][:struct.unpack_from("<L", data, 16)[0]]


def dhtb(data):
    return (b"DHTB" + struct.pack("<L", 1) + hashlib.sha256(data).digest() + bytes(8)
            + struct.pack("<L", len(data))).ljust(512, b"\0")


@pytest.mark.parametrize("version", [0, 1, 2])
def test_the_default_id_is_that_of_debians_mkbootimg(version):
    flags = ["--header_version", version, *(["--dtb", "kernel"] if version == 2 else [])]
    ours = boot_image(CPIO, *flags).read_bytes()
    run("/usr/bin/mkbootimg", "--kernel", "kernel", "--ramdisk", "ramdisk", *flags, "-o", "theirs")
    assert ours[576:608] == Path("theirs").read_bytes()[576:608]


@pytest.mark.parametrize("flags", [(), ("--lineage_id",)])
def test_an_edit_keeps_the_kind_of_id(flags):
    boot_image(CPIO, *flags)
    edit()
    assert boot_image(new_ramdisk(), *flags).read_bytes() == Path("new.img").read_bytes()


@pytest.mark.parametrize("tool", ["bzip2", "lzop"])
def test_more_compressions(tool):
    boot_image(piped(f"{tool} -c", CPIO))
    edit()
    assert b"new and longer" in piped(f"{tool} -dc", new_ramdisk())


def test_mediatek_header():
    header = (struct.pack("<LL", 0x58881688, len(CPIO)) + b"ROOTFS".ljust(32, b"\0"))
    boot_image(header.ljust(512, b"\xff") + CPIO)
    edit()
    data = new_ramdisk()
    assert struct.unpack_from("<L", data, 4)[0] == len(data) - 512 and data[8:14] == b"ROOTFS"
    assert b"new and longer" in data


def test_uimage():
    run("mkimage", *"-A arm -T ramdisk -C none -n mine -d".split(), write(Path("cpio"), CPIO), "u")
    boot_image(Path("u").read_bytes())
    edit()
    run("dumpimage", "-T", "ramdisk", "-o", "inner", write(Path("u"), new_ramdisk()))
    assert b"new and longer" in Path("inner").read_bytes()
    flip(Path("u"), 200)
    report = check(boot_image(Path("u").read_bytes()))
    assert report.alarms == ["vendor-checksum-stale"]
    assert "ramdisk-unread" in report.ids("unchecked")


def test_dhtb_before_a_boot_image():
    data = boot_image().read_bytes()
    write(Path("boot.img"), dhtb(data) + data)
    edit()
    new = Path("new.img").read_bytes()
    assert new[:512] == dhtb(new[512:]) and b"new and longer" in new
    assert not check("new.img").alarms and check("new.img")["init"]["read"]
    flip(Path("new.img"), 3000)
    assert check("new.img").alarms == ["vendor-checksum-stale"]


@pytest.mark.parametrize("front", [True, False])
def test_flags_of_a_vbmeta_with_dhtb(front):
    key = write(Path("key.pem"), private_key("root"))
    signed = ("--algorithm", "SHA256_RSA2048", "--key", key)
    avb("make_vbmeta_image", "--output", "plain.img", "--padding_size", 4096, *signed)
    data = Path("plain.img").read_bytes()
    write(Path("vbmeta.img"), dhtb(data) + data if front else data.ljust(65024, b"\0") + dhtb(data))
    before = Path("vbmeta.img").read_bytes()
    avb("set_flags", "--image", "vbmeta.img", "--set_verification_disabled_flag", *signed)
    new = Path("vbmeta.img").read_bytes()
    block, body = (new[:512], new[512:]) if front else (new[-512:], new[:4096])
    assert block == dhtb(body) and body[123] == 2
    assert "vendor-checksum-stale" not in check("vbmeta.img").alarms
    avb("set_flags", "--image", "vbmeta.img", "--clear_verification_disabled_flag", *signed)
    assert Path("vbmeta.img").read_bytes() == before


@pytest.mark.parametrize("trailer, word", [
    (b"\x30\x82\x01\x00\x02\x01\x01\x30" + b"s" * 252, "Verified Boot 1.0"),
    (b"a vendor's own signature", "unknown data")], ids=["avb1", "unknown"])
def test_what_an_edit_cannot_make_again_draws_a_warning(trailer, word):
    write(Path("boot.img"), boot_image().read_bytes() + trailer)
    assert word in edit()


def test_files_that_are_added_to_an_unpacked_image():
    ramdisk("unpack", boot_image(), "work")
    write(Path("work/second"), "second stage loader")
    write(Path("work/stray"), "x")
    said = ramdisk("repack", "work", "-o", "new.img").stderr
    assert "work/stray" in said and b"second stage loader" in Path("new.img").read_bytes()


@pytest.mark.parametrize("version", [0, 2, 4])
def test_the_printed_command_makes_the_image(version):
    image = boot_image(CPIO, "--header_version", version, "--cmdline", "a='b c' $d",
                       "--os_version", "13", *(["--dtb", "kernel"] if version == 2 else []))
    ramdisk("unpack", "--raw", image, "work")
    words = shlex.split(ramdisk("info", "--mkbootimg", image).stdout.replace("\\\n", ""))
    ramdisk(*words[words.index("mkbootimg"):], "-o", os.path.abspath("again.img"), cwd="work")
    assert Path("again.img").read_bytes() == image.read_bytes()


def test_avbtools_key_outputs():
    key = write(Path("key.pem"), private_key("root"))
    avb("extract_public_key", "--key", key, "--output", "public")
    avb("extract_public_key_digest", "--key", key, "--output", "digest")
    avb("make_vbmeta_image", "--output", "v.img", "--algorithm", "SHA256_RSA2048", "--key", key)
    avb("info_image", "--image", "v.img", "--output_pubkey", "stored")
    public = Path("public").read_bytes()
    assert Path("stored").read_bytes() == public
    assert Path("digest").read_text().strip() == hashlib.sha256(public).hexdigest()


def test_an_empty_file_is_not_signed():
    assert "too short" in avb("add_hash_footer", "--image", write(Path("boot.img"), ""),
                              "--partition_name", "boot", "--partition_size", "1M", status=1).stderr


def test_a_table_of_device_trees_is_listed():
    blob = run("dtc", "-q", input=b'/dts-v1/; / { model = "Board"; };', text=False).stdout
    write(Path("dtbo.img"), struct.pack(">16L", 0xd7b7ab1e, 64 + len(blob), 32, 32, 1, 32, 2048, 0,
                                        len(blob), 64, 7, 0, 0, 0, 0, 0) + blob)
    assert "Board" in json.dumps(json.loads(ramdisk("info", "--json", "dtbo.img").stdout))


def rockchip_id(image, content):
    """AOSP's digest of the sections, and then of the header from the tags' address on."""
    sections = (part + struct.pack("<L", len(part)) for part in (b"k" * 5000, content, b""))
    return hashlib.sha1(b"".join(sections) + image[32:576]).digest()


def test_an_edit_keeps_rockchips_id():
    old = boot_image().read_bytes()
    write(Path("boot.img"), old[:576] + rockchip_id(old, CPIO) + old[596:])
    assert "recipe" not in edit()
    new = Path("new.img").read_bytes()
    assert new[576:596] == rockchip_id(new, new_ramdisk())


def test_a_ramdisk_and_a_dt_that_the_image_lacked():
    ramdisk("mkbootimg", "--kernel", write(Path("kernel"), b"k" * 5000), "-o", "boot.img")
    ramdisk("unpack", "boot.img", "work")
    initramfs.write_tree(Path("work"), {"ramdisk/note": "a new note", "dt": "a new table"})
    ramdisk("repack", "work", "-o", "new.img")
    assert b"a new note" in piped("gzip -dc", new_ramdisk())
    assert b"a new table" in Path("new.img").read_bytes()


def test_avbtools_verification_flag_and_test_image():
    avb("make_vbmeta_image", "--output", "v.img", "--set_verification_disabled_flag")
    assert Path("v.img").read_bytes()[120:124] == struct.pack(">L", 2)
    avb("generate_test_image", "--image_size", 70000, "--start_byte", 5, "--output", "test.img")
    assert Path("test.img").read_bytes() == bytes((5 + at) % 256 for at in range(70000))


@pytest.mark.parametrize("tool", ["gzip", "lz4 -l"])
def test_a_ramdisk_of_many_blocks_is_the_same_on_one_cpu(tool):
    large = trees.mixed(3, 1 << 20) * 17
    boot_image(piped(f"{tool} -1c", initramfs.archive({"large": large, "note": "old\n"})))
    edit()
    run("taskset", "-c", min(os.sched_getaffinity(0)), COMMANDS / "ramdisk", "repack", "work",
        "-o", "one.img")
    assert Path("one.img").read_bytes() == Path("new.img").read_bytes()
    plain = piped(f"{tool} -dc", new_ramdisk())
    assert large in plain and b"new and longer" in plain
