"""Guests: the only place where a test may run an init, load a module, mount or reboot."""

import os
import re
import select
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from support import initramfs, kernels

TIMEOUT = 300
# For each architecture: the machine, its console, and where the first of `disks` sits in /sys.
MACHINES = {
    "x86_64": ("qemu-system-x86_64 -machine q35 -cpu qemu64,+rdrand", "ttyS0",
               "pci0000:00/0000:00:04.0"),
    "aarch64": ("qemu-system-aarch64 -machine virt -cpu cortex-a53", "ttyAMA0",
                "4010000000.pcie"),
    "armhf": ("qemu-system-arm -machine virt,highmem=off -cpu cortex-a15", "ttyAMA0",
              "3f000000.pcie"),
}
# Arguments that skip seconds of the kernel's self-checks and set-up, none of which tests observe.
QUICK = "cryptomgr.notests mitigations=off no_timer_check tsc=reliable rodata=off"
NO_TRACEFS = ("initcall_blacklist=tracer_init_tracefs,ftrace_check_for_weak_functions,"
              "init_kprobe_trace,trace_eval_init,slab_sysfs_init")
# With a thread for each CPU, QEMU 7.2 can run a breakpoint that the kernel has already taken out of
# code that it was patching, and Linux 6.12 then panics.
ONE_THREAD = ("-accel", "tcg,thread=single")
# A guest's clock that counts instructions, so that its times do not depend on the host's load.
COUNTED_CLOCK = ("-icount", "shift=0,sleep=off")
DISK_MODULES = ("virtio_pci", "virtio_blk")


def boot_device(arch="x86_64"):
    """The value of androidboot.boot_devices for the first disk."""
    return MACHINES[arch][2]


class Guest:
    """A running QEMU, for use in a `with`. `log` is all that its console has printed so far.

    `initrd` is bytes or a Path. `disks` become virtio disks; writes reach them only if `persist`.
    `extra` is more QEMU arguments. Kernel messages reach the console unless `cmdline` has `quiet`.
    """

    def __init__(self, initrd, cmdline="", *, kernel="x86_64", disks=(), persist=False, smp=1,
                 memory=512, extra=(), timeout=TIMEOUT, tracefs=False):
        self.scratch = tempfile.TemporaryDirectory()
        self.deadline = time.monotonic() + timeout
        self.log, self.position = "", 0
        work, kernel = Path(self.scratch.name), kernels.kernel(kernel)
        machine, console, _ = MACHINES[kernel.arch]
        if isinstance(initrd, bytes):
            (work / "initrd").write_bytes(initrd)
            initrd = work / "initrd"
        command = [
            "timeout", timeout, *machine.split(), *ONE_THREAD, "-m", memory, "-smp", smp,
            *"-nodefaults -nic none -display none -serial stdio -no-reboot".split(),
            "-monitor", f"unix:{work}/monitor,server,nowait", "-kernel", kernel.image,
            "-initrd", initrd, "-append",
            f"console={console} panic=-1 printk.devkmsg=on {QUICK} "
            f"{'' if tracefs else NO_TRACEFS} {cmdline}",
        ]
        for index, disk in enumerate(disks):
            snapshot = "off" if persist else "on"
            command += ["-drive", f"file={disk},format=raw,if=none,id=d{index},snapshot={snapshot}",
                        "-device", f"virtio-blk-pci,drive=d{index},addr={4 + index:02x}.0"]
        self.process = subprocess.Popen(
            [str(word) for word in (*command, *extra)], stdin=subprocess.PIPE,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, start_new_session=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.process.stdin.close()
        self.process.stdout.close()
        self.scratch.cleanup()
        if "PYTEST_CURRENT_TEST" in os.environ:
            print(self.log)  # shown if the test fails

    def kill(self):
        """A power cut."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, 9)
        self.process.wait()

    def _read(self):
        left = self.deadline - time.monotonic()
        assert left > 0 and select.select([self.process.stdout], [], [], left)[0], "the guest hung"
        data = os.read(self.process.stdout.fileno(), 65536)
        self.log += data.decode(errors="replace").replace("\r", "")
        return bool(data)

    def expect(self, pattern):
        """Wait for a regular expression after the last match, and return the match."""
        while not (match := re.compile(pattern, re.M).search(self.log, self.position)):
            assert self._read(), f"the guest ended without printing {pattern!r}"
        self.position = match.end()
        return match

    def send(self, line):
        self.process.stdin.write(f"{line}\n".encode())
        self.process.stdin.flush()

    def monitor(self, command):
        """Run a command of QEMU's monitor, such as device_add, and return what it printed."""
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(60)
            link.connect(f"{self.scratch.name}/monitor")
            link.sendall(f"{command}\n".encode())
            reply = b""
            while reply.count(b"(qemu)") < 2 and (data := link.recv(4096)):
                reply += data
        return reply.decode(errors="replace")

    def wait(self):
        """Wait until the guest powers off or reboots, and return the log."""
        while self._read():
            pass
        assert self.process.wait() == 0, "QEMU failed or timed out"
        return self.log


def boot(initrd, cmdline="", **options):
    with Guest(initrd, cmdline, **options) as guest:
        return guest.wait()


SCRIPT_INIT = """#!/bin/busybox sh
export PATH=/bin
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
{devtmpfs}
for module in {modules}; do insmod /preload/$module 2>/dev/null; done
echo SCRIPT-BEGIN
sh /script
echo SCRIPT-END $?
poweroff -f
"""


def script_ramdisk(script, files=None, *, modules=(), kernel="x86_64", devtmpfs=True):
    """A busybox system that loads `modules`, runs a shell script and powers off."""
    kernel = kernels.kernel(kernel)
    preload = kernel.module_files(*modules)
    return initramfs.archive({
        "init": SCRIPT_INIT.format(modules=" ".join(file.name for file in preload),
                                   devtmpfs="mount -t devtmpfs dev /dev" if devtmpfs else ""),
        "script": script, "bin/busybox": kernel.busybox,
        **dict.fromkeys(("dev", "proc", "sys", "tmp", "mnt")),
        **{f"preload/{file.name}": file for file in preload}, **(files or {}),
    })


def run_script(script, files=None, *, modules=(), kernel="x86_64", devtmpfs=True, cmdline="",
               **options):
    """Run a shell script in a guest, assert that it exits with 0, and return its output."""
    modules = (*(DISK_MODULES if options.get("disks") else ()), *modules)
    ramdisk = script_ramdisk(script, files, modules=modules, kernel=kernel, devtmpfs=devtmpfs)
    log = boot(ramdisk, f"loglevel=1 {cmdline}", kernel=kernel, **options)
    match = re.search(r"SCRIPT-BEGIN\n(.*)SCRIPT-END 0\n", log, re.S)
    assert match, "the script failed"
    return match[1]
