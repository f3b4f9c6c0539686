"""A verified root under kindling.init=: overlays, slots, updates and rollback."""

import re

import pytest

from support import initramfs, kernels, qemu
from support.board import DATA, ETC, ROOT, Board
from support.bootcheck import write
from support.device import FSTAB, flip, private_key
from support.tools import run

SCRIPT = """#!/bin/busybox sh
echo 1 >/proc/sys/kernel/printk
echo "version $(cat /version); boots $(cat /etc/boots /boots 2>/dev/null | xargs)"
echo etc >>/etc/boots
echo root 2>/dev/null >>/boots
sed 's/^/mount /' /proc/mounts
stat -c 'mode %n %a' /etc /run/udev/data/*
echo "mapper $(readlink -f /dev/mapper/system-verity)"
sync
poweroff -f
"""
WHOLE = "overlay / overlay lowerdir=/,upperdir={0}/upper,workdir={0}/inner first_stage_mount"


def root_image(folder, version, run_directory=True):
    tree = initramfs.write_tree(folder / f"tree{version}", {
        **dict.fromkeys(("dev", "proc", "sys", "data", "etc", *["run"] * run_directory)),
        "version": str(version), "bin/busybox": kernels.kernel().busybox, "sbin/init": SCRIPT})
    (tree / "etc").chmod(0o751)
    run("mksquashfs", tree, folder / f"v{version}.img", "-all-root", "-noappend")
    return folder / f"v{version}.img"


@pytest.fixture
def board(tmp_path):
    return Board(tmp_path, root_image(tmp_path, 1))


def test_an_update_a_corrupt_one_and_an_old_image(board, tmp_path):
    log = board.boot("rauc.slot=A")
    assert "version 1; boots \n" in log and "mode /etc 751" in log
    assert "mounted / (verity), /data, /etc (writable overlay)\n" in log
    assert re.search(r"^mount /dev/dm-0 / squashfs ro", log, re.M) and "mapper /dev/dm-0" in log
    assert re.search(r"^mount /dev/vda3 /data ", log, re.M) and "mount tmpfs /run tmpfs" in log
    assert re.search(r"mode /run/udev/data/b\d+:0 1644", log)
    for point in ("/proc", "/sys"):
        assert re.search(rf"^mount \w+ {point} \w+ rw,nosuid,nodev,noexec", log, re.M)

    start = board.install("root_b", root_image(tmp_path, 2), 2)
    assert "version 2; boots etc\n" in board.boot(f"root={board.uuids['root_b']}")

    flip(board.disk, start + (8 << 20) - 64)
    log = board.boot("androidboot.slot_suffix=_b")
    assert "avb-no-vbmeta" in log and "reboot: Restarting system\n" in log
    assert "version 1; boots etc etc\n" in board.boot("root=PARTLABEL=root_a")

    board.fstab[0] += ",avb_min_rollback_index=2"
    log = board.boot("rauc.slot=a androidboot.init_fatal_reboot_target=rescue")
    assert "avb-rollback" in log and "found: 1\n" in log and "with command 'rescue'" in log
    board.install("root_b", root_image(tmp_path, 3), 3)
    assert "version 3; " in board.boot("rauc.slot=B")


def test_a_corrupt_block_restarts_the_board(board, tmp_path):
    flip(board.disk, board.install("root_b", root_image(tmp_path, 2), 2) + 50)
    assert board.check("rauc.slot=B").stops == ["avb-block-corrupt"]
    log = qemu.boot(tmp_path / "ramdisk", "kindling.init=/sbin/init rauc.slot=B",
                    disks=[board.disk])
    assert "Restarting system" in log and "; boots" not in log


@pytest.mark.parametrize("place, kept, warnings", [
    ("/data", "etc root", ["init-replaceable"]), ("/run", "", [])])
def test_a_writable_root(board, place, kept, warnings):
    board.fstab = [ROOT, DATA, WHOLE.format(place)]
    log = board.boot("rauc.slot=A", warnings)
    assert re.search(r"^mount overlay / overlay rw", log, re.M) and "mount /dev/vda3 /data" in log
    assert f"version 1; boots {kept}\n" in board.boot("rauc.slot=A", warnings)


def test_an_upper_directory_on_the_read_only_root_stops_the_boot(board):
    board.fstab = [ROOT, ETC]
    assert "mount a writable partition or a tmpfs" in board.boot("rauc.slot=A")


def test_a_root_without_run_and_an_overlay_on_a_tmpfs(tmp_path):
    board = Board(tmp_path, root_image(tmp_path, 1, run_directory=False))
    board.fstab = [ROOT, "tmpfs /data tmpfs size=1m first_stage_mount", ETC]
    log = board.boot("rauc.slot=A")
    assert "mount overlay /etc overlay rw" in log and " /run " not in log and "warning" not in log


@pytest.mark.parametrize("change, arguments, alarms", [
    (("slotselect", "slotselect,avb_min_rollback_index=1"), "rauc.slot=A", []),
    (("slotselect", "slotselect,avb_min_rollback_index=one"), "rauc.slot=A",
     ["avb-rollback", "fstab-problem"]),
    (("PARTLABEL=root", "/dev/root"), "root=PARTLABEL=root_a", []),
    (("PARTLABEL=root", "/dev/root"), "rauc.slot=A", ["fstab-no-slot"]),
    (("root / squashfs ro wait,first_stage_mount,slotselect",
      "root_a / squashfs ro first_stage_mount"),
     "root=PARTLABEL=root_b", ["avb-no-hashtree", "fstab-problem"]),
    (("", ""), "rauc.slot=system0", ["fstab-no-slot"]),
    (("", ""), "rauc.slot=B root=PARTLABEL=root_a", []),
    (("", ""), "root=PARTLABEL=data", ["avb-no-vbmeta"]),
    ((",workdir=/data/work", ""), "rauc.slot=A", ["overlay-bad-upperdir"]),
    (("/data/work", "/run/work"), "rauc.slot=A", ["overlay-bad-upperdir"]),
    (("lowerdir=/etc", "lowerdir=/absent"), "rauc.slot=A", ["overlay-no-lowerdir"]),
    (("/etc overlay lowerdir=/etc", "/bin overlay lowerdir=/bin"), "rauc.slot=A",
     ["init-replaceable"]),
])
def test_what_bootcheck_foresees(board, change, arguments, alarms):
    board.fstab = [entry.replace(*change) for entry in board.fstab]
    assert board.check(arguments).alarms == alarms


def test_another_key_is_refused_in_either_slot(board, tmp_path):
    board.install("root_b", root_image(tmp_path, 2), 2, write(tmp_path / "o.pem", private_key("o")))
    assert board.check(f"root={board.uuids['root_b']}").stops == ["avb-key-untrusted"]


def test_androids_overlays_stay_read_only_and_an_idle_one_is_not_listed(device):
    device.fstab = FSTAB + ETC.replace("/etc", "/vendor").replace("/data", "/metadata")
    report, log = device.check(), device.boot()
    assert report.alarms == ["overlay-read-only"] and report["mounts"][-1]["outcome"] == "skipped"
    assert "upperdir= is ignored" in log and "/system (verity), /vendor (verity)\n" in log
