"""bootcheck on a 4 GiB device, against --deep on the same. The target is under a second."""

import os
import statistics
import tempfile
import time
from pathlib import Path

from support import initramfs
from support.bootcheck import write
from support.device import MIB, Device
from support.tools import kindling

RUNS = 5


def seconds(*arguments, runs=RUNS):
    times = []
    for _ in range(runs):
        start = time.monotonic()
        kindling("bootcheck", *arguments)
        times.append(time.monotonic() - start)
    return statistics.median(times)


def large_device(folder):
    """A sparse super whose system is padded to 4 GiB before it is signed."""
    device = Device(folder)
    os.truncate(device.filesystem("system", device.root_files), 4096 * MIB)
    device.add_tree(device.system)
    device.make_super(flags=("--sparse",))
    device.sign()
    return device


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        device = large_device(folder)
        ramdisk = write(folder / "ramdisk", initramfs.archive(device.ramdisk_files()))
        images = ("--cmdline", write(folder / "cmdline", device.cmdline),
                  *(image for name, image in device.partitions.items() if name != "misc"))
        deep = seconds("--deep", *images, ramdisk, runs=1)
        print(f"{deep:.2f} s  --deep, no kernel")
        for name, kernel in (("uncompressed", device.kernel.image), ("xz", device.kernel.vmlinuz)):
            kindling("ramdisk", "mkbootimg", "--kernel", kernel, "--ramdisk", ramdisk,
                     "-o", folder / "boot.img")
            quick = seconds(*images, folder / "boot.img")
            print(f"{quick:.2f} s  {quick / deep:.2f} x --deep  boot.img with an {name} kernel")


if __name__ == "__main__":
    main()
