"""A small signed Android device, made with Kindling's tools and booted through its first stage."""

import functools
import hashlib
import re
import shutil
import tempfile

from support import bootcheck, initramfs, kernels, qemu
from support.tools import binary, guest_program, kindling, run

MIB = 1024 * 1024
MODULES = ("virtio_pci", "virtio_blk", "dm-mod", "dm-verity", "erofs", "ext4")
MOUNT_POINTS = ("dev", "proc", "sys", "mnt", "debug_ramdisk", "second_stage_resources")
VBMETA_FLAGS = 123  # the low byte of the header's flags
FSTAB = """\
system /system erofs ro wait,slotselect,avb=vbmeta_system,logical,first_stage_mount
vendor /vendor erofs ro wait,slotselect,avb=vbmeta,logical,first_stage_mount
/dev/block/by-name/metadata /metadata ext4 noatime,nosuid,nodev wait,formattable,first_stage_mount
/dev/block/by-name/misc /misc emmc defaults defaults
"""
# A stand-in second stage: it reports what it inherited, then runs the test's own script.
REPORTER = """#!/bin/busybox sh
inherited=$(/bin/busybox tr '\\0' '\\n' </proc/$$/environ)
echo 1 >/proc/sys/kernel/printk
/bin/busybox mknod /dev/.console c 5 1
exec </dev/.console >/dev/.console 2>&1
echo "SECOND-STAGE $0 $*"
echo "$inherited" | sed 's/^/env /'
sed 's/^/mount /' /proc/mounts
sed 's/^/module /; s/ [0-9].*//' /proc/modules
/bin/dmtables
{script}
echo SECOND-STAGE-END
poweroff -f
"""


@functools.cache
def private_key(name, bits=2048):
    """A PEM key from openssl, the same for each name throughout a test process."""
    return run("openssl", "genrsa", bits).stdout


def reporter(script="", kernel="x86_64", path="system/bin/init"):
    """Files that make `path` a stand-in init, which prints SECOND-STAGE lines and powers off."""
    kernel = kernels.kernel(kernel)
    return {path: REPORTER.format(script=script), "bin/busybox": kernel.busybox,
            "bin/dmtables": guest_program("dmtables", kernel.arch)}


def flip(path, offset, mask=0x01):
    with open(path, "r+b") as file:
        file.seek(offset)
        byte = file.read(1)[0]
        file.seek(offset)
        file.write(bytes([byte ^ mask]))


class Log(str):
    """A boot's console."""

    @property
    def reached(self):
        """Whether the stand-in second stage ran to its end."""
        return "SECOND-STAGE-END" in self

    def lines(self, prefix):
        return re.findall(rf"^{re.escape(prefix)} (.*)$", self, re.M)

    @property
    def env(self):
        return dict(line.split("=", 1) for line in self.lines("env") if "=" in line)

    @property
    def mounts(self):
        """{mount point: (source, type, options)}"""
        rows = (line.split() for line in self.lines("mount"))
        return {row[1]: (row[0], row[2], row[3].split(",")) for row in rows}

    @property
    def tables(self):
        """{device-mapper name: "TYPE PARAMETERS" of its first target}"""
        return dict(line.split(" ", 1) for line in reversed(self.lines("dm")))

    @property
    def failure(self):
        """The block that ends a failed boot. It asserts that the second stage never ran."""
        assert "SECOND-STAGE" not in self and "BOOT FAILED" in self
        return self[self.index("BOOT FAILED"):]


