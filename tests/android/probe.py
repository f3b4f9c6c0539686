"""Installs tests/guest/android_probe.c as a service, with an SELinux domain of its own."""

from support.tools import guest_program, run

PROGRAM = "/system/bin/kindling-probe"
DOMAIN = "kindling_probe"
SCRIPT = f"""
service kindling-probe {PROGRAM} /dev/block/by-name/report ${{ro.boot.witness}}
    user root
    group root readproc
    seclabel u:r:{DOMAIN}:s0
    disabled
    oneshot

on {{trigger}}
    trigger kindling-probe

on kindling-probe
    start kindling-probe
"""
# No rule here gives another domain access to a type that the firmware has.
POLICY = f"""
(type {DOMAIN})
(roletype r {DOMAIN})
(roletype object_r {DOMAIN})
(typepermissive {DOMAIN})
(typeattributeset mlstrustedsubject ({DOMAIN}))
(typeattribute {DOMAIN}_targets)
(typeattributeset {DOMAIN}_targets (all))
(allow init {DOMAIN} (process (all)))
(allow init {DOMAIN} (dir (all)))
(allow init {DOMAIN} (file (all)))
""" + "".join(f"(dontaudit {DOMAIN} {DOMAIN}_targets ({kind} (all)))\n" for kind in """dir file
    lnk_file chr_file blk_file sock_file fifo_file process fd filesystem capability
    unix_stream_socket property_service""".split())
# A type that init may execute in every release.
LABEL = f"{PROGRAM} u:object_r:shell_exec:s0\n"


def compile_policy(output, *sources):
    run("secilc", "-m", "-M", "true", "-G", "-N", "-c", 30, "-o", output, "-f", "/dev/null",
        *sources)


def extend_binary_policy(policy, scratch):
    """checkpolicy turns the very policy that the device loads into CIL, to be compiled again."""
    (scratch / "probe.cil").write_text(POLICY)
    run("checkpolicy", "-M", "-b", "-C", "-o", scratch / "policy.cil", policy)
    compile_policy(policy, scratch / "policy.cil", scratch / "probe.cil")


def install(firmware, scratch):
    firmware.write(PROGRAM, guest_program("android_probe", "aarch64").read_bytes(), 0o755)
    trigger = "boot" if firmware.is_recovery else "nonencrypted"
    firmware.append(firmware.main_script, SCRIPT.replace("{trigger}", trigger))
    firmware.append(firmware.selinux_files("file_contexts")[0], LABEL)
    for policy in firmware.glob("sepolicy", "*/etc/selinux/precompiled_sepolicy",
                                "vendor/odm/etc/selinux/precompiled_sepolicy"):
        extend_binary_policy(policy, scratch)
    if not firmware.is_recovery:
        firmware.append("/vendor/etc/selinux/vendor_sepolicy.cil", POLICY)
    firmware.edits.append(f"the probe is a service, in a permissive domain of its own, {DOMAIN}")
