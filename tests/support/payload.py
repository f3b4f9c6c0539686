"""Writes update_engine's payload.bin. tests/conformance reads ones that update_engine wrote."""
import bz2
import hashlib
import lzma
import struct

BLOCK = 4096
REPLACE, REPLACE_BZ, SOURCE_COPY, ZERO, REPLACE_XZ = 0, 1, 4, 6, 8
PACKERS = {REPLACE: bytes, REPLACE_BZ: bz2.compress,
           REPLACE_XZ: lambda data: lzma.compress(data, check=lzma.CHECK_NONE, preset=1)}


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, value):
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    value = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(value)) + value


def operation(kind, start, size, offset=0, blob=b""):
    data = field(2, offset) + field(3, len(blob)) + field(8, hashlib.sha256(blob).digest())
    return field(8, field(1, kind) + field(6, field(1, start // BLOCK) + field(2, size // BLOCK))
                 + (data if blob else b""))


def partition(name, size, digest, operations):
    return field(13, field(1, name) + field(7, field(1, size) + field(2, digest)) + operations)


def header(manifest):
    manifest = field(3, BLOCK) + manifest
    return b"CrAU" + struct.pack(">QQL", 2, len(manifest), 0) + manifest


def make(partitions, group=None, chunk=256 << 10):
    """`partitions` is {name: bytes}, and `group` is (its largest size, names)."""
    manifest, blobs = b"", bytearray()
    for name, data in partitions.items():
        data, operations = data + bytes(-len(data) % BLOCK), b""
        for start in range(0, len(data), chunk):
            piece = data[start:start + chunk]
            kind = list(PACKERS)[start // chunk % 3 - 1] if piece.strip(b"\0") else ZERO
            blob = PACKERS[kind](piece) if kind != ZERO else b""
            operations += operation(kind, start, len(piece), len(blobs), blob)
            blobs += blob
        manifest += partition(name, len(data), hashlib.sha256(data).digest(), operations)
    if group:
        manifest += field(15, field(1, field(1, "main") + field(2, group[0])
                                    + b"".join(field(3, name) for name in group[1])))
    return header(manifest) + blobs
