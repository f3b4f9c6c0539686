"""Tables of logical partitions with chosen extents and attributes, which no lpmake flag gives."""

import hashlib
import struct
from dataclasses import dataclass

SECTOR = 512
READONLY, UPDATED = 1, 4
VIRTUAL_AB, OVERLAYS_ACTIVE = 1, 2
SLOT_SIZE = 65536
DATA_START = 1024 * 1024


@dataclass
class Partition:
    name: str
    extents: list  # of (offset, size) in bytes
    attributes: int = 0
    group: str = "default"

    def read(self, disk):
        return b"".join(disk[start:start + size] for start, size in self.extents)

    def write(self, disk, data):
        for start, size in self.extents:
            disk[start:start + size] = data[:size].ljust(size, b"\0")
            data = data[size:]


def place(disk, name, data, size=0, **options):
    """Append a partition to a bytearray, in two extents of which the second comes first."""
    size = -(-max(size, len(data), 8192) // 4096) * 4096
    start = len(disk)
    disk += bytes(size)
    partition = Partition(name, [(start + size - 4096, 4096), (start, size - 4096)], **options)
    partition.write(disk, data)
    return partition


def geometry():
    fields = struct.Struct("<II32sIII")
    values = [0x616c4467, fields.size, b"", SLOT_SIZE, 2, 4096]
    values[2] = hashlib.sha256(fields.pack(*values)).digest()
    return fields.pack(*values).ljust(4096, b"\0")


def metadata(partitions, device, flags):
    groups = list(dict.fromkeys(["default", *(partition.group for partition in partitions)]))
    rows, extents = [], []
    for partition in partitions:
        rows.append(struct.pack("<36sIIII", partition.name.encode(), partition.attributes,
                                len(extents), len(partition.extents),
                                groups.index(partition.group)))
        extents += [struct.pack("<QIQI", size // SECTOR, 0, start // SECTOR, 0)
                    for start, size in partition.extents]
    tables = [(rows, 52), (extents, 24),
              ([struct.pack("<36sIQ", group.encode(), 0, 0) for group in groups], 48),
              ([struct.pack("<QIIQ36sI", DATA_START // SECTOR, 0, 0, 1 << 32, device.encode(), 0)],
               64)]
    body = directory = b""
    for entries, size in tables:
        directory += struct.pack("<III", len(body), len(entries), size)
        body += b"".join(entries)
    header = struct.Struct("<IHHI32sI32s48sI124x")
    values = [0x414c5030, 10, 2, header.size, b"", len(body), hashlib.sha256(body).digest(),
              directory, flags]
    values[4] = hashlib.sha256(header.pack(*values)).digest()
    return header.pack(*values) + body


def table_file(partitions, device="userdata"):
    """In the format of super_empty.img, as libfiemap and libsnapshot keep theirs."""
    return geometry() + metadata(partitions, device, 0)


def write_super(disk, slot_a, slot_b, flags=VIRTUAL_AB):
    slots = b"".join(metadata(slot, "super", flags).ljust(SLOT_SIZE, b"\0")
                     for slot in (slot_a, slot_b))
    start = bytes(4096) + geometry() * 2 + slots * 2
    disk[:len(start)] = start
