"""Copies a firmware dump into one root, and puts back what unpacking lost."""

import os
import re
import shutil
from pathlib import Path

PARTITIONS = ("system_ext", "product", "vendor", "odm", "vendor_dlkm", "odm_dlkm", "system_dlkm")
# What a vendor's dump gives to a generic system image.
VENDOR_PARTITIONS = ("vendor", "odm", "vendor_dlkm", "odm_dlkm")
# Only the framework reads these, and it does not run.
NOT_COPIED = shutil.ignore_patterns("app", "priv-app", "fonts", "overlay", "oat", "*.apk")
DIRECTORIES = ("acct apex cache config data data_mirror debug_ramdisk dev linkerconfig metadata "
               "mnt odm oem proc storage sys vendor").split()
# Not every release has these. Its file_contexts tells.
NEWER_DIRECTORIES = ("bootstrap-apex", "second_stage_resources", "tmp", "postinstall")
LINK_TEXT = re.compile(rb"[\w@+./-]{1,255}")


class Unusable(Exception):
    """The dump cannot be tried, for the reason given."""


def is_text_link(path):
    """Whether a file is a symbolic link that the unpacking tool saved as its target's name."""
    if path.stat().st_size > 255 or not LINK_TEXT.fullmatch(text := path.read_bytes()):
        return False
    target = text.decode()
    return target != path.name and (target[0] == "/" or os.path.lexists(path.parent / target))


def copy_tree(source, target):
    """Copy files, with the modes of a built image, and make links of those saved as text."""
    def copy(old, new):
        if is_text_link(Path(old)):
            return os.symlink(Path(old).read_text(), new)
        shutil.copyfile(old, new)
        os.chmod(new, 0o755 if re.search(r"/x?bin/", new) else 0o644)

    def ignore(directory, names):
        return NOT_COPIED(directory, names) if "/etc" not in directory[len(str(source)):] else ()

    if target.is_symlink():
        target.unlink()
    shutil.copytree(source, target, symlinks=True, copy_function=copy, ignore=ignore,
                    dirs_exist_ok=True)
    for directory, _, _ in os.walk(target):
        os.chmod(directory, 0o755)


def read_properties(path):
    text = path.read_text(errors="replace") if path.is_file() else ""
    return {name: value.strip() for name, value in re.findall(r"^([\w.-]+)=(.*)", text, re.M)}


class Firmware:
    """A device's files under `root`, as they are mounted. `edits` says what was changed."""

    def __init__(self, root):
        self.root, self.partitions, self.edits = root, [], []

    def path(self, name):
        """Where a path of the device is, with links followed inside the root."""
        here, rest, hops = self.root, name.split("/"), 0
        while rest:
            part = rest.pop(0)
            if part == "..":
                here = here.parent if here != self.root else here
            elif (here / part).is_symlink() and (hops := hops + 1) < 40:
                target = os.readlink(here / part)
                rest = target.split("/") + rest
                here = self.root if target.startswith("/") else here
            else:
                here = here / part
        return here

    def name(self, path):
        return "/" + str(path.relative_to(self.root))

    def glob(self, *patterns):
        """The regular files that match, each once."""
        found = (path for pattern in patterns for path in self.root.glob(pattern))
        return sorted({path for path in found if path.is_file() and path.resolve() == path})

    def write(self, name, data, mode=0o644):
        path = self.path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_bytes(data.encode(errors="surrogateescape") if isinstance(data, str) else data)
        path.chmod(mode)

    def text(self, name):
        path = self.path(name)
        return path.read_text(errors="surrogateescape") if path.is_file() else ""

    def append(self, name, text):
        self.write(name, f"{self.text(name)}\n{text}")

    def link(self, name, target):
        directory, _, last = name.rpartition("/")
        path = self.path(directory) / last
        if not os.path.lexists(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.symlink_to(target)

    @property
    def properties(self):
        files = ("/prop.default", "/system/build.prop", "/vendor/default.prop",
                 "/vendor/build.prop", "/odm/etc/build.prop", "/product/etc/build.prop")
        return {name: value for file in files
                for name, value in read_properties(self.path(file)).items()}

    @property
    def sdk(self):
        return int(self.properties.get("ro.build.version.sdk", 0))

    @property
    def uses_apexd(self):
        return self.sdk >= 35 or self.properties.get("ro.apex.updatable") == "true"

    @property
    def is_recovery(self):
        return self.path("/system/bin/recovery").exists()

    @property
    def main_script(self):
        script = "/system/etc/init/hw/init.rc"
        return script if self.path(script).exists() else "/init.rc"

    def selinux_files(self, kind):
        """Each partition's file_contexts, for example, in the order in which init reads them."""
        names = [f"/system/etc/selinux/plat_{kind}",
                 *(f"/{partition}/etc/selinux/{partition}_{kind}"
                   for partition in ("system_ext", "product", "vendor", "odm"))]
        names = [f"/{Path(name).name}" if self.is_recovery else name for name in names]
        return [name for name in names if self.path(name).is_file()]


def system_root(dump):
    """The dump's system image, and where in the root it belongs."""
    for source, target in ((dump / "system", ""), (dump, ""), (dump / "system", "system")):
        if (source / ("bin/init" if target else "system/bin/init")).is_file():
            return source, target
    raise Unusable(f"{dump} has no system/bin/init or system/system/bin/init")


def restore_skeleton(firmware):
    """Make the empty directories and the links to directories, which a dump lacks."""
    contexts = "".join(map(firmware.text, firmware.selinux_files("file_contexts")))
    newer = (name for name in NEWER_DIRECTORIES if re.search(rf"^/{name}[\s(]", contexts, re.M))
    for name in ("system_ext", "product"):
        if name in firmware.partitions:
            firmware.link(f"system/{name}", f"/{name}")
        else:
            firmware.link(name, f"/system/{name}")
    for name, target in (("bin", "/system/bin"), ("etc", "/system/etc"),
                         ("system/vendor", "/vendor")):
        firmware.link(name, target)
    for partition in ("odm", "vendor_dlkm", "odm_dlkm"):
        for inner in firmware.root.glob(f"vendor/{partition}/*"):
            if partition not in firmware.partitions and not inner.is_symlink():
                firmware.link(f"{partition}/{inner.name}", firmware.name(inner))
    for name in (*DIRECTORIES, *newer, *["tmp"] * firmware.is_recovery):
        if not os.path.lexists(firmware.root / name):
            (firmware.root / name).mkdir()


def stage(root, dump, vendor=None):
    """Copy a dump to `root`. `vendor` is another dump, whose vendor partitions are taken."""
    firmware = Firmware(root)
    source, target = system_root(dump)
    copy_tree(source, root / target)
    for name in PARTITIONS if source != dump else ():
        source = (vendor if vendor and name in VENDOR_PARTITIONS else dump) / name
        if source.is_dir() and (source / "etc").is_dir():
            shutil.rmtree(root / name, ignore_errors=True)
            copy_tree(source, root / name)
            firmware.partitions.append(name)
    with open(firmware.path("/system/bin/init"), "rb") as init:
        if init.read(20)[18:] != b"\xb7\0":
            raise Unusable(f"the init of {dump} is not an arm64 program")
    if "vendor" not in firmware.partitions and not firmware.is_recovery:
        raise Unusable(f"{vendor or dump} has no vendor/etc; name a dump that has with VENDOR=DIR")
    restore_skeleton(firmware)
    return firmware
