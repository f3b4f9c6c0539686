"""Super images with any layout of extents, written without Kindling's tools."""

import hashlib
import struct

MIB = 1024 * 1024


def scattered_super(layout, blocks):
    """A super of numbered 4 KiB blocks. `layout` is {name: [block number, or None for zeros]}."""
    def sealed(record, at):
        return record[:at] + hashlib.sha256(record).digest() + record[at + 32:]

    partitions, extents = [], []
    for name, numbers in layout.items():
        partitions.append(struct.pack("<36s4I", name.encode(), 1, len(extents), len(numbers), 0))
        extents += [struct.pack("<QIQI", 8, n is None, 8 * (n or 0), 0) for n in numbers]
    tables, index = b"", b""
    for rows in (partitions, extents, [struct.pack("<36sIQ", b"default", 0, 0)],
                 [struct.pack("<QIIQ36sI", 2048, 4096, 0, 4096 * blocks, b"super", 0)]):
        index += struct.pack("<3I", len(tables), len(rows), len(rows[0]))
        tables += b"".join(rows)
    header = struct.pack("<IHHI32xI32s", 0x414C5030, 10, 0, 128, len(tables),
                         hashlib.sha256(tables).digest()) + index
    geometry = sealed(struct.pack("<II32x3I", 0x616C4467, 52, 65536, 1, 4096), 8)
    head = (bytes(4096) + 2 * geometry.ljust(4096, b"\0")
            + 2 * (sealed(header, 12) + tables).ljust(65536, b"\0"))
    return head.ljust(MIB, b"\0") + b"".join(map(numbered_block, range(256, blocks)))


def numbered_block(number):
    return struct.pack("<I", number or 0) * 1024
