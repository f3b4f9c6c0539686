"""Trees of files for guests, and ramdisks packed from them without Kindling's tools."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from support.tools import run


@dataclass
class Link:
    target: str


def write_tree(root, files):
    """Fill a directory from {path: value}.

    A value is text, bytes, a Path to copy (file or directory), a Link, or None for an empty
    directory.
    Text that starts with "#!" is executable.
    """
    root.mkdir(parents=True, exist_ok=True)
    for name, value in files.items():
        path = root / name.lstrip("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        if value is None:
            path.mkdir(exist_ok=True)
        elif isinstance(value, Link):
            path.symlink_to(value.target)
        elif isinstance(value, Path) and value.is_dir():
            shutil.copytree(value, path, symlinks=True, dirs_exist_ok=True)
        elif isinstance(value, Path):
            shutil.copyfile(value, path)
            path.chmod(value.stat().st_mode & 0o755 | 0o200)
        else:
            data = value.encode() if isinstance(value, str) else value
            path.write_bytes(data)
            path.chmod(0o755 if data.startswith(b"#!") else 0o644)
    return root


def pack(root):
    """A directory as an uncompressed newc archive, by GNU cpio."""
    command = "find . -print0 | sort -z | cpio -0 -o -H newc -R 0:0 --quiet"
    return run("sh", "-c", command, cwd=root, text=False).stdout


def archive(files):
    with tempfile.TemporaryDirectory() as scratch:
        return pack(write_tree(Path(scratch, "root"), files))


def android_modules(kernel, names, folder="lib/modules"):
    """Files for a flat Android module directory that loads `names`, with depmod's indexes."""
    files = {file.name: file for file in kernel.module_files(*names)}
    with tempfile.TemporaryDirectory() as scratch:
        flat = write_tree(Path(scratch, "lib/modules", kernel.release), files)
        run("depmod", "-b", scratch, kernel.release)
        for index in ("modules.dep", "modules.softdep", "modules.alias"):
            files[index] = (flat / index).read_text()
    present = {name.split(".")[0].replace("-", "_"): name for name in files}
    listed = [present.get(name.replace("-", "_")) for name in names]
    files["modules.load"] = "".join(f"{name}\n" for name in listed if name)
    return {f"{folder}/{name}": value for name, value in files.items()}
