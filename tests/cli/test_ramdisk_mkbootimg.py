"""ramdisk mkbootimg."""

import hashlib

import pytest

from ramdisk_images import get, info, put, ramdisk, round_trip, section
from support import tools

pytestmark = pytest.mark.usefixtures("in_scratch")


def test_mkbootimg_splits_a_long_command_line_and_prints_the_id():
    done = ramdisk("mkbootimg", "--kernel", put("k", b"abc"), "--cmdline", "x" * 600, "--id",
                   "-o", "out")
    assert get("out")[64:576] == b"x" * 511 + b"\0" and get("out")[608:698] == b"x" * 89 + b"\0"
    assert done.stdout == f"0x{hashlib.sha1(b'abc' + bytes([3]) + bytes(11)).hexdigest():0<64}\n"
    assert info("out")["header"]["cmdline"] == "x" * 600


@pytest.mark.parametrize("flags, status, message", [
    ("--header_version 5", 1, "header_version 5"),
    ("--pagesize 0", 2, "--pagesize"),
    ("--header_version 2", 1, "--dtb"),
    ("--header_version 3 --second k", 2, "--second"),
    ("--vendor_boot v", 1, "3 or 4"),
    ("--board 0123456789abcdef", 1, "at most 15 bytes"),
    ("--base 0xffffffff", 1, "32 bits"),
    ("--os_patch_level 2022-13", 2, "2022-13"),
    ("--header_version 4 --vendor_boot v --vendor_ramdisk_fragment k", 2, "--ramdisk_name"),
    ("--ramdisk_name a --board_id3 00010000 --vendor_ramdisk_fragment k", 2, "ambiguous"),
    ("--header_version 4 --vendor_boot v --board_id15 0", 2, "must end with"),
    ("--ramdisk absent", 1, "absent: No such file"),
])
def test_mkbootimg_refuses_and_keeps_the_old_file(flags, status, message):
    put("out", b"old")
    done = ramdisk("mkbootimg", "--kernel", put("k", b"k"), "-o", "out", *flags.split(),
                   status=status)
    assert message in done.stderr and get("out") == b"old"


@pytest.mark.parametrize("flags, message", [
    ("--vendor_boot v --ramdisk k", "k is left out"),
    ("-o b --vendor_ramdisk k", "k is left out"),
    ("-o b --recovery_dtbo k", "k is left out"),
    ("-o b --gki_signing_key k", "nothing is signed"),
])
def test_mkbootimg_warns_of_what_it_does_not_use(flags, message):
    put("k", b"k")
    assert message in ramdisk("mkbootimg", "--header_version", 4, *flags.split()).stderr


def test_vendor_device_trees_in_the_version_field():
    ramdisk("mkbootimg", "--kernel", put("k", b"k"), "--dt", put("dt", b"QCDT" * 99), "-o", "b")
    assert section("b", "dt") == get("dt") and info("b")["header"]["header_version"] == 0
    round_trip("b")


def test_gki_signature_covers_the_image():
    tools.run("openssl", "genrsa", "-out", "key.pem", 2048)
    ramdisk("mkbootimg", "--header_version", 4, "--kernel", put("k", b"k"), "-o", "b",
            "--gki_signing_key", "key.pem", "--gki_signing_algorithm", "SHA256_RSA2048")
    signature = section("b", "signature")
    assert len(signature) == 4096 and signature.startswith(b"AVB0")
    assert hashlib.sha256(bytes.fromhex("d00df00d") + get("b")[:-4096]).digest() in signature
