"""Filesystem images whose SELinux labels follow from a firmware's file_contexts."""

import os
import re
import tempfile

import selinux

from support.tools import run

# The rules for a flattened APEX name it in /system/apex, and without the VNDK's version.
FLATTENED_APEX = re.compile(r"^(?:/system|/system_ext|/product)+/apex/(com\.android\.vndk)?"
                            r"(?(1)\.\w+)")


class Labels:
    """libselinux's choice among the rules of some file_contexts."""

    def __init__(self, rules):
        with tempfile.NamedTemporaryFile("w", errors="surrogateescape") as file:
            file.write(rules)
            file.flush()
            option = selinux.selinux_opt()
            option.type, option.value = selinux.SELABEL_OPT_PATH, file.name
            self.handle = selinux.selabel_open(selinux.SELABEL_CTX_FILE, option, 1)

    @classmethod
    def of(cls, firmware):
        return cls("\n".join(map(firmware.text, firmware.selinux_files("file_contexts"))))

    def get(self, name, mode, default=None):
        name = FLATTENED_APEX.sub(r"/system/apex/\1", name)
        try:
            return selinux.selabel_lookup_raw(self.handle, name, mode)[1]
        except OSError:
            return default

    def rules_within(self, tree, mount_point, skip):
        """Rules for a tree as a root, since mkfs.erofs cannot be told where it is mounted."""
        def walk(path, name, inherited):
            mode = path.lstat().st_mode
            label = self.get(mount_point + name or "/", mode, inherited)
            if label != inherited:
                yield f"{re.sub(r'[^A-Za-z0-9/]', escape, name)}(/.*)? {label}\n"
            if path.is_dir() and not path.is_symlink() and name[1:] not in skip:
                for child in sorted(os.listdir(path)):
                    yield from walk(path / child, f"{name}/{child}", label)

        return "".join(walk(tree, "", None)).replace("(/.*)? ", "/.* ", 1)


def escape(match):
    return "".join(f"\\x{byte:02x}" for byte in os.fsencode(match[0]))


def make_erofs(image, tree, labels, mount_point="", skip=()):
    """Pack a tree. The directories in `skip` stay empty."""
    contexts = image.with_suffix(".contexts")
    contexts.write_text(labels.rules_within(tree, mount_point, skip))
    run("mkfs.erofs", "--quiet", "--all-root", f"--file-contexts={contexts}",
        *(f"--exclude-regex=^{name}/." for name in skip), image, tree)
    return image


def make_ext4(image, tree, labels):
    """Pack a small tree, for an apexd that knows no erofs."""
    paths = [tree, *tree.rglob("*")]
    blocks = 1024 + sum(path.lstat().st_size // 4096 + 2 for path in paths)
    image.unlink(missing_ok=True)
    run("mkfs.ext4", "-q", "-b", 4096, "-O", "^has_journal", "-d", tree, image, blocks)
    names = {f"/{path.relative_to(tree)}".removesuffix("."): path for path in paths}
    run("debugfs", "-w", "-f", "-", image, input="".join(
        f'ea_set "{name}" security.selinux {labels.get(name, path.lstat().st_mode)}\n'
        for name, path in names.items()))
    return image
