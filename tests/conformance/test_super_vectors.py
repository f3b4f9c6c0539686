"""Super images that liblp wrote: read as lpdump reads them, and made again byte for byte."""

import json
import lzma
import re

import pytest

from support import tools

IMAGES = "-i system{0}=system.bin -i vendor{0}=vendor.bin"
AB = ("-d 2M -a 4096 -m 65536 -g main_a:512K -g main_b:512K "
      "-p system_a:readonly:96K:main_a -p system_b:readonly:0:main_b "
      "-p vendor_a:readonly:32K:main_a -p vendor_b:readonly:0:main_b")
RETROFIT = ("-m 65536 -s 2 -x -n system -D system:1M:4096 -D vendor:1M:4096 -g main:0 "
            "-p system:readonly:1M:main -p vendor:readonly:32K:main")
LPMAKE_LINES = {
    "super_empty-retrofit-2dev": RETROFIT,
    "super_empty-v10.0": f"{AB} -s 2",
    "super_empty-v10.2": f"{AB} -s 3 --virtual-ab",
    "v10.0-ab-2slots": f"{AB} -s 2 {IMAGES.format('_a')}",
    "v10.0-meta4k-align1m":
        f"-d 4M -m 4096 -s 2 -p system:readonly:0 -p vendor:readonly:0 {IMAGES.format('')}",
    "v10.0-nonab-1slot":
        f"-d 1M -a 4096 -m 65536 -s 1 -p system:readonly:0 -p vendor:none:0 {IMAGES.format('')}",
    "v10.0-only-zero-size": "-d 1M -a 4096 -m 65536 -s 2 -p empty1:readonly:0 -p empty2:none:0 -F",
    "v10.2-vab-3slots": f"{AB} -s 3 --virtual-ab {IMAGES.format('_a')}",
    "v10.2-vab-3slots.sparse": f"{AB} -s 3 --virtual-ab -S {IMAGES.format('_a')}",
}
# Only resizing on a device leads to the first three layouts.
NAMES = ["v10.0-extents-out-of-order", "v10.0-slots-differ", "v10.2-fragmented",
         "retrofit/super_system", *LPMAKE_LINES]


def fsmount(*argv, **options):
    return tools.kindling("fsmount", *argv, **options).stdout


def test_every_vector_is_listed(vectors):
    assert set((vectors / "super").rglob("*.txt")) == {vectors / f"super/{n}.txt" for n in NAMES}


@pytest.mark.parametrize("name", NAMES)
def test_listing_is_lpdumps(vectors, name):
    # The dumps leave out the third slot, which no device boots from.
    listing = fsmount("super", vectors / f"super/{name}.img").partition("Slot 2:\n")[0]
    assert listing == (vectors / f"super/{name}.txt").read_text()


@pytest.mark.parametrize("name", [name for name in NAMES if not re.search("empty|zero", name)])
def test_partitions_hold_their_files(vectors, name):
    image = vectors / f"super/{name}.img"
    filled = [(slot["slot"], partition)
              for slot in json.loads(fsmount("super", "--json", image))["slots"]
              for partition in slot["partitions"] if partition["size"]]
    assert len(filled) >= 2
    for slot, partition in filled:
        wanted = (vectors / f"super/{partition['name'].partition('_')[0]}.bin").read_bytes()
        found = fsmount("extract", image, partition["name"], "--slot", slot, "-o-", text=False)
        assert found == wanted.ljust(partition["size"], b"\0"), (slot, partition["name"])


@pytest.mark.parametrize("name", LPMAKE_LINES)
def test_mksuper_gives_the_same_bytes(vectors, name):
    made = fsmount("mksuper", *LPMAKE_LINES[name].split(), "-o-", cwd=vectors / "super", text=False)
    assert made == (vectors / f"super/{name}.img").read_bytes()


def test_mksuper_gives_the_same_retrofit_files(vectors, tmp_path):
    fsmount("mksuper", *f"{RETROFIT} {IMAGES.format('')} -o".split(), tmp_path,
            cwd=vectors / "super")
    for name in ("super_system.img", "super_vendor.img"):
        assert (tmp_path / name).read_bytes() == (vectors / "super/retrofit" / name).read_bytes()


@pytest.mark.parametrize("device", ["plain", "many-modules"])
def test_reference_disk_agrees_with_the_kernels_tables(device, tmp_path):
    folder = tools.DATA / "reference/devices" / device
    disk = lzma.decompress((folder / "disk.img.xz").read_bytes())
    (tmp_path / "disk.img").write_bytes(disk)
    wanted = {}
    tables = re.findall(r"dmtable (\S+) \d+ (\d+) linear <vda(\d)> (\d+)",
                        (folder / "handoff.txt").read_text())
    for name, sectors, number, start in tables:
        details = tools.run("sgdisk", "-i", number, tmp_path / "disk.img").stdout
        offset = (int(re.search(r"First sector: (\d+)", details)[1]) + int(start)) * 512
        wanted[name] = wanted.get(name, b"") + disk[offset:offset + int(sectors) * 512]
    assert set(wanted) == {"system_a", "vendor_a"}
    for name, data in wanted.items():
        assert fsmount("extract", tmp_path / "disk.img", name, "-o-", text=False) == data
