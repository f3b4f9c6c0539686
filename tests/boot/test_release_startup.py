"""What the second stage sets up before its first service, as each release does."""

import re

from support import apex_policy, system, tools

RC = """
on init
    exec -- /system/bin/check
"""
LAYOUT = """
report enforce $(cat /sys/fs/selinux/enforce)
report sockets $(ls /dev/socket)
report overrides $(ls /dev/__properties__ | grep appcompat)
report mounts $(grep -o ' /[a-z-]*apex[^ ]*' /proc/mounts | sort -u)
report namespaces $(ls -l /proc/1/fd | grep -c 'mnt:')
report random $(stat -c '%a %u %g' /dev/random)
"""
FLATTENED = {"system/apex/directory/apex_manifest.pb": b"\x0a\x05com.a\x10\x07",
             "system/apex/directory/file": "inside"}


def boot(sdk, check="", files=None, cmdline="", *, rc="", props="", **options):
    files = system.tree(rc + RC, {
        "system/build.prop": f"ro.build.version.sdk={sdk}\n{props}",
        "system/bin/check": system.script(LAYOUT + check + "\necho CHECKED"),
        "system/etc/ueventd.rc": "/dev/null 0666 root root\n/dev/random 0640 system radio\n",
        "fstab.test": "/dev/block/by-name/misc /misc emmc defaults defaults\n",
        **FLATTENED, **(files or {})}, policy=True)
    return system.from_ramdisk(files, cmdline, recovery=False, **options)


def checked(guest):
    with guest:
        guest.expect("CHECKED")
        return guest.log


def test_12_mounts_flattened_apexes_and_may_be_permissive_without_avb():
    log = checked(boot(31, """
        report apex $(cat /apex/com.a/file; grep -o 'versionCode="7"' /apex/apex-info-list.xml)
        report level $(getprop ro.vendor.api_level none)
        """, cmdline="androidboot.selinux=permissive", props="ro.build.type=userdebug\n"))
    system.expect(log, {
        "enforce": "0", "sockets": "property_service", "overrides": "", "namespaces": "0",
        "mounts": "/apex /apex/com.a", "apex": 'insideversionCode="7"', "level": "none",
        "random": "666 1000 0"})


def test_13_loads_a_signed_apex_policy_and_needs_no_stat(tmp_path):
    update = apex_policy.signed_update(tmp_path, {
        "apex_sepolicy.cil": "(type unseen) (genfscon proc /slabinfo (u object_r unseen low))"
                             "(constrain (file (getattr)) (neq t2 unseen))",
        "apex_property_contexts": "from.apex u:object_r:debug_prop:s0\n",
        "apex_file_contexts": "/dev/selinux/.* u:object_r:system_file:s0\n", "other": ""})
    log = checked(boot(33, """
        report files $(ls /dev/selinux)
        report context $(getprop -Z from.apex)
        report label $(property_probe label /dev/selinux/apex_file_contexts | cut -d: -f3)
        report stat $(stat /proc/slabinfo 2>&1 | grep -c denied)
        """, {**update, "system/bin/property_probe": tools.guest_program("property_probe")},
        "androidboot.selinux=permissive", props="ro.build.type=user\n",
        rc="on init\n    chmod 0440 /proc/slabinfo\n"))
    assert "ignored on a locked device: with no AVB bootloader it needs ro.build.type" in log
    assert "chmod:" not in log
    system.expect(log, {
        "enforce": "1", "namespaces": "0", "mounts": "/apex", "stat": "1", "label": "system_file",
        "files": "apex_file_contexts apex_property_contexts",
        "context": "u:object_r:debug_prop:s0", "random": "666 1000 1001"})


def test_14_has_two_namespaces_if_updatable_and_a_locked_debug_build_enforces():
    # Like Unisoc's policies, this one labels namespaces and lets nobody stat them.
    cil = "vendor/etc/selinux/vendor_sepolicy.cil"
    nsfs = ("(type nsfs) (genfscon nsfs / (u object_r nsfs low))"
            "(constrain (file (getattr)) (neq t2 nsfs))")
    log = checked(boot(
        34, "report stat $(stat -L /proc/1/ns/mnt 2>&1 | grep -c denied)",
        {cil: (system.POLICY / cil).read_text() + nsfs},
        "androidboot.selinux=permissive androidboot.verifiedbootstate=green",
        props="ro.build.type=eng\nro.apex.updatable=true\n"))
    assert not re.search('avc: .*comm="init".*nsfs', log)
    assert re.search("permissive is ignored on a locked device$", log, re.M)
    system.expect(log, {"enforce": "1", "namespaces": "2", "random": "640 1000 1001", "stat": "1"})


PRUNING = """
top=/sys/kernel/debug
mount -t tmpfs -o strictatime tmpfs $top && mkdir $top/ruled $top/other
touch -d @1 $top/ruled $top/other
setprop selinux.restorecon_recursive $top
await '[ "$(getprop selinux.restorecon_recursive)" = $top ]'
report unlisted $(stat -c '%X %n' $top/ruled $top/other | grep '^1 ')
"""


def test_15_creates_only_what_its_file_contexts_know_and_prunes_all_of_sys():
    name = "system/etc/selinux/plat_file_contexts"
    contexts = (system.POLICY / name).read_text().replace("service.*", "service")
    contexts += "/sys/kernel/debug/ruled/file u:object_r:sysfs_kernel:s0\n"
    log = checked(boot(35, PRUNING, {name: contexts.replace("(.*/)?", "")}))
    system.expect(log, {"sockets": "property_service", "overrides": "", "namespaces": "2",
                        "unlisted": "1 /sys/kernel/debug/other"})


def test_a_newer_release_is_warned_of_and_treated_as_16(tmp_path):
    (tmp_path / "disk").write_bytes(bytes(4096))
    name = "vendor/etc/selinux/vendor_file_contexts"
    with boot(37, "report link $(property_probe label /dev/block/by-name/vda | cut -d: -f3)", {
        name: "/dev/block/by-name/vda u:object_r:data_block_device:s0\n",
        "system/bin/property_probe": tools.guest_program("property_probe"),
        "system/bin/recovery": "",
    }, "androidboot.boot_timeout=1", disks=[tmp_path / "disk"]) as guest:
        guest.expect("CHECKED")
    assert "the system is Android at SDK level 37, and is treated as Android 16" in guest.log
    system.expect(guest.log, {"sockets": "property_service property_service_for_system",
                              "overrides": "appcompat_override", "link": "data_block_device"})


def test_a_debuggable_boot_that_is_too_slow_crashes():
    with boot(36, cmdline="androidboot.boot_timeout=1", props="ro.debuggable=1\n") as guest:
        log = guest.wait()
    assert "1 s of androidboot.boot_timeout" in log and "sysrq triggered crash" in log
