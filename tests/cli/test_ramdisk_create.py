"""ramdisk create, judged by kmod and GNU cpio."""

import os
import re
import shutil
from pathlib import Path

import pytest
from support import initramfs, kernels, newc, tools

FSTAB = "system /system erofs ro wait,logical,first_stage_mount\n"


@pytest.fixture(autouse=True)
def inputs(in_scratch):
    Path("fstab").write_text(FSTAB)


def create(*argv, **options):
    return tools.kindling("ramdisk", "create", "--fstab", "fstab", "--compression", "none",
                          "-o", "out", *argv, **options)


def extract():
    os.mkdir("root")
    tools.run("cpio", "-i", input=Path("out").read_bytes(), text=False, cwd="root")
    return Path("root")


@pytest.mark.parametrize("name", ["x86_64", "x86_64-6.12"])
def test_modules_are_the_closure_that_kmod_finds(name):
    kernel, names = kernels.kernel(name), ("virtio_blk", "dm-verity", "ext4", "binfmt_script")
    create("--only-named", "--modules", kernel.modules, *names)
    folder = extract() / "lib/modules"
    wanted = {file.name.removesuffix(".xz"): file for file in kernel.module_files(*names)}
    assert sorted(file.name for file in folder.glob("*.ko*")) == sorted(wanted)
    for packed, source in wanted.items():
        compression = "xz" if source.suffix == ".xz" else "none"
        assert (folder / packed).read_bytes() == newc.decompress(compression, source.read_bytes())
    assert (folder / "modules.load").read_text() == "virtio_blk.ko\ndm-verity.ko\next4.ko\n"
    plan = tools.kindling("modload", "--dir", folder, "--dry-run", *names[:3]).stdout.split()
    assert sorted(Path(path).name for path in plan) == sorted(wanted)


def test_a_flat_android_directory_and_a_list_will_do():
    kernel = kernels.kernel()
    files = initramfs.android_modules(kernel, ["dm-verity"], "flat")
    files["flat/modules.dep"] = "".join(
        " ".join(f"/vendor/lib/modules/{word}" for word in line.split()) + "\n"
        for line in files["flat/modules.dep"].splitlines())
    initramfs.write_tree(Path("."), {**files, "flat/modules.options": "options dm_mod major=9\n"})
    create("--modules", "flat", "--list", "flat/modules.load")
    folder = extract() / "lib/modules"
    assert {file.name for file in folder.glob("*.ko")} == {
        file.name for file in kernel.module_files("dm-verity")}
    assert (folder / "modules.options").read_text() == "options dm_mod major=9\n"
    os.remove("flat/dm-mod.ko")
    refused = create("--modules", "flat", "dm_verity", status=1)
    assert "dm_verity, which needs" in refused.stderr and "dm_mod" in refused.stderr


def test_init_fstab_mount_points_and_added_files():
    initramfs.write_tree(Path("."), {"keys/a.avbpubkey": "key", "first_stage.sh": "#!/bin/sh"})
    create("--add", "keys:/avb/keys", "--add", "first_stage.sh:/", "--second-stage")
    files, root = newc.listing(Path("out").read_bytes()), extract()
    assert (root / "init").read_bytes() == tools.binary("first-stage-init").read_bytes()
    assert (root / "system/bin/init").read_bytes() == tools.binary("second-stage-init").read_bytes()
    assert (root / "fstab.kindling").read_text() == FSTAB
    assert (root / "avb/keys/a.avbpubkey").read_text() == "key"
    assert files["first_stage.sh"][0] == "-rwxr-xr-x" and files["init"][0] == "-rwxr-x---"
    for name in "dev proc sys mnt metadata debug_ramdisk second_stage_resources system".split():
        assert files[name][0] == "drwxr-xr-x"


@pytest.mark.parametrize("compression", newc.COMPRESSORS)
def test_output_is_reproducible_in_each_compression(compression):
    shutil.copy("fstab", "fstab.board")
    flags = ("--fstab", "fstab.board", "--add", "fstab:/copy", "--compression", compression)
    create(*flags)
    first = Path("out").read_bytes()
    os.utime("fstab", (1, 1))
    os.chmod("fstab", 0o600)
    create(*flags)
    assert Path("out").read_bytes() == first
    assert newc.contents(newc.decompress(compression, first), "fstab.board") == FSTAB.encode()


@pytest.mark.parametrize("flags, status, message", [
    ("--modules {modules} no_such_module", 1, "no_such_module"),
    ("--modules . ext4", 1, "has no modules.dep"),
    ("ext4", 2, "--modules"),
    ("--fstab broken", 1, "broken:2"),
    ("--add fstab:/../x", 1, "no path for a file"),
    ("--add fstab:/dev", 1, "both a directory and a file"),
    ("--add fstab", 2, "SOURCE:/PATH"),
    ("--compression rar", 2, "rar"),
    ("--kernel {arm.image} --init {init}", 1, "aarch64"),
    ("--modules {arm.modules} --init {init} dm-mod", 1, "aarch64"),
    ("--kernel {arm.image} --modules {modules} dm-mod", 1, "dm-mod.ko does not suit"),
])
def test_refusals(flags, status, message):
    Path("broken").write_text(FSTAB + "vendor /vendor\n")
    words = flags.format(modules=kernels.kernel().modules, arm=kernels.kernel("aarch64"),
                         init=tools.binary("first-stage-init")).split()
    assert message in create(*words, status=status).stderr
    assert not os.path.exists("out")


@pytest.mark.parametrize("arch", ["x86_64", "aarch64", "armhf"])
def test_debians_kernels_are_told_apart(arch):
    tools.kindling("ramdisk", "mkbootimg", "--kernel", kernels.kernel(arch).vmlinuz, "-o", "b")
    assert f"arch {arch}\n" in tools.kindling("ramdisk", "info", "b").stdout


def test_the_modules_that_the_fstab_implies(tmp_path):
    Path("fstab").write_text("PARTLABEL=a / squashfs ro first_stage_mount,avb_keys=/key\n"
                             "o /etc overlay lowerdir=/etc first_stage_mount\n"
                             "PARTLABEL=b /late btrfs ro wait\n")
    for flags, wanted in (((), {"squashfs", "overlay", "dm-verity", "sha512_generic"}),
                          (("--only-named",), set())):
        create("--modules", kernels.kernel().root, "virtio_blk", *flags)
        listing = tools.kindling("ramdisk", "info", "--list", "out").stdout
        listed = re.findall(r"([\w-]+)\.ko", listing)
        assert {"squashfs", "overlay", "dm-verity", "sha512_generic", "btrfs"} & {*listed} == wanted
