"""Repacking an edited 90 MB ramdisk on two CPUs, against lz4 and gzip on its archive."""

import os
import statistics
import tempfile
from pathlib import Path

from support import initramfs, kernels
from support.timing import measure
from support.tools import binary, kindling, run

SIZE = 90_000_000
RUNS = int(os.getenv("RUNS", 5))
RIVALS = {"lz4": "lz4 -l -9", "gzip": "gzip -6"}


def archive():
    files, size = {"note": "old"}, 0
    for module in sorted(kernels.kernel().modules.rglob("*.ko")):
        if size < SIZE:
            files[f"lib/modules/{module.name}"] = module
            size += module.stat().st_size
    return initramfs.archive(files)


def race(name, rival):
    run("sh", "-c", f"{rival} <cpio >ramdisk")
    kindling("ramdisk", "mkbootimg", "--header_version", 4, "--ramdisk", "ramdisk",
             "-o", "boot.img")
    kindling("ramdisk", "unpack", "boot.img", name)
    Path(name, "ramdisk/note").write_text("new")
    ours = f"{binary('ramdisk')} repack {name} -o new.img"
    rounds = [(measure(f"{rival} <cpio >ramdisk"), measure(ours)) for _ in range(RUNS)]
    two = Path("new.img").read_bytes()
    measure(ours, cpus=1)
    print(f"{rival}: {statistics.median(a.seconds for a, _ in rounds):.2f} s; repack takes "
          f"{statistics.median(b.seconds / a.seconds for a, b in rounds):.2f} of that and "
          f"{max(b.mib for _, b in rounds):.0f} MiB, and its result is "
          f"{len(two) / Path('boot.img').stat().st_size:.3f} of the size")
    assert Path("new.img").read_bytes() == two, "one CPU gave other bytes"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        Path("cpio").write_bytes(archive())
        for pair in RIVALS.items():
            race(*pair)
