"""Faults to plant in a firmware, with the first cause that `bootcheck log` must then name."""
import contextlib
import json

from support.tools import kindling

MAIN = "/system/etc/init/hw/init.rc"
SCRIPT = "/system/etc/init/planted.rc"
SERVICE = "service planted /system/bin/false\n    user root\n    disabled\n"
TOOLBOX = "    seclabel u:r:toolbox:s0\n"
REBOOTS = "    reboot_on_failure reboot,planted-failed\non init\n    exec_start planted\n"
UNENCRYPTED = """on post-fs-data
    mkdir /data/planted 0700 root root encryption=None
    write /data/planted/file 1
    mkdir /data/planted 0700 root root encryption=Require
"""

# Name: (the text that each file gains, or its new mode; the causes that would do; a word in it)
FAULTS = {
    "insecure-rc": ({MAIN: 0o666}, {"rc-insecure-file"}, "init.rc"),
    "policy": ({"/system/etc/selinux/plat_sepolicy.cil": "(allow planted self (file (read)))\n",
                "/system/etc/selinux/plat_sepolicy_and_mapping.sha256": 0},
               {"policy-compile-failed"}, ""),
    "property-twice": ({"/system/etc/selinux/plat_property_contexts":
                        "planted. u:object_r:system_prop:s0\nplanted. u:object_r:shell_prop:s0\n"},
                       {"properties-failed"}, "planted"),
    "service-fails": ({SCRIPT: SERVICE + TOOLBOX + REBOOTS}, {"service-failed"}, "planted"),
    "no-domain": ({SCRIPT: SERVICE.replace("bin/false", "etc/hosts") + REBOOTS},
                  {"service-failed"}, "planted"),
    "critical": ({SCRIPT: SERVICE + TOOLBOX + "    critical\non init\n    start planted\n"
                  "    wait_for_prop planted 1\n"}, {"service-failed"}, "planted"),
    "unencrypted": ({SCRIPT: UNENCRYPTED}, {"encryption-policy-failed"}, "/data/planted"),
}
# Kindling's init reports these and goes on.
OUTLIVED = {"property-twice-kindling.log"}


@contextlib.contextmanager
def planted(firmware, name):
    """A mode of 0 removes the file."""
    edits = FAULTS[name][0]
    paths = {file: firmware.path(file) for file in edits}
    before = {file: path.read_bytes() for file, path in paths.items() if path.exists()}
    for file, change in edits.items():
        if isinstance(change, str):
            firmware.append(file, change)
        elif change:
            paths[file].chmod(change)
        else:
            paths[file].unlink(missing_ok=True)
    yield
    for file, path in paths.items():
        path.unlink(missing_ok=True)
        if file in before:
            firmware.write(file, before[file])


def misreadings(name, log):
    """What is wrong with bootcheck's reading of the log of a boot with that fault."""
    _, causes, word = FAULTS[name]
    report = json.loads(kindling("bootcheck", "log", "--json", log, status=None).stdout)
    stops = [finding for finding in report["findings"] if finding["severity"] == "stops"]
    if log.name in OUTLIVED:
        return [f"{log.name}: the boot went on, but is called stopped"] * bool(stops)
    if stops and stops[0]["id"] in causes and word in str(stops[0]):
        print(f"  {log.name}: [{stops[0]['id']}] {stops[0]['message']}")
        return []
    return [f"{log.name}: wanted {' or '.join(sorted(causes))}, naming '{word}'; found {stops}"]
