"""The first stage's mount step, kernel work included, at the usual size and at ten times that."""

import re
import tempfile
from pathlib import Path

from support import qemu
from support.device import Device
from support.scattered import scattered_super

SIZES = ((13, 50), (128, 500))


def mount_ms(folder, partitions, extents):
    device = Device(folder)
    layout = {f"p{n}_a": [256 + n] for n in range(partitions - 1)}
    layout["scattered_a"] = [1000 - n for n in range(extents)]
    device.partitions["super"].write_bytes(scattered_super(layout, 1024))
    device.partitions["system_a"] = device.system
    device.fstab = ("/dev/block/by-name/system /system erofs ro slotselect,first_stage_mount\n"
                    "p0 /vendor erofs ro slotselect,logical,first_stage_mount,nofail\n")
    log = device.boot(extra=qemu.COUNTED_CLOCK)
    assert len(log.tables) == partitions
    return int(re.search(r" mount=(\d+)", log)[1])


def main():
    with tempfile.TemporaryDirectory() as scratch:
        times = [mount_ms(Path(scratch, str(size[0])), *size) for size in SIZES]
    for (partitions, extents), time in zip(SIZES, times):
        print(f"{partitions} partitions, {extents} extents: {time} ms")
    print(f"10 x the work takes {times[1] / times[0]:.1f} x the time")


if __name__ == "__main__":
    main()
