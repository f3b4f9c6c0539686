"""Every verb that reads an image refuses bombs and absurd numbers under a 256 MiB memory cap."""

import json
import os
import resource
import struct
import zlib
from pathlib import Path

import pytest
from support import kernels, newc, tools
from support.absurd import DISKS, HUGE, MEMORY_CAP, MIB, SPARSE, patched, super_image

VBMETA_READERS = [f"avb {words}" for words in (
    "info_image --image bad", "verify_image --image bad", "calculate_vbmeta_digest --image bad",
    "print_partition_digests --image bad", "calculate_kernel_cmdline --image bad",
    "make_vbmeta_image --include_descriptors_from_image bad --output out",
    "make_vbmeta_image --setup_rootfs_from_kernel bad --output out",
    "replace_descriptor --image bad --from_image good",
    "replace_descriptor --image good --from_image bad",
    "append_vbmeta_image --image good --vbmeta_image bad --partition_size 1M")]
FOOTER_READERS = VBMETA_READERS + [f"avb {words} --image bad" for words in (
    "add_hash_footer --partition_name a --partition_size 1M", "add_hashtree_footer",
    "erase_footer", "resize_image --partition_size 1M", "zero_hashtree",
    "extract_vbmeta_image --output out",
    "append_vbmeta_image --vbmeta_image good --partition_size 1M")]
RAMDISK_READERS = ["ramdisk info bad", "ramdisk unpack bad out", "ramdisk inject bad -o out",
                   "ramdisk inject boot --with bad -o out", "bootcheck bad"]
# `fsmount map` needs a guest, and is in tests/boot/test_fsmount.py.
SUPER_READERS = ["fsmount super bad", "fsmount extract bad a -o out",
                 "fsmount mount-all --dry-run fstab . bad", "bootcheck bad"]
SPARSE_READERS = [*FOOTER_READERS, *RAMDISK_READERS, *SUPER_READERS,
                  "fsmount mksuper -d auto -m 4096 -s 1 -p a:none:0 -i a=bad -o out"]


@pytest.fixture(autouse=True)
def inputs(in_scratch):
    Path("fstab").write_text("a /a ext4 ro logical,first_stage_mount\n")
    Path("cpio").write_bytes(newc.archive(newc.entry("init", b"#!", 0o100750)))
    tools.kindling("avb", "make_vbmeta_image", "--output", "good")
    tools.kindling("ramdisk", "mkbootimg", "--ramdisk", "cpio", "-o", "boot")


def capped(command, status=1):
    """The sanitizers cannot run under a cap, so this always takes the shipped program."""
    name, *words = command.split()
    done = tools.run(tools.binary(name), *words, status=status, preexec_fn=lambda: (
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))))
    return done.stdout + done.stderr


def gzip_bomb(start=b""):
    packer = zlib.compressobj(wbits=31)
    first, more = (packer.compress(data) + packer.flush(zlib.Z_FULL_FLUSH)
                   for data in (start + bytes(MIB), bytes(MIB)))
    return first + more * 1024


def lz4_bomb():
    stream = newc.compress("lz4", bytes(8 * MIB))
    return stream + stream[4:] * 256


def zstd_bomb(window_log=20):
    # Each block repeats one byte 128 Ki times.
    return b"\x28\xb5\x2f\xfd\x00" + bytes([window_log - 10 << 3]) + b"\x02\x00\x10\x00" * 65536


def lzma_dictionary():
    return b"\x5d\0\0\0\x80" + newc.compress("lzma", newc.archive())[5:]


def boot_with(ramdisk):
    Path("ramdisk").write_bytes(ramdisk)
    return tools.kindling("ramdisk", "mkbootimg", "--ramdisk", "ramdisk", "-o", "-",
                          text=False).stdout


def fragments():
    return patched(bytes(4096), ("<8s2I", 0, b"VNDRBOOT", 4, 4096), ("<2I", 2116, HUGE, 108))


def vbmeta(auxiliary_size):
    return patched(Path("good").read_bytes(), (">Q", 20, auxiliary_size))


def footer():
    return bytes(4096) + struct.pack(">4s2I3Q28x", b"AVBf", 1, 0, 0, 0, 1 << 62)


