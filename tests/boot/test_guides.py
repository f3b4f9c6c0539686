"""The guides' commands and the demo work, with nothing but the unpacked Debian package."""

import re
import shutil
import subprocess

import pytest

from support import initramfs, package, qemu
from support.device import Device
from support.tools import kindling, run

CLEAN_CHECK = re.compile("^0 warnings, .*no fault found$", re.M)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    return package.unpacked_deb(tmp_path_factory.mktemp("deb"))[1]


@pytest.fixture
def environment(prefix, tmp_path):
    return package.user_environment(prefix, tmp_path)


@pytest.fixture
def follow(prefix, environment, tmp_path):
    """Runs a guide's `sh` blocks in one shell, and returns what they printed."""
    def run_guide(name):
        text = (prefix / f"share/doc/kindling/docs/guide-{name}.md").read_text()
        script = "".join(re.findall(r"^```sh\n(.*?)^```$", text, re.M | re.S))
        return run("sh", "-exc", script, cwd=tmp_path, env=environment).stdout
    return run_guide


def ramdisk_of(image):
    """What a bootloader would load."""
    kindling("ramdisk", "unpack", "--raw", image, image.parent / "loaded")
    return image.parent / "loaded/ramdisk.bin"


def save_stock_images(device, folder):
    """The device as it is sold, with an /init that boots nothing."""
    device.ramdisk["init"] = device.kernel.busybox
    ramdisk, boot = device.folder / "ramdisk.lz4", device.folder / "boot.img"
    ramdisk.write_bytes(run("lz4", "-l", input=initramfs.archive(device.ramdisk_files()),
                            text=False).stdout)
    kindling("ramdisk", "mkbootimg", "--header_version", 4, "--kernel", device.kernel.vmlinuz,
             "--ramdisk", ramdisk, "--output", boot)
    kindling("avb", "add_hash_footer", "--image", boot, "--partition_name", "boot",
             "--partition_size", "24M")
    device.sign(top=(device.vendor, boot))
    initramfs.write_tree(folder, {"cmdline.txt": device.cmdline + "\n"})
    for name in ("boot", "vbmeta", "vbmeta_system", "super"):
        shutil.copy(device.folder / f"{name}.img", folder)


def test_boot_img(follow, tmp_path):
    device, new = Device(tmp_path / "device"), tmp_path / "new"
    save_stock_images(device, tmp_path / "stock")
    assert CLEAN_CHECK.search(follow("boot-img"))

    for name in ("boot.img", "vbmeta.img"):
        shutil.copy(new / name, device.folder)
    kindling("avb", "verify_image", "--image", device.folder / "vbmeta.img",
             "--key", new / "key.avbpubkey", "--follow_chain_partitions")
    device.measure()
    assert (new / "cmdline.txt").read_text().split() == device.cmdline.split()
    log = device.boot(initrd=ramdisk_of(new / "boot.img"))
    assert log.reached and "init: Kindling" in log
    assert {"system-verity", "vendor-verity"} <= log.tables.keys()


def test_init_argument(follow, tmp_path):
    follow("init-argument")
    device = Device(tmp_path / "device")
    # The kernel hands root= to the initramfs only in /proc/cmdline.
    distribution = qemu.SCRIPT_INIT.format(devtmpfs="mount -t devtmpfs dev /dev",
                                           modules="$(cat /order)").replace("sh /script", """
        for word in $(cat /proc/cmdline); do case $word in root=* | init=*) export $word; esac; done
        mount -t ext4 -o ro $root /mnt
        for place in dev proc sys; do mount --move /$place /mnt/$place; done
        exec switch_root /mnt $init""")
    modules = (*qemu.DISK_MODULES, "ext4")
    order = " ".join(file.name for file in device.kernel.module_files(*modules))
    initrd = qemu.script_ramdisk("", {"init": distribution, "order": order}, modules=modules)
    log = device.boot((tmp_path / "arguments.txt").read_text().strip(), initrd,
                      disks=[device.make_disk(), tmp_path / "root.img"])
    assert log.reached and {"system-verity", "vendor-verity"} <= log.tables.keys()


def test_recovery(follow, tmp_path):
    assert CLEAN_CHECK.search(follow("recovery"))
    log = Device(tmp_path / "device").boot(initrd=ramdisk_of(tmp_path / "recovery.img"))
    assert "recovery boot" in log and re.search("recovery: found .*misc super", log)
    assert "Power down" in log and not re.search("init: (error|warning)", log)


def test_embedded_linux(follow):
    log = follow("embedded-linux")
    assert CLEAN_CHECK.search(log) and "Power down" in log
    assert "/dev/dm-0 / erofs ro" in log
    assert re.findall(r"version \d|\d /etc/boots|slot . will not boot", log) == [
        "version 1", "1 /etc/boots", "version 2", "2 /etc/boots", "slot A will not boot"]
    assert log.count("[avb-rollback]") == 2


def test_installed_demo(environment, tmp_path):
    with subprocess.Popen(["timeout", "600", "kindling-demo", "shell"], cwd=tmp_path,
                          env=environment, text=True, errors="replace", bufsize=1,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as demo:
        assert any("exit powers it off" in line for line in demo.stdout)
        output, _ = demo.communicate("echo state=$(getprop ro.boot.verifiedbootstate); "
                                     "cat /sys/block/dm-*/dm/name; exit\n")
    assert "state=green" in output and "system-verity" in output and demo.returncode == 0