class Signer:
    """Makes the signed images of an A/B device in `folder`, and the bootloader's `args`."""

    def __init__(self, folder, kernel="x86_64", slot="_a"):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.kernel, self.slot = folder, kernels.kernel(kernel), slot
        self.partitions = {}
        self.args = {
            "androidboot.hardware": "test", "androidboot.slot_suffix": slot,
            "androidboot.boot_devices": qemu.boot_device(self.kernel.arch),
            "androidboot.verifiedbootstate": "green", "androidboot.veritymode": "enforcing",
        }

    def key(self, name):
        path = self.folder / f"{name}.pem"
        path.write_text(private_key(name))
        return path

    def public_key(self, name):
        path = self.folder / f"{name}.avbpubkey"
        kindling("avb", "extract_public_key", "--key", self.key(name), "--output", path)
        return path

    def signed_by(self, name):
        return "--algorithm", "SHA256_RSA2048", "--key", self.key(name)

    def blank(self, name, size):
        image = self.folder / f"{name}.img"
        with open(image, "wb") as file:
            file.truncate(size)
        return image

    def add_tree(self, image, *flags, fec=False):
        """Append a hash tree and a footer, in a partition with a little room to spare."""
        size = (image.stat().st_size * 11 // 10 // MIB + 2) * MIB
        kindling("avb", "add_hashtree_footer", "--image", image, "--partition_name", image.stem,
                 "--partition_size", size, "--hash_algorithm", "sha256",
                 *(() if fec else ("--do_not_generate_fec",)), *flags)
        return image

    def make_super(self, *images, flags=(), name="super", room=0):
        """Put images, by default system and vendor, into a super partition."""
        images = images or (self.system, self.vendor)
        size = sum(image.stat().st_size + MIB for image in images) // MIB * MIB + 2 * MIB + room
        for image in images:
            partition = image.stem + self.slot
            flags = (*flags, "--partition", f"{partition}:readonly:{image.stat().st_size}",
                     "--image", f"{partition}={image}")
        self.partitions[name] = self.folder / "super.img"
        kindling("fsmount", "mksuper", "--metadata-size", 65536, "--metadata-slots", 2,
                 "--device", f"{name}:{size}", "--super-name", name, *flags,
                 "--output", self.partitions[name])

    def vbmeta(self, name, key, images, *flags):
        path = self.partitions[name + self.slot] = self.folder / f"{name}.img"
        included = [f"--include_descriptors_from_image={image}" for image in images]
        kindling("avb", "make_vbmeta_image", "--output", path, *self.signed_by(key), *included,
                 *flags)
        return path

    def sign(self, *flags, top=None, chained=None):
        """Describe `chained` (system) in vbmeta_system and `top` (vendor) in vbmeta."""
        self.vbmeta("vbmeta_system", "system", (self.system,) if chained is None else chained)
        self.vbmeta("vbmeta", "root", (self.vendor,) if top is None else top, "--chain_partition",
                    f"vbmeta_system:1:{self.public_key('system')}", *flags)
        self.measure()

    def measure(self):
        """Pass on the digest of the vbmeta images as they are now, as a bootloader does."""
        data = b"".join((self.folder / f"{name}.img").read_bytes()
                        for name in ("vbmeta", "vbmeta_system"))
        self.args.update({
            "androidboot.vbmeta.size": len(data), "androidboot.vbmeta.hash_alg": "sha256",
            "androidboot.vbmeta.digest": hashlib.sha256(data).hexdigest(),
        })

    def unlock(self):
        self.args["androidboot.verifiedbootstate"] = "orange"

    def make_disk(self, partitions=None, name="disk"):
        """A GPT disk by sgdisk. Partition N has the UUID that `partition_uuid(N)` gives."""
        partitions = partitions or self.partitions
        starts, layout, end = [], [], 1
        for number, (label, image) in enumerate(partitions.items(), 1):
            size = image.stat().st_size // MIB + bool(image.stat().st_size % MIB)
            layout += [f"-n{number}:{end}M:+{size}M", f"-c{number}:{label}",
                       f"-u{number}:{partition_uuid(number)}"]
            starts.append(end)
            end += size
        disk = self.blank(name, (end + 1) * MIB)
        write_gpt(disk, layout)
        for start, image in zip(starts, partitions.values()):
            run("dd", f"if={image}", f"of={disk}", "bs=1M", f"seek={start}", "conv=notrunc,sparse")
        return disk

    @property
    def cmdline(self):
        return " ".join(f"{key}={value}" for key, value in self.args.items() if value is not None)


class Device(Signer):
    """An A/B device: GPT, chained vbmeta, and a super with erofs system and vendor.

    `system` and `vendor` are files as for initramfs.write_tree; `system` is the whole root, and
    gets the stand-in second stage unless it has system/bin/init. `contexts` is a file_contexts
    file for SELinux labels. Before `boot`, a test may change `partitions` ({GPT name: image}),
    `args`, `fstab`, `modules` and `ramdisk`, or run the steps below again in its own way.
    """

    def __init__(self, folder, system=None, vendor=None, *, script="", kernel="x86_64", slot="_a",
                 contexts=None):
        super().__init__(folder, kernel, slot)
        self.contexts = contexts
        self.fstab, self.modules, self.ramdisk = FSTAB, list(MODULES), {}
        self.root_files = {**dict.fromkeys((*MOUNT_POINTS, "vendor", "metadata")), **(system or {})}
        if "system/bin/init" not in self.root_files:
            self.root_files.update(reporter(script, kernel))
        self.partitions = {"misc": self.blank("misc", MIB),
                           "metadata": self.filesystem("metadata", {}, "ext4")}
        self.system = self.add_tree(self.filesystem("system", self.root_files))
        self.vendor = self.add_tree(self.filesystem("vendor", vendor or {"etc/hello": "vendor\n"}))
        self.make_super()
        self.sign()

    def filesystem(self, name, files, kind="erofs", *flags):
        tree = self.folder / f"{name}.tree"
        shutil.rmtree(tree, ignore_errors=True)
        initramfs.write_tree(tree, files)
        size = sum(file.lstat().st_size for file in tree.rglob("*"))
        image = self.blank(name, (size // MIB + 4) * MIB if kind == "ext4" else 0)
        if kind == "ext4":
            run("mkfs.ext4", "-q", "-b", 4096, "-O", "^has_journal", *flags, "-d", tree, image)
            return image
        if self.contexts:
            flags = (*flags, f"--file-contexts={self.contexts_within(name)}")
        run("mkfs.erofs", "--quiet", "--all-root", *flags, image, tree)
        return image

    def contexts_within(self, name):
        """mkfs.erofs labels every image as a root, so give it the /NAME lines less that prefix."""
        if name == "system":
            return self.contexts
        path = self.folder / f"{name}.contexts"
        rules = re.findall(rf"^/{name}([(/].*\n)", self.contexts.read_text(), re.M)
        path.write_text("".join(rules))
        return path

    def ramdisk_files(self):
        return {
            "init": binary("first-stage-init", self.kernel.arch), **dict.fromkeys(MOUNT_POINTS),
            **({} if self.fstab is None else {"fstab.test": self.fstab}),
            **initramfs.android_modules(self.kernel, self.modules), **self.ramdisk,
        }

    def check(self, cmdline=""):
        """bootcheck's report on what `boot` would boot."""
        return bootcheck.check(
            "--cmdline", bootcheck.write(self.folder / "cmdline", f"{cmdline} {self.cmdline}"),
            bootcheck.write(self.folder / "ramdisk", initramfs.archive(self.ramdisk_files())),
            self.make_disk())

    def guest(self, cmdline="", initrd=None, **options):
        """A running qemu.Guest. The first use of an argument counts, so `cmdline` overrides."""
        if "disks" not in options:
            options["disks"] = [self.make_disk()]
        return qemu.Guest(initrd or initramfs.archive(self.ramdisk_files()),
                          f"{cmdline} {self.cmdline}", kernel=self.kernel.name, **options)

    def boot(self, cmdline="", initrd=None, **options):
        with self.guest(cmdline, initrd, **options) as guest:
            return Log(guest.wait())


def partition_uuid(number):
    return f"0fc63daf-8483-4772-8e79-{number:012x}"


@functools.cache
def gpt_tables(size, layout):
    """The first and the last MiB of a disk. sgdisk pauses for a second, so each is made once."""
    with tempfile.NamedTemporaryFile() as disk:
        disk.truncate(size)
        run("sgdisk", *layout, disk.name)
        head = disk.read(MIB)
        disk.seek(size - MIB)
        return head, disk.read()


def write_gpt(disk, layout):
    size = disk.stat().st_size
    head, tail = gpt_tables(size, tuple(layout))
    with open(disk, "r+b") as file:
        file.write(head)
        file.seek(size - MIB)
        file.write(tail)
