"""Spellings that scripts for mkbootimg and lpmake use, and the same bytes on every architecture."""

import hashlib
import os
import shlex
import shutil
import struct
from pathlib import Path

import pytest
from support import jobs, tools


@pytest.fixture(autouse=True)
def inputs(in_scratch, tmp_path):
    jobs.make_inputs(tmp_path)


def result(command):
    jobs.run(command, "-o", "out")
    return Path("out").read_bytes()


@pytest.mark.parametrize("flags", [
    "-device-size 4M -metadata-size=4096 -metadata-slots 2 -partition a:none:0 -image a=data "
    "-sparse",
    "-device super:4M -metadata-si 4096 -s2 -part=a:none:0 -ia=data -FS",
])
def test_lpmakes_long_options_may_have_one_dash(flags):
    assert result(f"fsmount mksuper {flags}") == result(
        "fsmount mksuper -d 4M -m 4096 -s 2 -p a:none:0 -i a=data -S")


def test_an_empty_image_suits_the_empty_partitions_of_slot_b():
    Path("nothing").touch()
    result(f"{jobs.MKSUPER} -i a=data -p b:readonly:0 -i b=nothing -S")
    assert jobs.run("fsmount extract out b -o -").stdout == ""


def test_numbers_are_read_as_mkbootimg_reads_them():
    image = result("ramdisk mkbootimg --base ' 0x40078000\r' --tags_offset=-0x78000 "
                   "--kernel_offset -4096 --ramdisk_offset 00000000 --ramdisk cpio")
    assert struct.unpack_from("<L4xL8xL", image, 12) == (0x40077000, 0x40078000, 0x40000000)
    for flag, message in (("--ramdisk_offset=01000000", "ambiguous"), ("--base=-1", "a number")):
        assert message in jobs.run("ramdisk mkbootimg -o out", flag, status=2).stderr


@pytest.mark.parametrize("flag, absent", [("", 2), ("--aosp_id", 2), ("--lineage_id", 3)])
def test_the_id_is_made_with_or_without_an_absent_dt(flag, absent):
    kernel = Path("data").read_bytes()
    wanted = hashlib.sha1(kernel + struct.pack("<L", len(kernel)) + bytes(4 * absent)).digest()
    assert result(f"ramdisk mkbootimg --kernel data {flag}")[576:596] == wanted


def test_a_sparse_boot_image_is_not_taken_for_unknown_data():
    tools.run("img2simg", "signed", "sparse")
    for verb in ("info sparse", "unpack sparse new", "inject sparse --init init -o new"):
        assert "simg2img" in jobs.run(f"ramdisk {verb}", status=1).stderr


def contents(path):
    """The size, and each stretch that is not a hole."""
    stretches, end, size = {}, 0, os.path.getsize(path)
    with open(path, "rb") as file:
        while end < size:
            try:
                start = os.lseek(file.fileno(), end, os.SEEK_DATA)
            except OSError:
                break
            end = os.lseek(file.fileno(), start, os.SEEK_HOLE)
            stretches[start] = hashlib.sha1(os.pread(file.fileno(), end - start, start)).digest()
    return size, stretches


FAR = "fsmount mksuper -d 9G -m 65536 -s 2 -p gap:none:5G -p a:none:0 -i a=data"
PORTABLE = [
    f"{FAR} -o out", f"{FAR} -S -o out", "fsmount extract far a -o out",
    "ramdisk mkbootimg --header_version 2 --kernel data --dtb init --dtb_offset 5G -o out",
    *(f"ramdisk create --fstab fstab --init init --add data:/ --add work:/work -o out "
      f"--compression {name}" for name in ("gzip", "lz4", "xz", "zstd")),
    f"avb add_hashtree_footer --image out --salt 01 --partition_size 5G {jobs.SIGNED}",
]


@pytest.mark.parametrize("emulator, arch", [("qemu-aarch64", "aarch64"), ("qemu-arm", "armhf")])
def test_other_architectures_write_the_same_bytes(emulator, arch):
    jobs.run(f"{FAR} -o far")
    for command in PORTABLE:
        name, *words = shlex.split(command)
        results = []
        for program in ([tools.binary(name)], [emulator, tools.binary(name, arch)]):
            shutil.copy("boot", "out")
            tools.run(*program, *words)
            results.append(contents("out"))
        assert results[0] == results[1] != contents("boot"), command
