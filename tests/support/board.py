"""An embedded Linux board with two signed roots and a data partition, as the guide makes it."""
import re

from support import bootcheck, kernels, qemu
from support.device import private_key
from support.tools import kindling, run

ROOT = "PARTLABEL=root / squashfs ro wait,first_stage_mount,slotselect,avb_keys=/root.key"
DATA = "PARTLABEL=data /data ext4 nosuid,nodev wait,first_stage_mount"
ETC = "overlay /etc overlay lowerdir=/etc,upperdir=/data/etc,workdir=/data/work first_stage_mount"


class Board:
    """What a boot writes to `disk` stays there. `fstab` is a list of entries."""

    def __init__(self, folder, image, size="8M", version=1):
        self.folder, self.size, self.fstab = folder, size, [ROOT, DATA, ETC]
        self.key = bootcheck.write(folder / "key.pem", private_key("root"))
        run("mkfs.ext4", "-q", folder / "data.img", "32M")
        self.disk = folder / "disk.img"
        self.uuids = self.make_disk(self.disk, image, version, self.key)

    def make_disk(self, disk, image, version, key):
        listing = kindling("fsmount", "mkdisk", "--sign", "root", "--key", key, "--rollback-index",
                           version, f"root_a:{self.size}={image}", "root_b",
                           f"data={self.folder}/data.img", "-o", disk).stdout
        return dict(re.findall(r"^(\S+) (PARTUUID=\S+)", listing, re.M))

    def install(self, partition, image, version, key=None):
        """Write a new root, as an updater would. Returns where the partition starts."""
        self.make_disk(self.folder / "new.img", image, version, key or self.key)
        kindling("fsmount", "extract", self.folder / "new.img", "root_a",
                 "-o", self.folder / "root")
        table = run("sgdisk", "-p", self.disk).stdout
        row = re.search(rf"^ *\d+ +(\d+) .* {partition}$", table, re.M)
        with open(self.disk, "r+b") as disk:
            disk.seek(int(row[1]) * 512)
            disk.write((self.folder / "root").read_bytes())
        return int(row[1]) * 512

    def check(self, arguments):
        kindling("ramdisk", "create", "--fstab", bootcheck.write(self.folder / "fstab", "\n".join(
            self.fstab)), "--key", self.key, "--modules", kernels.kernel().root,
            "--compression", "none", *qemu.DISK_MODULES, "-o", self.folder / "ramdisk")
        cmdline = bootcheck.write(self.folder / "cmdline", f"kindling.init=/sbin/init {arguments}")
        return bootcheck.check("--cmdline", cmdline, self.folder / "ramdisk", self.disk)

    def boot(self, arguments, warnings=(), **options):
        """Returns the log, once bootcheck is seen to agree with it."""
        report = self.check(arguments)
        log = qemu.boot(self.folder / "ramdisk", f"kindling.init=/sbin/init {arguments}",
                        disks=[self.disk], persist=True, **options)
        assert report.stops[:1] == re.findall(r"init: cause: .*\[([a-z-]+)\]$", log, re.M)
        assert report.ids("warning") == list(warnings)
        return log
