"""ramdisk info, unpack and repack, judged by cpio and the compressors."""

import hashlib
import json
import os
import shutil
import struct
from pathlib import Path

import pytest

from ramdisk_images import (FILES, get, info, make_boot, make_vendor_boot, patch, put, ramdisk,
                            round_trip, section, with_init)
from support import newc, tools

pytestmark = pytest.mark.usefixtures("in_scratch")


def edit_manifest(change):
    manifest = json.loads(get("work/manifest.json"))
    change(manifest)
    put("work/manifest.json", json.dumps(manifest).encode())


def entries(manifest):
    return manifest["ramdisks"][0]["archives"][0]["entries"]


def add_footer(image, *flags):
    tools.kindling("avb", "add_hash_footer", "--image", image, "--partition_name", "boot",
                   "--partition_size", 256 * 1024, "--salt", "aa55", "--prop", "a:b", *flags)


def assert_footer_holds(image):
    size, = struct.unpack_from(">Q", get(image), len(get(image)) - 64 + 12)
    assert hashlib.sha256(b"\xaa\x55" + get(image)[:size]).digest() in get(image)[size:]
    assert len(get(image)) == 256 * 1024 and info(image)["faults"] == []


@pytest.mark.parametrize("offset, value, message", [
    (36, 0, "page_size is 0"), (36, 3000, "page_size is 3000"), (40, 9, "header_version 9"),
    (40, 99, "header_version 99"), (8, 0xffffffff, "too short"),
])
def test_a_bad_header_field_is_named(offset, value, message):
    patch(make_boot(), offset, struct.pack("<I", value))
    assert message in ramdisk("info", "boot.img", status=1).stderr


def test_a_truncated_image_gives_both_sizes():
    needed = info(make_boot())["sections"]["dtb"]["offset"] + len(b"trees")
    os.truncate("boot.img", 3000)
    message = ramdisk("unpack", "boot.img", "work", status=1).stderr
    assert "3000" in message and str(needed) in message and not os.path.exists("work")


@pytest.mark.parametrize("compression", newc.COMPRESSORS)
def test_an_edit_keeps_owners_modes_order_links_and_nodes(compression):
    round_trip(put("rd", newc.compress(compression, FILES)))
    assert os.stat("work/ramdisk/zz").st_mode & 0o7000 == 0
    put("work/ramdisk/zz", b"other")
    ramdisk("repack", "work", "-o", "new.img")
    plain = newc.decompress(compression, get("new.img"))
    old, new = newc.listing(FILES), newc.listing(plain)
    old["dev"][1] = "2"
    assert list(new.items()) == list(old.items())
    assert newc.contents(plain, "zz") == b"other" and newc.contents(plain, "two") == b"shared"


