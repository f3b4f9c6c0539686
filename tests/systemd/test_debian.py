"""Debian with systemd on a signed squashfs. It downloads a system, so CI does not run it."""

import io
import re
import tarfile
from pathlib import Path

from support.board import Board
from support.tools import BUILD, run

SYSTEM = BUILD / "cache/debian-systemd.tar"
UNIT = """[Service]
ExecStart=/bin/sh /report
StandardOutput=tty
"""
REPORT = """
echo "state $(systemctl is-system-running --wait)"
echo "boots $(cat /etc/boots)"
echo once >>/etc/boots
echo "mapper $(readlink -f /dev/mapper/system-verity)"
echo "device $(systemctl is-active dev-dm\\\\x2d0.device)"
systemctl list-units --no-legend --plain --state=failed,activating | sed 's/^/unsettled /'
udevadm info /dev/dm-0 | sed 's/^/udev /'
systemctl poweroff
"""
FILES = {"report": REPORT, "etc/systemd/system/report.service": UNIT, "etc/machine-id": "",
         "etc/systemd/system/multi-user.target.d/report.conf": "[Unit]\nWants=report.service\n"}


def download():
    sources = [path for pattern in ("sources.list", "sources.list.d/*")
               for path in Path("/etc/apt").glob(pattern)]
    partial = SYSTEM.with_suffix(".new.tar")
    run("mmdebstrap", "--variant=essential", "--include=systemd-sysv,udev,dmsetup,dbus",
        "--architectures=amd64", "bookworm", partial, *sources, timeout=1800)
    partial.rename(SYSTEM)


def make_root(folder, dmsetup):
    with tarfile.open(SYSTEM) as old, tarfile.open(folder / "root.tar", "w") as new:
        listed = old.extractfile("./var/lib/dpkg/info/dmsetup.list").read().decode().split()
        for entry in old:
            name = entry.name[1:]
            if name[1:] not in FILES and (dmsetup or entry.isdir() or name.count("/") == 1
                                          or not {name, name.removeprefix("/usr")} & {*listed}):
                new.addfile(entry, old.extractfile(entry) if entry.isfile() else None)
        for name, text in {**FILES, "data": None}.items():
            entry = tarfile.TarInfo(f"./{name}")
            entry.type = tarfile.DIRTYPE if text is None else entry.type
            entry.size = len(text or "")
            new.addfile(entry, io.BytesIO((text or "").encode()))
    with open(folder / "root.tar") as archive:
        run("sqfstar", "-comp", "lz4", folder / "root.img", stdin=archive)
    return folder / "root.img"


def test_it_runs_and_keeps_etc_with_and_without_dmsetup(tmp_path_factory):
    if not SYSTEM.exists():
        download()
    for dmsetup in (True, False):
        folder = tmp_path_factory.mktemp("debian")
        board = Board(folder, make_root(folder, dmsetup), "256M")
        board.fstab.append("overlay /var overlay lowerdir=/var,upperdir=/data/var,"
                           "workdir=/data/var-work first_stage_mount")
        board.fstab.append("tmpfs /tmp tmpfs nosuid,nodev first_stage_mount")
        for boots in ("", "once"):
            log = board.boot("rauc.slot=A quiet systemd.show_status=no", ["init-replaceable"])
            assert "state running" in log and f"boots {boots}\n" in log
            assert "mapper /dev/dm-0" in log and "device active" in log
            assert not re.search("unsettled|SYSTEMD_READY=0|DM_UDEV_DISABLE", log)
            assert ("DM_NAME=system-verity" in log) == dmsetup
