"""A signed arm64 device made from a staged firmware, and its boots."""

import re
import shutil

from android import storage
from android.labels import Labels, make_erofs
from support import device, initramfs, qemu
from support.device import MIB
from support.tools import binary, run

OWN, KINDLING = "own", "kindling"
MODULES = (*device.MODULES, *"""f2fs crc32_generic loop binder_linux configfs fuse quota_v2 xts cts
    sha512_generic zram virtio_rng""".split())
REPORT_SIZE = 64 * MIB
# Nothing may be lost from the log, which is where the denials are.
ARGUMENTS = ("security=selinux log_buf_len=8M audit_backlog_limit=8192 "
             "sysctl.kernel.printk_ratelimit=0 loop.max_loop=64")
# apexd gives a device node one second, so the guest's clock counts instructions, as at 1 GHz.
COUNTED = ("-icount", "shift=0")
MACHINE = ("-cpu", "cortex-a76", "-device", "virtio-rng-pci,addr=0a.0")


def hardware_arguments(firmware):
    """The names that the device's bootloader passes, from those of its scripts and its fstab."""
    scripts = firmware.glob("init.recovery.*.rc", "vendor/etc/init/hw/init.*.rc")
    names = [file.name.split(".")[-2] for file in scripts
             if re.fullmatch(r"init\.(recovery\.)?\w+\.rc", file.name)]
    stated = [firmware.properties.get(name) for name in
              ("ro.hardware", "ro.product.vendor.device", "ro.product.board", "ro.board.platform")]
    suffixes = [] if firmware.is_recovery else [
        name.split("fstab.")[-1] for name in storage.main_fstabs(firmware)]
    hardware = next((name for name in (*stated, *suffixes, *names) if name in names), "unknown")
    platform = hardware if hardware in suffixes or not suffixes else suffixes[0]
    return {"androidboot.hardware": hardware, "androidboot.hardware.platform": platform}


class Phone(device.Signer):
    """`disks[init]` holds the firmware with that init. What a boot writes is on a second disk."""

    def __init__(self, folder, firmware):
        super().__init__(folder, "aarch64")
        self.firmware, self.disks, self.ramdisks, self.cmdlines = firmware, {}, {}, {}
        self.images = {}
        self.args |= hardware_arguments(firmware)
        self.args["androidboot.serialno"] = "KINDLING"
        self.modules = initramfs.android_modules(self.kernel, MODULES)
        self.modules["lib/modules/modules.options"] = (
            "options binder_linux devices=binder,hwbinder,vndbinder\n")

    def image(self, name, labels):
        tree, skip = self.firmware.root, self.firmware.partitions
        image = self.folder / f"{name}.img"
        return self.add_tree(make_erofs(image, tree, labels, skip=skip) if name == "system"
                             else make_erofs(image, tree / name, labels, f"/{name}"))

    def install_system(self, init):
        labels = Labels.of(self.firmware)
        for name in ("system", *self.firmware.partitions):
            if name == "system" or name not in self.images:
                self.images[name] = self.image(name, labels)
        images = list(self.images.values())
        self.make_super(*images)
        self.sign(chained=images[:1], top=images[1:])
        self.disks[init] = self.make_disk(name=init)
        self.partitions["super"].unlink()
        return initramfs.archive({
            "init": binary("first-stage-init", "aarch64"), **dict.fromkeys(device.MOUNT_POINTS),
            f"fstab.{self.args['androidboot.hardware']}": storage.first_stage_fstab(self.firmware),
            **self.modules})

    def install_recovery(self):
        """/init is a link to /system/bin/init, which is both stages."""
        directory = self.firmware.path("/lib/modules")
        shutil.rmtree(directory, ignore_errors=True)
        initramfs.write_tree(directory, {name.split("/")[-1]: content
                                         for name, content in self.modules.items()})
        return initramfs.pack(self.firmware.root)

    def install(self, init):
        """Make the images for one init. The firmware's own must come first."""
        if init == KINDLING:
            program = binary("second-stage-init", "aarch64").read_bytes()
            self.firmware.write("/system/bin/init", program, 0o755)
        self.ramdisks[init] = self.folder / f"{init}.cpio"
        self.ramdisks[init].write_bytes(self.install_recovery() if self.firmware.is_recovery
                                        else self.install_system(init))
        self.cmdlines[init] = self.cmdline

    def new_state(self, name):
        """The writable partitions as the factory leaves them. The probe's report comes first."""
        metadata = self.blank("metadata", 32 * MIB)
        run("mkfs.ext4", "-q", "-b", 4096, "-O", "^metadata_csum_seed", metadata)
        return self.make_disk({"report": self.blank("report", REPORT_SIZE),
                               "misc": self.blank("misc", MIB), "metadata": metadata,
                               "userdata": self.blank("userdata", 2048 * MIB)}, name)

    def boot(self, init, state, cmdline, timeout, clock=COUNTED, tracefs=False):
        """Returns the console and the probe's report. The state disk keeps what the boot wrote."""
        with open(state, "r+b") as disk:
            disk.seek(MIB)
            disk.write(bytes(REPORT_SIZE))
        with qemu.Guest(self.ramdisks[init],
                        f"{cmdline} {ARGUMENTS} {self.cmdlines[init]} androidboot.witness={init}",
                        kernel="aarch64", disks=[state, *filter(None, [self.disks.get(init)])],
                        persist=True, memory=3072, extra=(*MACHINE, *clock), timeout=timeout,
                        tracefs=tracefs) as guest:
            try:
                guest.wait()
            except AssertionError:
                pass  # the log and the missing report say how far it came
        with open(state, "rb") as disk:
            disk.seek(MIB)
            return guest.log, disk.read(REPORT_SIZE)
