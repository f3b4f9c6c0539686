"""A device in the middle of a Virtual A/B update, from slot a to slot b."""

import hashlib
import random

from support import cow, initramfs, lp
from support.device import Device
from support.tools import guest_program

# The fields of ota/state, and those of a snapshot's status.
STATE, DAEMON, PHASE, USERSPACE, LEGACY, UBLK = 1, 5, 6, 9, 11, 18
UNVERIFIED, MERGING, MERGE_FAILED = 2, 3, 6
STATUS, CREATED, STATUS_MERGING, MERGED = 2, 1, 2, 3
STACKS = {
    "kernel": ({}, ["dm-snapshot"]),
    "android-12": ({DAEMON: 1}, ["dm-snapshot", "dm-user"]),
    "dm-user": ({DAEMON: 1, USERSPACE: 1}, ["dm-user"]),
    "ublk": ({DAEMON: 1, USERSPACE: 1, UBLK: 1}, ["ublk_drv"]),
}
SUPER_PART = 16 * 1024
SERVICES = "".join(f"""
service {name} /system/bin/snapuserd {flag}
    socket snapuserd stream 0660 system system
    {more}
    oneshot
    disabled
    user root
    seclabel u:r:snapuserd:s0
""" for name, flag, more in (
    ("snapuserd", "", ""),
    ("snapuserd_proxy", "-socket-handoff", "socket snapuserd_proxy seqpacket 0660 system root")))


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def record(fields):
    return b"".join(varint(number << 3) + varint(value)
                    for number, value in fields.items() if value)


def md5(data):
    return hashlib.md5(data).hexdigest()


def noise(seed, size):
    return random.Random(seed).randbytes(size)


class Update:
    """Makes `device`, a Device of slot b, the result of an update of a smaller system and a larger
    vendor. Change `state`, `statuses`, `files` or `tables`, and then call `install`."""

    def __init__(self, device, stack, old=None, same_slot=False):
        self.device, self.stack = device, stack
        self.old = old or Device(device.folder / "old", script="echo running old", vendor={
            "etc/hello": "old\n", "etc/large": noise(0, 3 * 1024 * 1024)})
        self.state = {STATE: UNVERIFIED, **STACKS[stack][0]}
        self.super, self.userdata = bytearray(lp.DATA_START), bytearray(lp.DATA_START)
        self.tables = {"a": [], "b": [], "images": []}
        self.statuses, self.files = {}, {"ota/snapshot-boot": "_a"}
        self.same_slot = same_slot
        for name in ("system", "vendor"):
            self.add(name, getattr(self.old, name).read_bytes(), getattr(device, name).read_bytes())
        if same_slot:
            self.files["ota/snapshot-boot-without-slot-switch"] = "1"
        else:
            device.partitions.update({name: image for name, image in self.old.partitions.items()
                                      if name.startswith("vbmeta")})
        self.equip()

    def make_cow(self, old, new):
        changed = dict(enumerate(cow.blocks(new))) if self.same_slot else cow.changes(old, new)
        if self.stack in ("kernel", "android-12"):
            return cow.kernel(changed)
        writer = cow.version_3 if self.stack == "ublk" else cow.version_2
        return writer(cow.operations(old, changed))

    def add(self, name, old, new):
        """System's COW starts in the super and goes on in a file; vendor's is all in a file."""
        source = lp.place(self.super, f"{name}_a", old, attributes=lp.READONLY)
        self.tables["a"].append(source)
        (first, (start, size)), grown = source.extents, len(new) - len(old)
        extents = [first, (start, size + min(grown, 0))]
        if grown > 0:
            extents += lp.place(self.super, "", b"", grown).extents
        name += "_a" if self.same_slot else "_b"
        table = self.tables["a" if self.same_slot else "b"]
        if not self.same_slot:
            table.append(lp.Partition(name, extents, lp.READONLY | lp.UPDATED))
        data, in_super = self.make_cow(old, new), SUPER_PART * name.startswith("system")
        if in_super:
            table.append(lp.place(self.super, f"{name}-cow", data[:in_super], in_super,
                                  group="cow"))
        image = lp.place(self.userdata, f"{name}-cow-img", data[in_super:])
        self.tables["images"].append(image)
        self.statuses[name] = {STATUS: CREATED, 3: len(new), 4: len(new), 5: in_super,
                               6: sum(size for _, size in image.extents),
                               9: self.stack != "kernel", 10: 0 if self.same_slot else len(old)}

    def keep_userdata(self, filesystem):
        """Move the COW files behind a filesystem."""
        self.userdata[:0] = filesystem
        for image in self.tables["images"]:
            image.extents = [(start + len(filesystem), size) for start, size in image.extents]

    def equip(self):
        device, modules = self.device, STACKS[self.stack][1]
        device.modules += [module for module in modules if module != "dm-user"]
        if self.stack != "kernel":
            device.ramdisk["system/bin/snapuserd"] = guest_program("snapuserd")
        if "dm-user" in modules:
            indexes = initramfs.android_modules(device.kernel, device.modules)
            device.ramdisk["lib/modules/dm-user.ko"] = guest_program("dm-user.ko")
            for index, line in (("load", "dm-user.ko\n"), ("dep", "dm-user.ko: dm-mod.ko\n")):
                path = f"lib/modules/modules.{index}"
                device.ramdisk[path] = indexes[path] + line

    def metadata_files(self):
        return {
            "ota/state": record(self.state),
            **{f"ota/snapshots/{name}": record(status) for name, status in self.statuses.items()},
            "ota/old-partition-metadata": lp.table_file(self.tables["a"], "super"),
            "gsi/ota/lp_metadata": lp.table_file(self.tables["images"]), **self.files,
        }

    def install(self):
        device = self.device
        lp.write_super(self.super, self.tables["a"], self.tables["b"])
        for name, data in (("super", self.super), ("userdata", self.userdata)):
            device.partitions[name] = device.folder / f"{name}.img"
            device.partitions[name].write_bytes(data)
        device.partitions["metadata"] = device.filesystem("metadata", self.metadata_files(), "ext4")
        return device

    def roll_back(self):
        """Have the next boot be that of the old slot."""
        self.device.args.update(self.old.args)
