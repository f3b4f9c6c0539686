"""Packages as vendors ship them, made by zip, tar, lz4, simg2simg and Python's own modules."""

import gzip
import hashlib
import io
import json
import os
import random
import subprocess
import tarfile
import zipfile
from pathlib import Path

import pytest

from support import payload, trees
from support.tools import COMMANDS, kindling, run

pytestmark = pytest.mark.usefixtures("in_scratch")
SYSTEM, VENDOR = trees.mixed(1, 3 << 20), random.Random(2).randbytes(1 << 20)
ODIN = "tar -H ustar -cf AP.tar {} && md5sum -t AP.tar >>AP.tar && mv AP.tar package"
PACKAGES = {
    "zip": "zip -q p.zip super.img boot.img && mv p.zip package",
    "zip64, stored": "zip -q -0 -fz p.zip super.img boot.img && mv p.zip package",
    "zip in a zip": "mkdir d && zip -q d/image.zip system.img vendor.img boot.img && "
                    "echo flash >d/flash-all.sh && zip -qr p.zip d && mv p.zip package",
    "streamed zip": "zip -q - super.img boot.img | cat >package",
    "odin": "img2simg super.img s && lz4 -q -B6 --content-size s super.img.lz4 && "
            "lz4 -q boot.img boot.img.lz4 && " + ODIN.format("super.img.lz4 boot.img.lz4"),
    "pieces in a tgz": "img2simg super.img s && simg2simg s super.img_sparsechunk 700000 && "
                       "tar czf package super.img_sparsechunk.* boot.img",
    "tar.xz": "tar cJf package system.img vendor.img boot.img",
    "tar.zst": "tar --zstd -cf package super.img boot.img",
    "payload": "mv payload.bin package",
    "ota": "zip -q -0 p.zip payload.bin && mv p.zip package",
    "deflated ota": "zip -q p.zip payload.bin && mv p.zip package",
}


def sh(command):
    run("sh", "-ec", command)


def extract(*argv, status=0):
    return kindling("fsmount", "extract", *argv, status=status)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def images():
    Path("system.img").write_bytes(SYSTEM)
    Path("vendor.img").write_bytes(VENDOR)
    kindling("ramdisk", "mkbootimg", "--header_version", 3, "--kernel", "vendor.img",
             "--cmdline", "packed", "-o", "boot.img")
    kindling("fsmount", "mksuper", "--metadata-size", 65536, "--metadata-slots", 2, "--device",
             "super:8388608", "--output", "super.img",
             *(word for name in ("system", "vendor") for word in (
                 "--partition", f"{name}:readonly:{os.path.getsize(name + '.img')}",
                 "--image", f"{name}={name}.img")))
    wanted = {name: Path(f"{name}.img").read_bytes() for name in ("system", "vendor", "boot")}
    Path("payload.bin").write_bytes(payload.make(wanted, (8 << 20, ["system", "vendor"])))
    return wanted


@pytest.mark.parametrize("kind", PACKAGES)
def test_every_verb_reads_every_package(images, kind):
    sh(PACKAGES[kind])
    extract("package", "--all", "-o", "out")
    assert {path.stem: path.read_bytes() for path in Path("out").iterdir()} == images
    extract("package", "vendor", "-o", "one")
    assert Path("one").read_bytes() == VENDOR
    for name in ("package", "package/boot"):
        assert "cmdline: packed" in kindling("ramdisk", "info", name).stdout
    assert "vendor" in extract("package", "odm", "-o", "none", status=1).stderr


@pytest.mark.parametrize("tool", ["gzip", "xz", "lzma", "zstd", "bzip2", "lzop", "lz4", "lz4 -l"])
def test_compressed_images(images, tool):
    sh(f"{tool} -c super.img >packed")
    extract("packed", "system", "-o", "out")
    assert Path("out").read_bytes() == SYSTEM


def test_pieces_in_any_order_and_a_missing_one(images):
    sh("img2simg super.img s && simg2simg s super.img_sparsechunk 500000")
    pieces = sorted(Path().glob("super.img_sparsechunk.*"))
    assert len(pieces) > 3
    extract(*reversed(pieces), "vendor", "-o", "out")
    assert Path("out").read_bytes() == VENDOR
    for lacking in pieces[1:]:
        done = extract(*(piece for piece in pieces if piece != lacking), "--all", "-o", "all",
                       status=1)
        assert "piece" in done.stderr


def test_a_file_that_is_not_needed_is_named(images):
    assert "boot.img is not used" in extract("super.img", "boot.img", "vendor", "-o", "out").stderr


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_block_based_ota(ending):
    lines = ["4", "3", "0", "0", "erase 2,0,4", "new 4,3,4,0,1", "zero 2,1,3"]
    data = run("brotli", "-c", input=b"a" * 4096 + b"b" * 4096, text=False).stdout
    Path("rom.zip").write_bytes(zipped({"system.new.dat.br": data,
                                        "system.transfer.list": ending.join(lines)}))
    extract("rom.zip", "system", "-o", "out")
    assert Path("out").read_bytes() == b"b" * 4096 + bytes(8192) + b"a" * 4096


