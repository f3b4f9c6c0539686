"""A small Android system around second-stage-init, booted from a ramdisk or a verified disk.

    rc = "on init\\n    exec -- /system/bin/check\\n    setprop sys.powerctl shutdown\\n"
    files = system.tree(rc, {"system/bin/check": system.script('report answer "$(getprop a.b)"')})
    with system.from_ramdisk(files) as guest:
        assert system.reports(guest.wait())["answer"] == "42"
"""

import re

from support import device, initramfs, kernels, qemu
from support.initramfs import Link
from support.tools import ROOT, binary

POLICY = ROOT / "scripts/demo/sepolicy"
FOLDERS = (*device.MOUNT_POINTS, "apex", "bootstrap-apex", "linkerconfig", "data", "vendor")
COMMANDS = ("sh", "true", "false", "sleep", "cat", "echo", "id", "kill", "touch")
UEVENTD = """
service ueventd /system/bin/ueventd
    critical
    user root
    seclabel u:r:ueventd:s0
    shutdown critical

on early-init
    start ueventd
"""
# A ramdisk stores no labels, and a program needs its own to enter a domain.
RELABEL = """
on early-init
    restorecon_recursive /system /vendor
"""
SCRIPT = """#!/system/bin/sh
exec >/dev/kmsg 2>&1
report() {{ name=$1; shift; echo "REPORT $name=$(echo $*)"; }}
await() {{ for _ in $(seq 400); do eval "$*" && return; sleep 0.1; done; echo "GAVE UP: $*"; }}
{body}
"""


def script(body):
    """A shell program that prints to the kernel log. It has `report NAME VALUE...` for `reports`,
    and `await CONDITION`. It must run as root."""
    return SCRIPT.format(body=body)


def reports(log):
    return dict(re.findall(r"REPORT ([^=\n]+)=(.*)$", log, re.M))


def expect(log, wanted):
    """Assert the values of some reports. None stands for one that was never made."""
    found = reports(log)
    assert {name: found.get(name) for name in wanted} == wanted


def tree(rc, files=None, *, kernel="x86_64", ueventd=True, policy=False):
    """Files, as for initramfs.write_tree, of a system whose init.rc holds `rc`.

    `policy` adds the demo's SELinux policy. /system/bin/busybox has every common command, and its
    shell finds them without links.
    """
    kernel = kernels.kernel(kernel)
    policy_files = sorted(path for path in POLICY.rglob("*") if path.is_file()) if policy else ()
    return {
        **dict.fromkeys(FOLDERS),
        "system/bin/init": binary("second-stage-init", kernel.arch),
        "system/bin/ueventd": Link("init"),
        "system/bin/busybox": kernel.busybox,
        **{f"system/bin/{name}": Link("busybox") for name in COMMANDS},
        **{f"system/bin/{name}": binary(name, kernel.arch) for name in ("getprop", "setprop")},
        "system/etc/init/hw/init.rc": rc + (UEVENTD if ueventd else ""),
        "system/etc/ueventd.rc": "/dev/null 0666 root root\n/dev/urandom 0666 root root\n",
        "system/etc/selinux/plat_property_contexts": "debug. u:object_r:debug_prop:s0\n",
        **{str(path.relative_to(POLICY)): path for path in policy_files},
        **(files or {}),
    }


def has_policy(files):
    return "system/etc/selinux/plat_sepolicy.cil" in files


def from_ramdisk(files, cmdline="", *, kernel="x86_64", modules=(), recovery=True, **options):
    """A running qemu.Guest that boots a `tree` through first-stage-init and mounts no disk.

    `recovery` marks it as a recovery image, which has only one mount namespace.
    """
    modules = (*(qemu.DISK_MODULES if options.get("disks") else ()), *modules)
    target = kernels.kernel(kernel)
    ramdisk = {
        "init": binary("first-stage-init", target.arch),
        **({"system/bin/recovery": Link("busybox")} if recovery else {}),
        **(initramfs.android_modules(target, modules) if modules else {}), **files,
    }
    if has_policy(files):
        cmdline += " security=selinux"
        ramdisk["system/etc/init/hw/init.rc"] = RELABEL + files["system/etc/init/hw/init.rc"]
    cmdline += " androidboot.hardware=test"
    cmdline += f" androidboot.boot_devices={qemu.boot_device(target.arch)}"
    return qemu.Guest(initramfs.archive(ramdisk), cmdline, kernel=kernel, **options)


def on_disk(folder, files, *, contexts="", **options):
    """A device.Device whose verified system and vendor hold a `tree`.

    `contexts` is more file_contexts lines for the labels in those images.
    """
    vendor = {name[len("vendor/"):]: files[name] for name in files if name.startswith("vendor/")}
    root = {name: files[name] for name in files if not name.startswith("vendor/")}
    if not has_policy(files):
        return device.Device(folder, root, vendor, **options)
    rules = "".join(path.read_text() for path in sorted(POLICY.rglob("*_file_contexts")))
    initramfs.write_tree(folder, {"file_contexts": rules + contexts})
    made = device.Device(folder, root, vendor, contexts=folder / "file_contexts", **options)
    made.args["security"] = "selinux"
    return made
