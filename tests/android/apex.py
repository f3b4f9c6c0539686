"""Chooses the packed APEXes that are activated, and packs those that a dump lacks."""

import re
import shutil
import struct
import zipfile

from android import firmware as firmwares
from android.labels import Labels, make_erofs, make_ext4
from support.tools import guest_program, kindling

RUNTIME = "com.android.runtime"
FIRST_SDK_WITH_EROFS = 33
# Their services cannot be given stand-ins, and need BPF, KVM or the device's hardware.
LEFT_OUT = re.compile(r"\.(art|tethering|virt|compos)\b|^/(vendor|odm)/")
# Android's policy labels an APEX's files when it is built; a dump has those rules no more.
RULES = """
/.* u:object_r:system_file:s0
/lib(64)?(/.*)? u:object_r:system_lib_file:s0
/bin/linker(64)? u:object_r:system_linker_exec:s0
/bin/linkerconfig u:object_r:linkerconfig_exec:s0
/bin/crash_dump(32|64) u:object_r:crash_dump_exec:s0
"""


def packed(firmware):
    return firmware.glob(*(f"{place}/apex/*apex" for place in ("*", "system/*")))


def manifest(name, rest=b"\x10\x01"):
    """An ApexManifest with this name, which overrides any in `rest`; by default, of version 1."""
    return rest + b"\x0a" + bytes([len(name)]) + name.encode()


def pack(firmware, tree, name, key):
    """An APEX is a zip with a manifest, a public key and an aligned, signed filesystem image."""
    make = make_erofs if firmware.sdk >= FIRST_SDK_WITH_EROFS else make_ext4
    payload = make(tree.with_name("payload.img"), tree, Labels(RULES))
    kindling("avb", "add_hashtree_footer", "--image", payload, "--partition_name", name,
             "--partition_size", 0, "--hash_algorithm", "sha256", "--do_not_generate_fec",
             "--algorithm", "SHA256_RSA2048", "--key", key, "--prop", f"apex.key:{name}")
    kindling("avb", "extract_public_key", "--key", key, "--output", tree.with_name("pubkey"))
    firmware.path("/system/apex").mkdir(exist_ok=True)
    with zipfile.ZipFile(firmware.path(f"/system/apex/{name}.apex"), "w") as archive:
        entry = zipfile.ZipInfo("apex_payload.img")
        padding = 4096 - zipfile.sizeFileHeader - len(entry.filename) - 4
        entry.extra = struct.pack("<HH", 0xd935, padding) + bytes(padding)
        archive.writestr(entry, payload.read_bytes())
        archive.write(tree / "apex_manifest.pb", "apex_manifest.pb")
        archive.write(tree.with_name("pubkey"), "apex_pubkey")


def fill_runtime(firmware, tree):
    """The system's bootstrap bionic is a copy of the one in its runtime APEX."""
    for source, target in (("bin/bootstrap", "bin"), ("lib/bootstrap", "lib/bionic"),
                           ("lib64/bootstrap", "lib64/bionic")):
        (tree / target).mkdir(parents=True, exist_ok=True)
        for file in firmware.glob(f"system/{source}/*"):
            shutil.copy(file, tree / target)
    if not (tree / "bin/linkerconfig").exists():
        shutil.copy(guest_program("idle_command", "aarch64"), tree / "bin/linkerconfig")


def renumber_vndk(tree, version):
    for file in tree.glob("etc/*.libraries.*.txt"):
        file.rename(file.with_name(re.sub(r"\d+(?=\.txt$)", version, file.name)))


def supply(firmware, name, source, scratch, key):
    tree = scratch / "apex"
    shutil.rmtree(tree, ignore_errors=True)
    tree.mkdir()
    if source:
        firmwares.copy_tree(source, tree)
    old = tree / "apex_manifest.pb"
    old.write_bytes(manifest(name, old.read_bytes()) if source else manifest(name))
    if name == RUNTIME:
        fill_runtime(firmware, tree)
    renumber_vndk(tree, name.split(".v")[-1])
    pack(firmware, tree, name, key)
    firmware.edits.append(f"{name}.apex, which the dump lacks, is made from " + (
        f"{source}" if source else "the bootstrap bionic, with a linkerconfig that does nothing"))


def prepare(firmware, donor, scratch, key):
    """`donor` is a dump with flattened APEXes, or None."""
    if not firmware.uses_apexd:
        return
    for file in packed(firmware):
        if LEFT_OUT.search(firmware.name(file)):
            file.unlink()
            firmware.edits.append(f"{file.name} is left out")
    wanted = {RUNTIME: RUNTIME, "com.android.i18n": "com.android.i18n"}
    for side in ("ro.vndk.version", "ro.product.vndk.version"):
        if vndk := firmware.properties.get(side):
            wanted[f"com.android.vndk.v{vndk}"] = "com.android.vndk.current"
    present = " ".join(file.name for file in packed(firmware))
    for name, directory in wanted.items():
        source = donor and next(donor.glob(f"system/**/apex/{directory}"), None)
        if donor and not source:
            raise firmwares.Unusable(f"{donor} has no flattened {directory}")
        if name not in present and directory not in present and (source or name == RUNTIME):
            supply(firmware, name, source, scratch, key)
