"""The power fails during a kernel merge. `make test-power-cuts` tries 50 moments."""

import os
import random
import time

import pytest

from support import cow, update
from support.device import Device, Log
from support.tools import kindling

PAYLOAD = update.noise(3, 1536 * 1024)
SCRIPT = """grep -q stay=1 /proc/cmdline && sleep 999
echo contents $(md5sum </dev/block/mapper/system_b) $(md5sum </payload)"""
# Slow writes stretch the merge over seconds.
SLOW_DISK = "throttling.iops-write=150"


def unmerged(disk, offset):
    """The exceptions in the COW's first area, which the kernel clears last, from its end."""
    with open(disk, "rb") as file:
        file.seek(offset)
        area = file.read(cow.BLOCK)
    return sum(any(area[at + 8:at + 16]) for at in range(0, len(area), 16))


@pytest.mark.parametrize("seed", range(int(os.getenv("POWER_CUTS", 2))))
def test_the_next_boot_reads_the_right_bytes(tmp_path, seed):
    chance = random.Random(seed)
    device = Device(tmp_path, {"payload": PAYLOAD}, script=SCRIPT, slot="_b")
    new, old = device.system.read_bytes(), Device(tmp_path / "old")
    # Blocks that differ in no order cannot be merged in a few large writes.
    stale = bytearray(new)
    numbers = chance.sample(range(len(new) // cow.BLOCK), 250)
    for number in numbers:
        stale[number * cow.BLOCK:(number + 1) * cow.BLOCK] = chance.randbytes(cow.BLOCK)
    old.system.write_bytes(stale)
    old.vendor = device.vendor
    pending = update.Update(device, "kernel", old=old)
    pending.state.update({update.STATE: update.MERGING, update.PHASE: 2})
    disk = pending.install().make_disk()
    area = pending.tables["b"][1].read(pending.super)[cow.BLOCK:2 * cow.BLOCK]
    offset, left = disk.read_bytes().index(area), chance.randrange(30, 250)

    with device.guest("stay=1", disks=[f"{disk},{SLOW_DISK}"], persist=True) as guest:
        guest.expect("mapping 2 snapshots")
        while unmerged(disk, offset) > left:
            assert guest.process.poll() is None and time.monotonic() < guest.deadline
            time.sleep(0.002)
        time.sleep(chance.random() * 0.02)
        guest.kill()
    assert 0 < unmerged(disk, offset) <= left
    assert kindling("fsmount", "extract", disk, "system_b", "-o-", text=False).stdout == new
    with device.guest(disks=[disk], persist=True) as guest:
        log = Log(guest.wait())
    assert log.tables["system_b"].startswith("snapshot-merge")
    assert log.lines("contents") == [f"{update.md5(new)} - {update.md5(PAYLOAD)} -"]
