"""first-stage-init leaves the reference devices in the state that AOSP's init does."""

import os
import sys

import pytest

from support import kernels
from support.tools import DATA, binary, run


def refboot_kernel(folder):
    """Our unpacked kernel, laid out as the package is, so that refboot downloads nothing."""
    kernel = kernels.kernel()
    (folder / "boot").mkdir()
    (folder / "boot" / f"vmlinuz-{kernel.release}").symlink_to(kernel.vmlinuz)
    (folder / "lib").symlink_to(kernel.root / "lib")
    return folder


@pytest.mark.parametrize("device", sorted(path.name for path in DATA.glob("reference/devices/*")))
def test_same_state_as_aosp(device, tmp_path):
    done = run(sys.executable, DATA / "reference/refboot", "diff",
               DATA / "reference/devices" / device, binary("first-stage-init"),
               env={**os.environ, "KERNEL_ROOT": str(refboot_kernel(tmp_path))})
    assert ", 0 unexpected" in done.stdout
