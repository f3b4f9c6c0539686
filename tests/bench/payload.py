"""fsmount extract on a payload of 2 GiB in xz operations, and on a zip of 10 GiB."""

import hashlib
import lzma
import os
import statistics
import tempfile
import zipfile
from pathlib import Path

from support import kernels, payload
from support.timing import measure
from support.tools import binary

RUNS = int(os.getenv("RUNS", 3))
CHUNK, DISTINCT, GIB = 2 << 20, 32, 1 << 30
PARTITIONS = {"boot": 32, "system": 608, "vendor": 384}  # in chunks, as update_engine cuts them
EXTRACT = f"{binary('fsmount')} extract"


def chunks():
    data = bytearray()
    for module in sorted(kernels.kernel().modules.rglob("*.ko")):
        data += module.read_bytes() if len(data) < CHUNK * DISTINCT else b""
    return [bytes(data[number * CHUNK:][:CHUNK]) for number in range(DISTINCT)]


def make_payload(plain):
    """Also writes its xz streams as two halves, for xz itself."""
    packed = [lzma.compress(chunk, check=lzma.CHECK_NONE) for chunk in plain]
    manifest, blobs, offset = b"", [], 0
    for name, count in PARTITIONS.items():
        operations, digest = b"", hashlib.sha256()
        for number in range(count):
            blobs.append(packed[number % DISTINCT])
            digest.update(plain[number % DISTINCT])
            operations += payload.operation(payload.REPLACE_XZ, number * CHUNK, CHUNK, offset,
                                            blobs[-1])
            offset += len(blobs[-1])
        manifest += payload.partition(name, count * CHUNK, digest.digest(), operations)
    Path("payload.bin").write_bytes(b"".join([payload.header(manifest), *blobs]))
    for half in (0, 1):
        Path(f"{half}.xz").write_bytes(b"".join(blobs[half * len(blobs) // 2:][:len(blobs) // 2]))


def make_zip(plain):
    with zipfile.ZipFile("large.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("system.img", "w", force_zip64=True) as file:
            for number in range(10 * GIB // CHUNK):
                file.write(plain[number % DISTINCT] if number % 64 == 0 else bytes(CHUNK))


def main():
    plain = chunks()
    make_payload(plain)
    rounds = [(measure("xz -dc 0.xz >/dev/null & xz -dc 1.xz >/dev/null; wait"),
               measure(f"{EXTRACT} payload.bin --all -o out{number}"),
               measure(f"rm -r out{number}"))[:2] for number in range(RUNS)]
    print(f"two xz processes: {statistics.median(a.seconds for a, _ in rounds):.1f} s; --all takes "
          f"{statistics.median(b.seconds / a.seconds for a, b in rounds):.2f} of that and "
          f"{max(b.mib for _, b in rounds):.0f} MiB")
    one = measure(f"{EXTRACT} payload.bin boot -o boot.img")
    print(f"boot alone, 3% of it, takes {one.seconds / rounds[-1][1].seconds:.0%} of that time")
    make_zip(plain)
    large = measure(f"{EXTRACT} large.zip system -o s")
    print(f"a deflated image of 10 GiB takes {large.mib:.0f} MiB")
    assert Path("s").stat().st_size == 10 * GIB


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main()
