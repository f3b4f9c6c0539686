"""A tree of files that tries a filesystem's reader, and two ways to list it."""
import hashlib
import os
import random
import stat

from support import initramfs
from support.tools import guest_program, run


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


def make(root):
    sizes = (0, 1, 3000, 4095, 4096, 4097, 8192, 70000, 300001, 13 << 20)
    initramfs.write_tree(root, {
        **{f"files/{size}": mixed(size, size) for size in sizes},
        **{f"texts/{size}": (b"line of text\n" * size)[:size] for size in sizes[:-1]},
        **{f"many/a-rather-long-name-{number}": b"%d" % number for number in range(500)},
        "deep/er/empty": None})
    (root / "short").symlink_to("files/1")
    (root / "long").symlink_to("files/../" * 25 + "short")
    return root
