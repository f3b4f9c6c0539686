"""Kindling as a user gets it: built, and unpacked or installed into a temporary directory."""

import os

from support import kernels
from support.tools import BUILD, ROOT, run

ARCHES = ("x86_64", "aarch64", "armhf")
TOOLS = ("modload", "devnodes", "fsmount", "avb", "ramdisk", "bootcheck")
PROPERTY_TOOLS = ("getprop", "setprop")
INITS = ("first-stage-init", "second-stage-init")


def make(*argv, **options):
    """A make of its own, with none of the flags of the one that runs the tests."""
    return run("env", "-u", "MAKEFLAGS", "-u", "MAKELEVEL", "make", *argv, cwd=ROOT, timeout=1800,
               **options)


def unpacked_deb(folder, *variables):
    """The Debian package, and the prefix that it unpacks to in `folder`."""
    make("deb", f"DIST={folder}", "DPKG_DEB_COMPRESSOR_LEVEL=0", *variables)
    deb, = folder.glob("*.deb")
    run("dpkg-deb", "-x", deb, folder / "root")
    return deb, folder / "root/usr"


def user_environment(prefix, home):
    """A user who has only that installation, and has downloaded the demo's kernel before."""
    kernels.kernel()
    (home / ".cache").mkdir()
    (home / ".cache/kindling").symlink_to((BUILD / "cache").resolve())
    return {"HOME": str(home), "PATH": f"{prefix}/bin:{os.defpath}"}