CASES = {
    "gzip": (lambda: boot_with(gzip_bomb()), RAMDISK_READERS, "unpacks to too much"),
    "lz4": (lambda: boot_with(lz4_bomb()), RAMDISK_READERS, "unpacks to too much"),
    "zstd": (lambda: boot_with(zstd_bomb()), RAMDISK_READERS, "unpacks to too much"),
    "zstd window": (lambda: zstd_bomb(30), RAMDISK_READERS, "dictionary is over 128 MiB"),
    "lzma dictionary": (lzma_dictionary, RAMDISK_READERS, "dictionary is over 128 MiB"),
    "entries": (lambda: newc.entry("a") * 250001, RAMDISK_READERS, "more than 250000 entries"),
    "archives": (lambda: newc.archive() * 257, RAMDISK_READERS, "more than 256 archives"),
    "directories": (lambda: b"".join(newc.entry(f"{index}/" + "a/" * 50) for index in range(2000)),
                    ["ramdisk unpack bad out"], "2000 entries in 102000 directories"),
    "file size": (lambda: patched(newc.archive(), ("8s", 54, b"FFFFFFFF")), RAMDISK_READERS,
                  "truncated"),
    "kernel size": (lambda: patched(Path("boot").read_bytes(), ("<I", 8, HUGE)), RAMDISK_READERS,
                    "too short"),
    "fragments": (fragments, RAMDISK_READERS, "fragments are more than 256"),
    "vbmeta size": (lambda: vbmeta(1 << 62), [*VBMETA_READERS, "bootcheck bad"], "64 KiB"),
    "footer": (footer, FOOTER_READERS + RAMDISK_READERS, "footer does not fit"),
    "zero extent": (lambda: super_image(sectors=1 << 50), ["fsmount extract bad a -o out"],
                    "over the limit of 16 TiB"),
    **{name: (make, SPARSE_READERS, message) for name, (make, message) in SPARSE.items()},
    **{name: (make, SUPER_READERS, message) for name, (make, message) in DISKS.items()},
}


@pytest.mark.parametrize("case", CASES)
def test_every_reader_names_the_limit_and_changes_nothing(case):
    make, commands, message = CASES[case]
    Path("bad").write_bytes(make())
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for command in commands:
        assert message in capped(command), command
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_kernel_is_unpacked_only_as_far_as_its_header():
    Path("kernel").write_bytes(gzip_bomb(bytes(56) + b"ARM\x64"))
    capped("ramdisk mkbootimg --kernel kernel -o bomb", status=0)
    assert "arch aarch64" in capped("ramdisk info bomb", status=0)


def test_create_refuses_a_module_that_is_a_bomb():
    os.mkdir("modules")
    Path("modules/modules.dep").write_text("a.ko.gz:\n")
    Path("modules/a.ko.gz").write_bytes(gzip_bomb())
    assert "unpacks to too much" in capped(
        "ramdisk create --fstab fstab --modules modules a -o out")


def test_create_refuses_modules_that_unpack_to_too_much_together():
    """Not capped: 512 MiB of modules are allowed, and are held in memory."""
    module = kernels.kernel().module_files("crc7")[-1].read_bytes()
    packed = zlib.compress(module.ljust(110 * MIB, b"\0"), 1, wbits=31)
    names = "abcde"
    os.mkdir("modules")
    Path("modules/modules.dep").write_text("".join(f"{name}.ko.gz:\n" for name in names))
    for name in names:
        Path(f"modules/{name}.ko.gz").write_bytes(packed)
    done = tools.kindling("ramdisk", *"create --fstab fstab --modules modules -o out".split(),
                          *names, status=1)
    assert "e.ko.gz" in done.stderr and "512 MiB of modules" in done.stderr


def test_one_file_under_many_names_is_refused_before_it_is_copied():
    tools.kindling("ramdisk", "unpack", "cpio", "work")
    Path("work/ramdisk/init").write_bytes(bytes(MIB))
    for index in range(600):
        os.link("work/ramdisk/init", f"work/ramdisk/{index}")
    for command in ("repack work", "create --fstab fstab --add work/ramdisk:/"):
        assert "over 512 MiB" in capped(f"ramdisk {command} -o out")


def test_a_manifest_has_the_limits_of_an_image():
    tools.kindling("ramdisk", "unpack", "cpio", "work")
    path = Path("work/manifest.json")
    manifest = json.loads(path.read_text())
    manifest["ramdisks"][0]["archives"] *= 256
    manifest["ramdisks"] *= 2
    for text, message in ((json.dumps(manifest), "512 archives are more than 256"),
                          (" " * 17 * MIB, "more than 16777216 bytes"),
                          ("[" * MIB, "depth"), ("[" + "[]," * 5 * MIB, "memory")):
        path.write_text(text)
        assert message in capped("ramdisk repack work -o out")
