"""The reference devices under DATA, and their refboot script."""

import runpy
import types

from support import kernels
from support.tools import DATA

REFBOOT = DATA / "reference/refboot"
DEVICES = DATA / "reference/devices"


def kernel_root(folder, unpacked=False):
    """Our kernel, laid out as its package is, so that refboot downloads nothing."""
    kernel = kernels.kernel()
    (folder / "boot").mkdir(parents=True)
    (folder / "boot" / f"vmlinuz-{kernel.release}").symlink_to(
        kernel.image if unpacked else kernel.vmlinuz)
    (folder / "lib").symlink_to(kernel.root / "lib")
    return str(folder)


def refboot():
    """The script's functions."""
    return types.SimpleNamespace(**runpy.run_path(str(REFBOOT)))
