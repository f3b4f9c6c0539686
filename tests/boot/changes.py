"""Changes to a Device that several boot tests make."""

import re

MODULES = "lib/modules/"
LOGICAL = "slotselect,logical,first_stage_mount"


def rebuild_system(device, kind="erofs"):
    device.add_tree(device.filesystem("system", device.root_files, kind))
    device.make_super()
    device.sign()


def state_release(device, sdk):
    """The root states an SDK level, and before Android 12 has no /second_stage_resources."""
    device.root_files["system/build.prop"] = f"ro.build.version.sdk={sdk}\n"
    if sdk < 31:
        del device.root_files["second_stage_resources"]
    rebuild_system(device)


def unverified_vendor(device, image, kind):
    device.make_super(device.system, image)
    device.fstab = re.sub("vendor /vendor.*", f"vendor /vendor {kind} ro {LOGICAL}", device.fstab)


def only_slot_a_in_super(device):
    """Slot b gets its physical partitions, but no logical ones."""
    device.partitions.update({name[:-1] + "b": image for name, image in device.partitions.items()
                              if name.endswith("_a")})


def generic_system(device, patch_level, key="generic"):
    """A system under its own key, as a GSI is, on a device whose vbmeta knows a stock one."""
    level = "com.android.build.system.security_patch"
    device.vbmeta("vbmeta_system", "system", [device.system], "--prop", f"{level}:2025-06-05")
    device.measure()
    device.add_tree(device.filesystem("system", {**device.root_files, "generic": ""}),
                    *device.signed_by("generic"), "--prop", f"{level}:{patch_level}")
    device.make_super()
    device.ramdisk["avb/gsi.avbpubkey"] = device.public_key(key)
