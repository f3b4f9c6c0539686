"""bootcheck on kernels and their modules."""

import gzip

import pytest

from bootcheck_inputs import INIT, ramdisk, toy_kernel
from support import initramfs, kernels
from support.bootcheck import check, write
from support.device import FSTAB, MIB
from support.tools import binary, run

MODULES = "lib/modules/"


def with_another_crc(module, symbol):
    data = bytearray(module.read_bytes())
    name = symbol.encode().ljust(40, b"\0")
    data[data.index(name) - (8 if data[4] == 2 else 4)] ^= 1
    return bytes(data)


@pytest.mark.parametrize("name, packer", [
    ("x86_64", None), ("x86_64-6.12", None), ("armhf", None), ("aarch64", None),
    ("aarch64", "gzip -1"), ("aarch64", "lz4 -l"),
])
def test_debian_kernels_against_their_modules(tmp_path, name, packer):
    kernel = kernels.kernel(name)
    image = kernel.vmlinuz
    if packer:
        image = write(tmp_path / "packed", run(*packer.split(), "-c", image, text=False).stdout)
    files = initramfs.android_modules(kernel, ["virtio_blk", "dm-verity"])
    verity = next(path for path in files if "dm-verity.ko" in path)
    vermagic = run("modinfo", "-F", "vermagic", files[verity]).stdout.rstrip("\n")
    if verity.endswith(".xz"):
        files[verity] = write(tmp_path / "v.ko", run("xz", "-dc", files[verity], text=False).stdout)
    files[verity] = with_another_crc(files[verity], "crypto_destroy_tfm")
    report = check(image, ramdisk(tmp_path, files))
    assert report["kernel"]["release"] == kernel.release
    assert report["kernel"]["vermagic"] == vermagic
    assert report["kernel"]["arch"] == kernel.arch and report["kernel"]["symbols"] > 9000
    assert report["modules"][-1] == "dm_bufio"
    assert "another version: crypto_destroy_tfm;" in report.text("module-wrong-kernel")


@pytest.mark.parametrize("odd", ["virtio_ring.ko", "ext4.ko"])
def test_modules_against_each_other(device, odd):
    files = device.ramdisk_files()
    files[MODULES + odd] = with_another_crc(files[MODULES + odd], "module_layout")
    report = check(ramdisk(device.folder, files))
    assert report.stops == ["module-wrong-kernel"] and odd in report.text("module-wrong-kernel")


def test_another_first_stage_loads_no_compressed_module(device):
    files = device.ramdisk_files()
    files[MODULES + "erofs.ko"] = gzip.compress(files[MODULES + "erofs.ko"].read_bytes(), 1)
    assert not check(ramdisk(device.folder, files)).alarms
    report = check(ramdisk(device.folder, {**files, "init": device.kernel.busybox}))
    assert report.stops == ["module-compressed"] and "erofs.ko" in report.text(report.stops[0])


def test_init_against_the_modules(device):
    files = {**device.ramdisk_files(), "init": binary("first-stage-init", "aarch64")}
    assert check(ramdisk(device.folder, files)).stops == ["init-wrong-arch"]


def test_damaged_modules_are_not_unpacked_without_end(tmp_path):
    names = [f"m{number}.ko" for number in range(20)]
    files = {**INIT, "fstab.a": FSTAB, MODULES + "modules.load": "\n".join(names),
             MODULES + "modules.dep": "".join(f"{name}:\n" for name in names),
             **{MODULES + name: gzip.compress(bytes(MIB))[:-20] for name in names}}
    given = write(tmp_path / "cmdline", "androidboot.hardware=a androidboot.first_stage_console=2 "
                  "androidboot.verifiedbootstate=orange")
    report = check("--cmdline", given, ramdisk(tmp_path, files))
    assert "m1.ko" in report.text("module-invalid") and "m19.ko" in report.text("files-unreadable")


def test_unlisted_dependency_with_no_kernel(device):
    files = device.ramdisk_files()
    files[MODULES + "modules.dep"] = files[MODULES + "modules.dep"].replace(" jbd2.ko", "")
    report = check(ramdisk(device.folder, files))
    assert report.stops == ["module-unresolved-symbol"] and "jbd2_" in report.text(report.stops[0])


def test_driver_that_is_shipped_but_not_listed(device):
    files = device.ramdisk_files()
    files[MODULES + "modules.load"] = files[MODULES + "modules.load"].replace("erofs.ko\n", "")
    assert set(check(ramdisk(device.folder, files)).stops) == {"filesystem-no-driver"}


WHOLE_CONFIG = "RD_GZIP EXT4_FS EROFS_FS BLK_DEV_DM DM_VERITY DM_VERITY_FEC"


@pytest.mark.parametrize("option, fault", [
    (None, None), ("RD_GZIP", "ramdisk-no-decompressor"), ("EROFS_FS", "filesystem-no-driver"),
    ("BLK_DEV_DM", "kernel-no-driver"), ("DM_VERITY", "kernel-no-driver"),
    ("DM_VERITY_FEC", "kernel-no-driver"),
])
def test_embedded_configuration(device, option, fault):
    device.add_tree(device.filesystem("vendor", {"a": ""}), fec=True)
    device.make_super()
    device.sign()
    config = " ".join(word for word in WHOLE_CONFIG.split() if word != option)
    files = gzip.compress(initramfs.archive({**INIT, "fstab.test": FSTAB}))
    report = check(toy_kernel(device.folder, config), write(device.folder / "ramdisk.gz", files),
                   device.make_disk())
    assert report["kernel"]["config"] and set(report.alarms) == ({fault} if fault else set())
    assert not fault or f"CONFIG_{option}=y" in report.text(fault)


def test_module_that_is_listed_but_built_in(tmp_path):
    files = {**INIT, MODULES + "modules.load": "loop.ko\n", "fstab.a": "",
             "system/bin/init": "#!/init"}
    image = ramdisk(tmp_path, files)
    assert "module-missing" in check(toy_kernel(tmp_path), image).alarms
    built_in = toy_kernel(tmp_path, more=b"loop.max_part\0")
    assert "module-missing" not in check(built_in, image).alarms
