"""Our readers of filesystems, judged by the tree that each image was made from."""

import pytest

from support import trees
from support.tools import guest_program, run

MAKERS = {
    "ext4": "mkfs.ext4 -q -d tree image 64M",
    "erofs": "mkfs.erofs image tree",
    "erofs-chunks": "mkfs.erofs --chunksize=8192 image tree",
    "erofs-lz4": "mkfs.erofs -zlz4 image tree",
    "erofs-full-indexes": "mkfs.erofs -zlz4hc -Elegacy-compress image tree",
    "erofs-big-clusters": "mkfs.erofs -zlz4hc -C65536 image tree",
    "erofs-inline-ends": "mkfs.erofs -zlz4 -C16384 -Eztailpacking image tree",
    "erofs-extended": "mkfs.erofs -zlz4 -Eforce-inode-extended,ztailpacking image tree",
    "f2fs": "truncate -s 128M image && mkfs.f2fs -q image && sload.f2fs -f tree image",
    **{f"squashfs-{name}": f"mksquashfs tree image -comp {name}"
       for name in ("gzip", "xz", "lz4", "zstd")},
}


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    return trees.make(tmp_path_factory.mktemp("fs") / "tree")


@pytest.mark.parametrize("kind", MAKERS)
def test_every_file_reads_as_it_was_put_in(kind, tree, tmp_path):
    (tmp_path / "tree").symlink_to(tree)
    run("sh", "-c", MAKERS[kind].replace(" tree", " tree/"), cwd=tmp_path, status=None)
    assert trees.read(tmp_path / "image") == trees.listing(tree)


def test_an_unknown_compression_is_named(tree, tmp_path):
    run("mksquashfs", tree / "texts", tmp_path / "image", "-comp", "lzo")
    assert "cannot read squashfs with lzo" in run(
        guest_program("fs_list"), tmp_path / "image", status=1).stderr