@pytest.mark.parametrize("commands, blocks", [("", 2), ("new 2,0,1", 2), ("new 2,0,2", 1)])
def test_a_block_based_ota_that_is_cut_off(commands, blocks):
    Path("rom.zip").write_bytes(zipped({"system.new.dat": b"a" * 4096 * blocks,
                                        "system.transfer.list": f"4\n2\n0\n0\n{commands}"}))
    assert "cut off" in extract("rom.zip", "system", "-o", "out", status=1).stderr
    assert not Path("out").exists()


def test_a_payloads_groups_stand_for_a_super(images):
    assert all(word in kindling("fsmount", "super", "payload.bin").stdout
               for word in ("main", "system", "vendor"))
    assert json.loads(kindling("fsmount", "super", "payload.bin", "--json").stdout)


def test_only_what_is_needed_is_read_and_all_of_that_is_verified(images):
    data = bytearray(Path("payload.bin").read_bytes())
    data[data.index(b"BZh9") + 20] ^= 1
    Path("payload.bin").write_bytes(data)
    extract("payload.bin", "boot", "-o", "boot")
    assert "SHA-256" in extract("payload.bin", "system", "-o", "system", status=1).stderr
    assert not Path("system").exists()


def test_a_wrong_hash_of_the_whole_partition(images):
    data = Path("payload.bin").read_bytes()
    Path("payload.bin").write_bytes(data.replace(hashlib.sha256(VENDOR).digest(), bytes(32)))
    assert "SHA-256" in extract("payload.bin", "vendor", "-o", "out", status=1).stderr


def test_a_delta_is_refused_by_name():
    Path("delta").write_bytes(payload.header(payload.partition(
        "boot", 4096, bytes(32), payload.operation(payload.SOURCE_COPY, 0, 4096))))
    assert "delta" in extract("delta", "boot", "-o", "out", status=1).stderr.split(":", 2)[2]


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_damaged_and_cut_zips(method):
    data = bytearray(zipped({"vendor.img": VENDOR}, method))
    Path("cut.zip").write_bytes(data[:-5000])
    data[5000] ^= 1
    Path("bad.zip").write_bytes(data)
    for name in ("cut.zip", "bad.zip"):
        assert name in extract(name, "vendor", "-o", "out", status=1).stderr
    assert not Path("out").exists()


def test_no_name_leads_out_of_the_directory(tmp_path):
    names = ["../up.img", f"{tmp_path}/absolute.img", "a/../../deep.img"]
    with tarfile.open("evil.tar", "w") as archive:
        for name in names:
            entry = tarfile.TarInfo(name)
            entry.size = 4096
            archive.addfile(entry, io.BytesIO(VENDOR))
    Path("evil.zip").write_bytes(zipped(dict.fromkeys(names, VENDOR)))
    Path("evil.bin").write_bytes(payload.make({"../up": VENDOR}))
    before = set(Path().iterdir())
    for package in sorted(before):
        extract(package, "--all", "-o", "out", status=None)
    assert set(Path().iterdir()) - before == {Path("out")}
    assert {path.name for path in Path("out").iterdir()} >= {"up.img", "absolute.img", "deep.img"}


def test_bombs_and_deep_nesting():
    data = zipped({"boot.img": VENDOR[:100]})
    for _ in range(20):
        data = zipped({"inner.zip": data})
    Path("deep.zip").write_bytes(data)
    assert "nested" in extract("deep.zip", "boot", "-o", "out", status=1).stderr
    Path("huge.bin").write_bytes(payload.header(payload.partition(
        "boot", 1 << 50, bytes(32), payload.operation(payload.ZERO, 0, 1 << 50))))
    assert "too much" in extract("huge.bin", "boot", "-o", "out", status=1).stderr
    Path("many.zip").write_bytes(zipped({f"{number}.img": "" for number in range(70000)}))
    assert "too many files" in extract("many.zip", "boot", "-o", "out", status=1).stderr


def test_memory_does_not_grow_with_the_image():
    """A limit on the data segment fails the same way on any machine."""
    Path("large.img.gz").write_bytes(gzip.compress(b"x" + bytes(64 << 20), 1) * 12)
    done = subprocess.run(f"ulimit -d 200000; {COMMANDS}/fsmount extract large.img.gz large -o - "
                          "| wc -c", shell=True, capture_output=True, text=True)
    assert int(done.stdout) == 12 * ((64 << 20) + 1), done.stderr
