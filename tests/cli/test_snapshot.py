"""fsmount snapshot, and fsmount extract on a disk with a pending update."""

import re
import struct
from pathlib import Path

import pytest

from support import cow, update
from support.device import Device
from support.tools import kindling, run

OLD = update.noise(4, 40 * cow.BLOCK)
NEW = (OLD[8 * cow.BLOCK:20 * cow.BLOCK] + bytes(2 * cow.BLOCK) + b"text" * 7 * 1024 +
       OLD[21 * cow.BLOCK:] + update.noise(5, 3 * cow.BLOCK))
STEPS = list(cow.operations(OLD, cow.changes(OLD, NEW)))
pytestmark = pytest.mark.usefixtures("in_scratch")


def packed_by(*command):
    return lambda data: run(*command, input=data, text=False).stdout


def snapshot(data, base=OLD, size=len(NEW), status=0):
    Path("cow").write_bytes(data)
    Path("base").write_bytes(base)
    Path("out").write_bytes(b"kept")
    done = kindling("fsmount", "snapshot", "cow", "--base", "base", "--size", size, "-o", "out",
                    status=status)
    assert not status or Path("out").read_bytes() == b"kept"
    return done.stderr if status else Path("out").read_bytes()


@pytest.mark.parametrize("writer", [cow.version_2, cow.version_3])
@pytest.mark.parametrize("options", [
    {}, {"compression": 0, "pack": bytes}, {"compression": 2, "pack": packed_by("brotli")},
    {"compression": 4, "pack": packed_by("zstd")}], ids=["zlib", "none", "brotli", "zstd"])
def test_every_operation(writer, options):
    assert {step[0] for step in STEPS} == {cow.COPY, cow.REPLACE, cow.ZERO, cow.XOR}
    assert snapshot(writer(STEPS, **options)) == NEW


def test_the_kernels_format_and_units_of_several_blocks():
    large = update.noise(6, 600 * cow.BLOCK)
    assert snapshot(cow.kernel(cow.changes(OLD, large)), size=len(large)) == large
    unit = b"unit" * 16 * 1024
    assert snapshot(cow.version_3([(cow.REPLACE, 250, 0, unit)]), large, len(large) - 512) == (
        large[:250 * cow.BLOCK] + unit + large[266 * cow.BLOCK:-512])


def test_merged_copies_come_from_the_base():
    steps = [(cow.COPY, 0, 1, b""), (cow.COPY, 1, 2, b""), (cow.COPY, 2, 3, b"")]
    b, c, d = cow.blocks(OLD)[1:4]
    for writer in (cow.version_2, cow.version_3):
        assert snapshot(writer(steps, merged=2), b + c + c + d, 4 * cow.BLOCK) == b + c + d + d


def patched(data, offset, form, value):
    return data[:offset] + struct.pack(form, value) + data[offset + struct.calcsize(form):]


@pytest.mark.parametrize("data, cause", [
    (OLD, "not a COW file"), (b"", "cow"), (cow.version_2(STEPS)[:-80], "no footer"),
    (cow.version_3(STEPS)[:-9], "cow"), (patched(cow.version_2(STEPS), 8, "<H", 4), "version 4.0"),
    (patched(cow.version_3(STEPS), 54, "<Q", 1 << 40), "impossible sizes"),
    (patched(cow.version_3(STEPS), 38, "<Q", 1 << 40), "longer than any COW"),
    (patched(cow.version_3(STEPS), 70, "<I", 9), "compression 9 is unknown"),
    (cow.version_2(STEPS, pack=lambda data: data[:99]), "zlib data is damaged"),
    (cow.version_2([(cow.COPY, 0, 999, b"")]), "block 0: base"),
    (cow.version_3([(cow.ZERO, 999, 0, b"")]), "past the partition's end"),
    (patched(cow.kernel({}), 4, "<I", 0), "invalid")],
    ids=lambda value: value if isinstance(value, str) else "")
def test_a_bad_cow_is_refused_and_the_output_is_kept(data, cause):
    assert cause in snapshot(data, status=1)


@pytest.mark.parametrize("stack", update.STACKS)
def test_extract_sees_through_a_pending_update(tmp_path, stack):
    device = Device(tmp_path, {"payload": update.noise(7, 1 << 21)}, slot="_b")
    pending = update.Update(device, stack)
    disk = pending.install().make_disk()

    def extract(*words):
        done = kindling("fsmount", "extract", *words, "-o", "out")
        return Path("out").read_bytes(), done.stderr

    for name in ("system", "vendor"):
        data, said = extract(disk, f"{name}_b")
        assert data == getattr(device, name).read_bytes() and "through the snapshot" in said
        assert extract(disk, f"{name}_a") == (getattr(pending.old, name).read_bytes(), "")
    new = device.system.read_bytes()
    assert extract("super.img", "metadata.img", "userdata.img", "system_b")[0] == new
    base, said = extract("super.img", "system_b")
    assert base != new and re.search("whole only if.*was not given", said)
    assert extract(disk, "system_b", "--ignore-update") == (base, "")
    lacking = kindling("fsmount", "extract", "super.img", "metadata.img", "system_b", "-o", "out",
                       status=1)
    assert "no partition userdata" in lacking.stderr
