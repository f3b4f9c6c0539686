"""Writers of COW files, from their descriptions in AOSP and the kernel."""

import struct
import zlib

BLOCK = 4096
COPY, REPLACE, ZERO, XOR = 1, 2, 3, 6
MAGIC = 0x436f77634f572121


def blocks(data):
    return [data[at:at + BLOCK] for at in range(0, len(data), BLOCK)]


def changes(base, new):
    """{block: data} for the blocks that differ."""
    old = blocks(base.ljust(len(new), b"\0"))
    return {number: data for number, data in enumerate(blocks(new)) if data != old[number]}


def operations(source, changed):
    """(type, block, source, data) for each change, using every type."""
    known = {data: number for number, data in enumerate(blocks(source))}
    for number, data in changed.items():
        if not any(data):
            yield ZERO, number, 0, b""
        elif data in known:
            yield COPY, number, known[data], b""
        elif number % 3 == 0:
            yield XOR, number, 7, bytes(a ^ b for a, b in zip(data, source[7:7 + BLOCK]))
        else:
            yield REPLACE, number, 0, data


def header(version, size, footer_size, operation_size, merged):
    return struct.pack("<QHHHHHIIQI", MAGIC, version, 0, size, footer_size, operation_size, BLOCK,
                       0, merged, 0)


def version_2(steps, merged=0, compression=1, pack=zlib.compress):
    out, count = bytearray(header(2, 38, 84, 20, merged)), 0
    for count, (kind, number, source, data) in enumerate(steps, 1):
        data = data and pack(data)
        out += struct.pack("<BBHQQ", kind, compression, len(data), number,
                           len(out) + 20 if kind == REPLACE else source) + data
    return bytes(out) + struct.pack("<BBHQQ64x", 255, 0, 0, count * 20, count)


def version_3(steps, merged=0, compression=1, pack=zlib.compress):
    steps = list(steps)
    table, stored = b"", bytearray()
    for kind, number, source, data in steps:
        units = max(len(data) // BLOCK, 1).bit_length() - 1
        data = data and min(data, pack(data), key=len)
        source = 78 + 16 * len(steps) + len(stored) if kind == REPLACE else source
        table += struct.pack("<IIQ", len(data), number, kind << 60 | units << 57 | source)
        stored += data
    return (header(3, 78, 0, 16, merged) +
            struct.pack("<QIIQQII", 0, 0, 0, len(steps), len(steps), compression, BLOCK) +
            table + stored)


def kernel(changed):
    """dm-snapshot's store: a header, then areas of 256 exceptions that their data follows."""
    out, items = bytearray(struct.pack("<4sIII", b"SnAp", 1, 1, 8).ljust(BLOCK, b"\0")), list(
        changed.items())
    for first in range(0, len(items) + 1, 256):
        area, chunk = items[first:first + 256], len(out) // BLOCK + 1
        out += b"".join(struct.pack("<QQ", number, chunk + index)
                        for index, (number, _) in enumerate(area)).ljust(BLOCK, b"\0")
        out += b"".join(data for _, data in area)
    return bytes(out) + bytes(BLOCK)