@pytest.mark.parametrize("compression", newc.COMPRESSORS)
def test_a_truncated_ramdisk_is_refused(compression):
    whole = newc.compress(compression, FILES)
    assert "truncated" in ramdisk("info", put("rd", whole[:len(whole) // 2]), status=1).stderr


def test_added_deleted_and_replaced_files_are_noticed():
    ramdisk("unpack", make_boot(), "work")
    shutil.rmtree("work/ramdisk/dev")
    os.makedirs("work/ramdisk/a/b")
    os.chmod(put("work/ramdisk/a/b/c", b"new"), 0o750)
    os.remove("work/ramdisk/etc")
    os.symlink("/vendor/etc", "work/ramdisk/etc")
    os.replace(put("saved", b"edited"), "work/ramdisk/two")
    edit_manifest(lambda manifest: entries(manifest)[3].update(mode="0700", uid=5))
    ramdisk("repack", "work", "-o", "new.img")
    plain = newc.decompress("gzip", section("new.img", "ramdisk"))
    files = newc.listing(plain)
    assert list(files) == ["zz", "init", "secret", "etc", "one", "two", "a", "a/b", "a/b/c"]
    assert files["init"][:3] == ["-rwx------", "1", "5"] and files["etc"][-1] == "/vendor/etc"
    assert files["a/b/c"][:4] == ["-rwxr-x---", "1", "0", "0"]
    assert (newc.contents(plain, "one"), newc.contents(plain, "two")) == (b"shared", b"edited")


@pytest.mark.parametrize("replaced", "abc")
def test_the_other_names_of_a_replaced_hard_link_stay_linked(replaced):
    names = [newc.entry(name, b"old" * (name == "c"), inode=7, links=3) for name in "abc"]
    round_trip(put("rd", newc.archive(*names)))
    os.replace(put("saved", b"new"), f"work/ramdisk/{replaced}")
    ramdisk("repack", "work", "-o", "new.img")
    links = {name: words[1] for name, words in newc.listing(get("new.img")).items()}
    assert links == {"a": "2", "b": "2", "c": "2", replaced: "1"}
    assert get("new.img").count(b"old") == 1


def test_cpio_checksums_are_checked():
    put("file", b"contents")
    summed = tools.run("cpio", "-o", "-H", "crc", input=b"file", text=False).stdout
    round_trip(put("rd", summed))
    put("rd", summed.replace(b"contents", b"Contents"))
    assert "file has checksum" in ramdisk("info", "rd", status=1).stderr


@pytest.mark.parametrize("version", range(5))
def test_an_edit_gives_what_mkbootimg_would(version):
    round_trip(make_boot(version))
    put("work/kernel", b"K" * 5000)
    ramdisk("repack", "work", "-o", "new.img")
    assert get("new.img") == get(make_boot(version, kernel=b"K" * 5000))


@pytest.mark.parametrize("digest", [hashlib.sha1, hashlib.sha256])
def test_an_id_from_another_tool_is_made_again_in_its_own_manner(digest):
    def id_of(kernel):
        parts = (kernel, get("rd"), b"")
        return digest(b"".join(part + struct.pack("<I", len(part)) for part in parts)).digest()

    patch(make_boot(0), 576, id_of(b"kernel"))
    ramdisk("unpack", "boot.img", "work")
    put("work/kernel", b"other")
    ramdisk("repack", "work", "-o", "new.img")
    assert get("new.img")[576:608] == id_of(b"other").ljust(32, b"\0")


def test_unknown_bytes_survive():
    patch(make_boot(), 1700, b"vendor field")
    patch("boot.img", 2048 + 100, b"dirty padding")
    patch("boot.img", 48, b"caf\xe9")
    put("boot.img", get("boot.img") + b"SEANDROIDENFORCE")
    round_trip("boot.img")
    edit_manifest(lambda manifest: manifest["header"].update(cmdline="loud", os_version="15"))
    ramdisk("repack", "work", "-o", "new.img")
    new = get("new.img")
    assert new[1700:1712] == b"vendor field" and new[48:53] == b"caf\xe9\0"
    assert new.endswith(b"SEANDROIDENFORCE") and new[64:69] == b"loud\0"
    assert info("new.img")["header"]["os_version"] == "15.0.0"


def test_only_the_edited_archive_is_packed_again():
    parts = [newc.compress(name, newc.archive(newc.entry(name, b"x"))) for name in ("xz", "gzip")]
    round_trip(put("rd", FILES + b"".join(parts) + b"junk"))
    put("work/ramdisk.1/xz", b"y")
    assert "4 bytes are neither" in ramdisk("repack", "work", "-o", "new.img").stderr
    assert get("new.img").startswith(FILES) and get("new.img").endswith(parts[1] + b"junk")


def test_unpacking_stays_inside_its_directory(tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    (outside / "victim").write_text("safe")
    attempts = [
        newc.entry("../../outside/up", b"x"), newc.entry(f"{outside}/absolute", b"x"),
        newc.symlink("a", outside), newc.entry("a/through", b"x"),
        newc.symlink("b", outside / "victim"), newc.entry("b", b"x"),
        newc.entry("../../outside/victim", inode=9, links=2),
        newc.entry("c", b"x", inode=9, links=2),
        newc.entry("twice", b"1"), newc.entry("twice", b"2"), newc.entry("n" * 300, b"x"),
        newc.entry(b"caf\xe9\n", b"x"), newc.entry(".", b"x"), newc.symlink("empty", ""),
    ]
    for order in (attempts, attempts[::-1]):
        shutil.rmtree("work", ignore_errors=True)
        round_trip(put("rd", newc.archive(*order)))
        assert os.listdir(outside) == ["victim"] and get(outside / "victim") == b"safe"
        assert (outside / "victim").stat().st_nlink == 1
        assert sorted(os.listdir()) == ["new.img", "outside", "rd", "work"]
    assert get("work/ramdisk/twice") == b"1"


def test_unpack_refuses_a_directory_in_use():
    assert "not empty" in ramdisk("unpack", make_boot(), ".", status=1).stderr


def test_raw_unpack_lets_a_damaged_ramdisk_be_replaced():
    good = get(make_boot())
    patch("boot.img", info("boot.img")["sections"]["ramdisk"]["offset"] + 30, b"damage")
    assert "--raw" in ramdisk("unpack", "boot.img", "work", status=1).stderr
    ramdisk("unpack", "--raw", "boot.img", "work")
    put("work/ramdisk.bin", get("rd"))
    ramdisk("repack", "work", "-o", "new.img")
    assert get("new.img") == good


@pytest.mark.parametrize("change, message", [
    (lambda manifest: manifest.update(version=2), "version 2 is unknown"),
    (lambda manifest: manifest["header"].update(cmdlin=""), "no field 'cmdlin'"),
    (lambda manifest: manifest["header"].update(page_size=0), "page_size is 0"),
    (lambda manifest: manifest["sections"].update(bootconfig="dtb"), "cannot hold a bootconfig"),
    (lambda manifest: entries(manifest)[2].update(mode="0999"), "entries[2]: mode '0999'"),
    (lambda manifest: entries(manifest)[2].update(owner=1), "owner"),
    (lambda manifest: entries(manifest)[2].update(uid=-1), "uid: not a number"),
])
def test_a_mistake_in_the_manifest_is_named(change, message):
    ramdisk("unpack", make_boot(), "work")
    edit_manifest(change)
    assert message in ramdisk("repack", "work", "-o", "new.img", status=1).stderr
    assert not os.path.exists("new.img")


def test_a_manifest_saved_on_windows_reads_the_same():
    round_trip(make_boot())
    put("work/manifest.json", b"\xef\xbb\xbf" + get("work/manifest.json").replace(b"\n", b"\r\n"))
    ramdisk("repack", "work", "-o", "again.img")
    assert get("again.img") == get("boot.img")


@pytest.mark.parametrize("command, fault", [
    ("lz4", "ramdisk-lz4-frame"), ("xz -1", "ramdisk-xz-check"),
])
def test_what_the_kernel_refuses_is_flagged_and_mended_by_an_edit(command, fault):
    put("rd", tools.run(*command.split(), input=FILES, text=False).stdout)
    assert [each["id"] for each in info("rd")["faults"]] == [fault]
    round_trip("rd")
    put("work/ramdisk/zz", b"other")
    ramdisk("repack", "work", "-o", "new.img")
    assert info("new.img")["faults"] == []


@pytest.mark.parametrize("name", newc.SPOILERS)
def test_what_stops_the_kernel_is_flagged_and_mended_by_an_edit(name):
    fault, make = newc.SPOILERS[name]
    put("rd", make(newc.archive(newc.entry("first")), newc.archive(newc.entry("second"))))
    assert [each["id"] for each in info("rd")["faults"]] == [fault]
    round_trip("rd")
    next(Path("work").glob("*/second")).write_text("edited")
    ramdisk("repack", "work", "-o", "new.img")
    assert info("new.img")["faults"] == []


def test_gzip_straight_after_lz4_is_flagged():
    image = make_vendor_boot(("platform", with_init(b"a")), ("dlkm", with_init(b"b", "gzip")))
    assert [each["id"] for each in info(image)["faults"]] == ["ramdisk-lz4-unended"]


def test_the_footer_is_kept_or_made_again():
    add_footer(make_boot())
    round_trip("boot.img")
    put("work/kernel", b"K" * 9000)
    ramdisk("repack", "work", "-o", "new.img")
    assert_footer_holds("new.img")
    put("work/kernel", b"K" * 300000)
    assert "262144" in ramdisk("repack", "work", "-o", "new.img", status=1).stderr


def test_a_signed_footer_names_its_key():
    tools.run("openssl", "genrsa", "-out", "key.pem", 2048)
    add_footer(make_boot(), "--key", "key.pem", "--algorithm", "SHA256_RSA2048")
    round_trip("boot.img")
    put("work/kernel", b"other")
    refused = ramdisk("repack", "work", "-o", "new.img", status=1)
    assert info("boot.img")["avb"]["key"] in refused.stderr
    ramdisk("repack", "work", "--key", "key.pem", "-o", "boot.img")
    assert_footer_holds("boot.img")
    tools.kindling("avb", "verify_image", "--image", "boot.img", "--key", "key.pem")


def test_a_footer_may_describe_other_partitions_first():
    tools.kindling("avb", "add_hash_footer", "--image", put("other", b"x" * 64), "--partition_name",
                   "abl", "--partition_size", "128K")
    add_footer(make_boot())
    tools.kindling("avb", "make_vbmeta_image", "--output", "all", *(
        f"--include_descriptors_from_image={image}" for image in ("other", "boot.img")))
    tools.kindling("avb", "append_vbmeta_image", "--image", "boot.img", "--vbmeta_image", "all",
                   "--partition_size", "256K")
    assert (info("boot.img")["faults"], info("boot.img")["avb"]["partition"]) == ([], "boot")


def test_a_stale_footer_is_flagged():
    add_footer(make_boot())
    patch("boot.img", 2048, b"K")
    assert [each["id"] for each in info("boot.img")["faults"]] == ["avb-hash-mismatch"]


def test_a_large_ramdisk_is_no_bomb():
    data = bytes(range(256)) * (160 << 10)
    round_trip(put("rd", newc.compress("lz4", newc.archive(newc.entry("big", data)))))
    assert get("work/ramdisk/big") == data
