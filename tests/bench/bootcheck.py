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

RUNS = 3


def cpu_seconds():
    times = os.times()
    return times.children_user + times.children_system


def seconds(*arguments, runs=RUNS):
    """The medians of the time taken and of the CPU time used."""
    rows = []
    for _ in range(runs):
        start, used = time.monotonic(), cpu_seconds()
        kindling("bootcheck", *arguments)
        rows.append((time.monotonic() - start, cpu_seconds() - used))
    return [statistics.median(column) for column in zip(*rows)]


def show(times, deep, name):
    print(f"{times[0]:5.2f} s {times[1]:5.2f} s of CPU {times[0] / deep[0]:5.2f} x --deep  {name}")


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
        show(deep, deep, "--deep, no kernel")
        show(seconds(*images, ramdisk), deep, "no kernel")
        for name, kernel in (("uncompressed", device.kernel.image), ("xz", device.kernel.vmlinuz)):
            kindling("ramdisk", "mkbootimg", "--kernel", kernel, "--ramdisk", ramdisk,
                     "-o", folder / "boot.img")
            show(seconds(*images, folder / "boot.img"), deep, f"boot.img with an {name} kernel")


if __name__ == "__main__":
    main()
