"""Rewrites the firmware's fstab for QEMU's disks."""

import re

from android import scripts
from android.firmware import Unusable

BY_NAME = "/dev/block/by-name"
# Debian's kernel has no dm-default-key, and QEMU no inline encryption or zoned storage.
DROPPED_FLAGS = ("keydirectory", "metadata_encryption", "wrappedkey", "sysfs_path", "zoned_device",
                 "device", "fscompress")
DROPPED_OPTIONS = ("inlinecrypt", "gc_merge", "compress_", "atgc", "errors", "age_extent_cache")
BLOCK_TYPES = {"userdata": "userdata", "metadata": "metadata", "misc": "misc", "super": "super"}


def entries(text):
    rows = (line.split() for line in text.splitlines() if not line.lstrip().startswith("#"))
    return [row for row in rows if len(row) == 5]


def main_fstabs(firmware):
    files = firmware.glob("fstab.*", "vendor/etc/fstab.*", "odm/etc/fstab.*")
    names = [name for name in map(firmware.name, files)
             if any(row[1] == "/data" for row in entries(firmware.text(name)))]
    if not names:
        raise Unusable("no fstab in /vendor/etc or /odm/etc has an entry for /data")
    return names


def data_entry(row, encrypt):
    """The device's own entry for /data, less what needs its hardware."""
    options = [option for option in row[3].split(",") if not option.startswith(DROPPED_OPTIONS)]
    dropped = DROPPED_FLAGS + (() if encrypt else ("fileencryption", "forceencrypt", "encryptable"))
    flags = [re.sub(r"[+:](wrappedkey_v0|emmc_optimized)|^(fileencryption=)ice\b",
                    lambda match: f"{match[2]}aes-256-xts" if match[2] else "", flag)
             for flag in row[4].split(",") if flag.split("=")[0] not in dropped]
    flags += [] if "formattable" in flags else ["formattable"]
    return f"{BY_NAME}/userdata /data {row[2]} {','.join(options)} {','.join(flags)}\n"


def first_stage_fstab(firmware):
    flags = "wait,slotselect,logical,first_stage_mount,avb"
    return "".join((
        f"system /system erofs ro {flags}=vbmeta_system\n",
        *(f"{name} /{name} erofs ro {flags}=vbmeta\n" for name in firmware.partitions),
        f"{BY_NAME}/metadata /metadata ext4 noatime,nosuid,nodev,discard "
        "wait,check,formattable,first_stage_mount\n",
        f"{BY_NAME}/misc /misc emmc defaults defaults\n"))


def rewrite_fstabs(firmware):
    """Other entries name partitions of the device's own flash, and are left out."""
    encrypt, main = scripts.has_keymint(firmware), main_fstabs(firmware)
    for name in map(firmware.name, firmware.glob("fstab.*", "*/etc/fstab.*")):
        rows = entries(firmware.text(name))
        kept = [" ".join(row) + "\n" for row in rows if "zram" in row[0]]
        data = [data_entry(row, encrypt) for row in rows if row[1] == "/data"][:1]
        firmware.write(name, "".join((first_stage_fstab(firmware) * (name in main), *data, *kept)))
    firmware.edits.append("the fstab names QEMU's partitions; /data has " + (
        "file encryption but no metadata encryption" if encrypt else
        "no encryption, since the firmware has no KeyMint in software"))


def label_block_devices(firmware):
    rules = "".join(f"{BY_NAME}/{name} u:object_r:{kind}_block_device:s0\n"
                    for name, kind in BLOCK_TYPES.items())
    name = firmware.selinux_files("file_contexts")[-1]
    present = "\n".join(map(firmware.text, firmware.selinux_files("file_contexts")))
    firmware.append(name, "".join(rule for rule in rules.splitlines(True)
                                  if not re.search(rf"^{rule.split()[0]}\s", present, re.M)))
    firmware.edits.append(f"{name} labels QEMU's partitions")
