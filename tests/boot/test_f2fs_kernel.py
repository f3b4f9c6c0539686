"""Our reader of f2fs on images that the kernel wrote: Debian's sload.f2fs cannot compress."""

from support import qemu, trees
from support.tools import run

FEATURES = "extra_attr,flexible_inline_xattr,compression"
OPTIONS = ["inline_xattr_size=80", *(f"compress_algorithm={name},compress_extension=*,"
                                     f"compress_log_size={bits}"
                                     for name, bits in (("lz4", 2), ("lzo", 4), ("zstd", 3)))]


def test_every_file_reads_as_the_kernel_wrote_it(tmp_path):
    tree = trees.make(tmp_path / "tree")
    disks = [tmp_path / f"vd{letter}" for letter in "abcd"]
    for disk in disks:
        run("truncate", "-s", "128M", disk)
        run("mkfs.f2fs", "-q", "-O", FEATURES, disk)
    qemu.run_script("set -ef\n" + "".join(
        f"mount -t f2fs -o {options} /dev/{disk.name} /mnt; cp -a /tree/. /mnt; umount /mnt\n"
        for disk, options in zip(disks, OPTIONS)),
        {"tree": tree}, modules=("f2fs", "crc32_generic"), disks=disks, persist=True)
    for disk in disks:
        assert trees.read(disk) == trees.listing(tree), disk.name
    text = (tree / "texts/300001").read_bytes()[:4096]
    plain, *compressed = (disk.read_bytes().count(text) for disk in disks)
    assert max(compressed) < plain / 2
