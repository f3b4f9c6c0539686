"""Fail the first stage's system calls and allocations one at a time.

Every STRIDE-th is failed; `make test-faults` fails them all.
"""

import gzip
import os
import re

import pytest

from support import initramfs, qemu
from support.device import MOUNT_POINTS, Device
from support.tools import binary, guest_program

STRIDE = int(os.getenv("FAULT_STRIDE", 13))
INITS = {"calls": binary("first-stage-init"), "allocations": guest_program("starved_init")}


def outcomes(device, kind):
    files = initramfs.android_modules(device.kernel, [*device.modules, "nls_ascii"])
    small = "lib/modules/nls_ascii.ko"
    files[small] = gzip.compress(files[small].read_bytes())
    files.update({"runner": guest_program("fault_runner"), "kindling": INITS[kind],
                  "fstab.test": device.fstab, **dict.fromkeys(MOUNT_POINTS)})
    output = qemu.run_script(f"/runner {kind} {STRIDE} /kindling 2>/dev/kmsg", files,
                             modules=device.modules, disks=[device.make_disk()],
                             cmdline=f"{device.cmdline} rcupdate.rcu_expedited=1",
                             timeout=300 + 3000 // STRIDE)
    runs = re.findall(r"^RUN \d+ \S+ (.*)$", output, re.M)
    assert len(runs) * STRIDE > 100
    return runs


def is_named(outcome):
    return outcome.startswith("cause: ") and "init-crashed" not in outcome


@pytest.fixture
def device(tmp_path):
    return Device(tmp_path, {"system/bin/init": guest_program("fault_runner")})


@pytest.mark.parametrize("kind", INITS)
def test_healthy_device_boots_verified_or_names_the_cause(device, kind):
    runs = outcomes(device, kind)
    assert [run for run in runs if run != "booted" and not is_named(run)] == []
    assert runs[-1] == "booted" and any(map(is_named, runs))


@pytest.mark.parametrize("kind", INITS)
def test_no_fault_lets_a_forged_vbmeta_boot(device, kind):
    device.vbmeta("vbmeta_system", "intruder", [device.system])
    device.measure()
    runs = outcomes(device, kind)
    assert [run for run in runs if not is_named(run)] == []
    assert "avb-key-mismatch" in runs[-1]
