"""COW files from AOSP's writers, update states from protoc, and disks with a pending update."""

import csv
import hashlib
import lzma
import os
import re
import sys

import pytest

from support import lp, reference, update
from support.device import Device
from support.tools import DATA, binary, kindling, run

COWS = DATA / "vectors/cow"
DISKS = DATA / "reference/updates"


def rows(name):
    with open(COWS / name) as file:
        return list(csv.DictReader(file, delimiter="\t"))


def unpack(path, folder):
    (folder / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
    return folder / path.stem


def digest(*words):
    return hashlib.sha256(kindling("fsmount", *words, "-o-", text=False).stdout).hexdigest()


@pytest.mark.parametrize("row", rows("MANIFEST.tsv"), ids=lambda row: row["file"])
def test_cow(row, tmp_path):
    assert row["sha256"] == digest("snapshot", unpack(COWS / row["file"], tmp_path), "--size",
                                   row["result_bytes"], "--base",
                                   unpack(COWS / row["source"], tmp_path))


@pytest.mark.parametrize("device", sorted(path.name for path in DISKS.glob("update-*")))
def test_extract(device, tmp_path):
    disk = unpack(DISKS / device / "disk.img.xz", tmp_path)
    for line in (DISKS / device / "SHA256.tsv").read_text().splitlines():
        name, _, wanted = line.split()
        if "merging" in device and name.endswith("_a"):
            said = kindling("fsmount", "extract", disk, name, "-o", tmp_path / name).stderr
            assert "being merged over" in said
        else:
            assert digest("extract", disk, name) == wanted


@pytest.mark.parametrize("device", ["update-kernel", "update-rollback"])
def test_same_state_as_android_14(device, tmp_path):
    done = run(sys.executable, reference.REFBOOT, "diff", DISKS / device,
               binary("first-stage-init"),
               env={**os.environ, "KERNEL_ROOT": reference.kernel_root(tmp_path, unpacked=True)})
    assert ", 0 unexpected" in done.stdout


def describe(log, name):
    kind = log.tables[name].split()[0]
    if kind == "linear" and f"{name}-base" in log.tables:
        return "ublk"
    return kind + "-over-user" * (f"{name}-user-cow" in log.tables)


@pytest.mark.parametrize("row", rows("STATES.tsv"), ids=lambda row: row["case"])
def test_state(row, tmp_path):
    """The states name no real partitions, so the system is a physical one by a made-up super."""
    run("tar", "-xf", COWS / "states.tar.xz", "-C", tmp_path)
    wanted = dict(re.findall(r"(\w+)=(\S+)", row["expected"]))
    stack = "ublk" if "ublk" in row["case"] else "dm-user" if "user" in wanted.values() else (
        "android-12")
    device = Device(tmp_path, script="ls -1 /metadata/ota | cat", slot="_b",
                    kernel="x86_64-6.12" if stack == "ublk" else "x86_64")
    pending = update.Update(device, stack)
    empty = pending.make_cow(b"", b"")
    tables = pending.tables = {"a": [], "b": [], "images": []}
    for name in ("system", "vendor"):
        base = lp.place(pending.super, f"{name}_b", b"", 1310720, attributes=lp.UPDATED)
        tables["a"].append(lp.Partition(f"{name}_a", base.extents))
        tables["b"] += [base, lp.place(pending.super, f"{name}_b-cow", empty, 1 << 20, group="cow")]
        tables["images"].append(lp.place(pending.userdata, f"{name}_b-cow-img", empty, 1310720))
    made = pending.metadata_files()
    pending.metadata_files = lambda: {
        "ota": tmp_path / row["case"] / "ota",
        **{name: made[name] for name in ("ota/old-partition-metadata", "gsi/ota/lp_metadata")}}
    pending.install().partitions["root"] = device.system
    device.args["androidboot.slot_suffix"] = row["booted_slot"]
    device.fstab = ("/dev/block/by-name/root /system erofs ro first_stage_mount\n"
                    "vendor /vendor erofs ro slotselect,logical,nofail,first_stage_mount\n" +
                    next(line for line in device.fstab.splitlines() if "/metadata" in line))
    log = device.boot()
    names = [name + row["booted_slot"] for name in ("system", "vendor")]
    assert {name: describe(log, name) for name in names} == {
        name: wanted.get(name, "linear") for name in names}
    assert ("\nrollback-indicator" in log) == ("rollback-indicator" in row["expected"])
