"""Small inputs for the tests of bootcheck."""

import gzip

from support import initramfs
from support.bootcheck import write
from support.tools import binary, kindling

INIT = {"init": binary("first-stage-init")}
SECOND_STAGE = {"system/bin/init": binary("second-stage-init"),
                "system/etc/init/hw/init.rc": "on init\n    setprop a b\n"}


def ramdisk(folder, files, name="ramdisk.cpio"):
    return write(folder / name, initramfs.archive(files))


def cmdline(device, more=""):
    return "--cmdline", write(device.folder / "cmdline", f"{more} {device.cmdline}")


def toy_kernel(folder, config=None, more=b""):
    """An x86-64 setup header and the strings that bootcheck looks for."""
    image = bytearray(1024)
    image[0x202:0x206], image[0x236] = b"HdrS", 1
    image += b"\0Linux version 6.1.0-toy (nobody)\0" + more
    if config is not None:
        text = "".join(f"CONFIG_{option}=y\n" for option in config.split())
        image += b"IKCFG_ST" + gzip.compress(text.encode()) + b"IKCFG_ED"
    return write(folder / "kernel", bytes(image))


def boot_image(folder, files, *flags, name="boot.img", version=1):
    kindling("ramdisk", "mkbootimg", "--header_version", version,
             "--kernel", toy_kernel(folder, ""),
             *(("--ramdisk", ramdisk(folder, files)) if files else ()), *flags, "-o", folder / name)
    return folder / name
