"""Our readers of filesystems, judged by the tree that each image was made from."""

import hashlib
import os
import random
import stat

import pytest

from support import initramfs
from support.tools import guest_program, run

F2FS = "truncate -s 128M image && mkfs.f2fs -q {} image && sload.f2fs {} -f tree image"
COMPRESSED_F2FS = "-O extra_attr,compression"
MAKERS = {
    "ext4": "mkfs.ext4 -q -d tree image 64M",
    "erofs": "mkfs.erofs image tree",
    "erofs-chunks": "mkfs.erofs --chunksize=8192 image tree",
    "erofs-lz4": "mkfs.erofs -zlz4 image tree",
    "erofs-full-indexes": "mkfs.erofs -zlz4hc -Elegacy-compress image tree",
    "erofs-big-clusters": "mkfs.erofs -zlz4hc -C65536 image tree",
    "erofs-inline-ends": "mkfs.erofs -zlz4 -C16384 -Eztailpacking image tree",
    "erofs-extended": "mkfs.erofs -zlz4 -Eforce-inode-extended,ztailpacking image tree",
    "f2fs": F2FS.format("", ""),
    "f2fs-android": F2FS.format("-g android -O extra_attr,flexible_inline_xattr", ""),
    "f2fs-lz4": F2FS.format(COMPRESSED_F2FS, "-c -a lz4 -L 2"),
    "f2fs-lzo": F2FS.format(COMPRESSED_F2FS, "-c -a lzo -L 4"),
    **{f"squashfs-{name}": f"mksquashfs tree image -comp {name}"
       for name in ("gzip", "xz", "lz4", "zstd")},
}


def mixed(seed, size):
    """Runs of text, noise and zeros, so that clusters of every kind follow each other."""
    chance, data = random.Random(seed), b""
    while len(data) < size:
        length = chance.choice((100, 5000, 70000))
        data += chance.choice((chance.randbytes(length), bytes(length),
                               b"%d " % chance.randrange(1000) * length))
    return data[:size]


def listing(tree):
    def detail(path):
        if path.is_symlink():
            return os.readlink(path)
        return "" if path.is_dir() else hashlib.sha256(path.read_bytes()).hexdigest()

    return {f"/{path.relative_to(tree)} {stat.S_IFMT(path.lstat().st_mode):o} {detail(path)}"
            for path in tree.rglob("*")}


def read(image):
    rows = (line.split(" ") for line in run(guest_program("fs_list"), image).stdout.splitlines())
    return {f"{path} {stat.S_IFMT(int(mode, 8)):o} {detail}" for path, mode, detail in rows
            if path != "/lost+found"}


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    root = tmp_path_factory.mktemp("fs") / "tree"
    sizes = (0, 1, 3000, 4095, 4096, 4097, 8192, 70000, 300001, 13 << 20)
    initramfs.write_tree(root, {
        **{f"files/{size}": mixed(size, size) for size in sizes},
        **{f"texts/{size}": (b"line of text\n" * size)[:size] for size in sizes[:-1]},
        **{f"many/a-rather-long-name-{number}": b"%d" % number for number in range(500)},
        "deep/er/empty": None})
    (root / "short").symlink_to("files/1")
    (root / "long").symlink_to("./" * 100 + "short")
    return root


@pytest.mark.parametrize("kind", MAKERS)
def test_every_file_reads_as_it_was_put_in(kind, tree, tmp_path):
    (tmp_path / "tree").symlink_to(tree)
    run("sh", "-c", MAKERS[kind].replace(" tree", " tree/"), cwd=tmp_path, status=None)
    assert read(tmp_path / "image") == listing(tree)


def test_an_unknown_compression_is_named(tree, tmp_path):
    run("mksquashfs", tree / "texts", tmp_path / "image", "-comp", "lzo")
    assert "cannot read squashfs with lzo" in run(
        guest_program("fs_list"), tmp_path / "image", status=1).stderr
