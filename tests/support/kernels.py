"""Debian's kernels and busybox, as unpacked by scripts/test-kernel.sh."""

import functools
import os
import re
from pathlib import Path

from support.tools import BUILD, ROOT, run


class Kernel:
    def __init__(self, name):
        self.name = name
        self.arch = name.split("-")[0]
        self.root = BUILD / "cache/kernels" / name
        if not (self.root / ".complete").exists():
            run(ROOT / "scripts/test-kernel.sh", BUILD / "cache", name)
        self.modules = next(self.root.glob("lib/modules/*"))
        self.release = self.modules.name
        self.busybox = self.root / "busybox"
        self.vmlinuz = self.root / "vmlinuz"
        self.image = self.root / "vmlinux" if self.arch == "x86_64" else self.vmlinuz

    def module_files(self, *names):
        """The files that kmod would load for these modules, in its order."""
        if not names:
            return []
        plan = run("modprobe", "-d", self.root, "-S", self.release, "-C", os.devnull, "-aD", *names)
        paths = re.findall(r"^insmod (\S+)", plan.stdout, re.M)
        return [Path(path) for path in dict.fromkeys(paths)]


@functools.cache
def kernel(name="x86_64"):
    """One of x86_64 (6.1), x86_64-6.12, aarch64 and armhf."""
    return Kernel(name)
