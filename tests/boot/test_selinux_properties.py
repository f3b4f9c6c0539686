"""selinux_setup and the property service, under the kernel's own enforcement."""

import re
import shutil
import struct
from pathlib import Path

import pytest

from support import apex_policy, initramfs, system, tools
from support.device import MIB

SYSTEM, VENDOR = "system/etc/selinux/", "vendor/etc/selinux/"
SECILC = "system/bin/secilc"
PLATFORM_CIL = (system.POLICY / SYSTEM / "plat_sepolicy.cil").read_text()
UNTRUSTED = "exec u:r:untrusted:s0 root root --"
DEBUG_RAMDISK = {
    "force_debuggable": "", "adb_debug.prop": "ro.debug.file=read\n",
    "userdebug_plat_sepolicy.cil":
        PLATFORM_CIL + "(allow untrusted default_prop (property_service (set)))\n",
}
RC = f"""
on init
    {UNTRUSTED} /system/bin/setprop debug.allowed yes
    {UNTRUSTED} /system/bin/setprop forbidden yes
    {UNTRUSTED} /system/bin/setprop ctl.start forbidden
    exec -- /system/bin/check

service forbidden /system/bin/setprop started yes
    user root
    disabled
    oneshot
"""
DATA_RC = """
on init
    wait {disk} 120
    mount ext4 {disk} /data
    mkdir /data/property 0700 root root
    restorecon_recursive /data
    load_persist_props
"""
BASICS = """
report domain $(cat /proc/1/attr/current | tr -d '\\0')
report enforce $(cat /sys/fs/selinux/enforce)
for name in debug.allowed forbidden started ro.debug.file; do report $name $(getprop $name); done
"""
ENFORCED = {"domain": "u:r:init:s0", "enforce": "1", "debug.allowed": "yes", "forbidden": "",
            "started": "", "ro.debug.file": ""}
LABELS = {
    "/dev/kmsg": "kmsg_device", "/dev/ttyS0": "tty_device", "/dev/block/vda": "block_device",
    "/dev/block/vda6": "data_block_device", "/dev/socket/property_service": "property_socket",
    "/dev/__properties__/property_info": "property_info",
    "/dev/__properties__/properties_serial": "properties_serial",
    "/dev/__properties__/u:object_r:secret_prop:s0": "secret_prop",
    "/dev/__properties__/appcompat_override/u:object_r:debug_prop:s0": "debug_prop",
    "/sys/kernel/uevent_seqnum": "sysfs_kernel", "/data/property": "property_data_file",
}
FIRST_VERSION = struct.pack("<I32s92s", 1, b"old.protocol", b"works").hex()
SET_INIT_PROPERTY = struct.pack("<II6sI", 0x20001, 6, b"init.x", 0).hex()
THOROUGH = f"""
for path in {" ".join(LABELS)}; do report $(property_probe label $path); done
report first $(property_probe send {FIRST_VERSION}) $(getprop old.protocol)
report denied $(property_probe send {SET_INIT_PROPERTY})
report silent $(property_probe silent beside.silent yes) $(getprop beside.silent)
report type $(setprop debug.level -1; setprop debug.level high 2>/dev/null; getprop debug.level)
report vendor $(getprop vendor.own) $(getprop not.vendors none)

mkdir -p /dev/socket/deep/er && mv /dev/socket/deep /dev/block/
setprop selinux.restorecon_recursive /dev/block/deep
await '[ "$(getprop selinux.restorecon_recursive)" = /dev/block/deep ]'
report relabelled $(property_probe label /dev/block/deep/er)

directories="/data/plain /data/misc_ce/0/inside /data/data/app /data/user/0 /data/user/0/app"
mkdir -p $directories && property_probe relabel u:object_r:tmpfs:s0 $directories
for how in again force "force skip-ce"; do
    property_probe restore /data $how
    report "$how" $(property_probe label $directories | cut -d: -f3)
    property_probe relabel u:object_r:tmpfs:s0 $directories
done

count=0
while setprop persist.count.$((count += 1)) saved; do report acknowledged $count; done
"""


def files_for(check, more=None, rc="", kernel="x86_64", policy=True):
    return system.tree(rc + RC, {
        "system/bin/check": system.script(check),
        "system/bin/property_probe": tools.guest_program("property_probe", kernel), **(more or {}),
    }, kernel=kernel, policy=policy, ueventd=bool(rc))


def run_to_the_end(files, cmdline="", **options):
    files["system/bin/check"] += "echo CHECKED\n"
    with system.from_ramdisk(files, cmdline, **options) as guest:
        guest.expect("CHECKED")
        return guest.log


def failure_of(files):
    with system.from_ramdisk(files, "security=selinux") as guest:
        log = guest.wait()
    assert "REPORT" not in log
    return log[log.index("BOOT FAILED"):]


@pytest.fixture(scope="module")
def binary_policy(tmp_path_factory):
    path = tmp_path_factory.mktemp("policy") / "sepolicy"
    tools.run("secilc", *"-m -c 30 -f /dev/null -o".split(), path, *system.POLICY.rglob("*.cil"))
    return path.read_bytes()


def debians_secilc():
    """The program, and the shared libraries that it loads."""
    program = Path(shutil.which("secilc"))
    libraries = re.findall(r"/\S+", tools.run("ldd", program).stdout)
    return {SECILC: program, **{name[1:]: Path(name).resolve() for name in libraries}}


def monolithic(files, policy):
    """With no split policy, nothing else asks for SELinux or labels the ramdisk."""
    files = {name: value for name, value in files.items() if not name.endswith(".cil")}
    rc = "system/etc/init/hw/init.rc"
    return {**files, "sepolicy": policy, rc: system.RELABEL + files[rc]}


def test_a_locked_device_enforces_and_survives_a_power_cut(tmp_path, binary_policy):
    data = initramfs.write_tree(tmp_path, {"data.img": bytes(16 * MIB)}) / "data.img"
    tools.run("mkfs.ext4", "-q", data)
    device = system.on_disk(tmp_path / "device", files_for(
        BASICS + THOROUGH, {"vendor/build.prop": "vendor.own=1\nnot.vendors=1\n"},
        DATA_RC.format(disk="/dev/block/vdb")))
    device.partitions["userdata"] = device.blank("userdata", MIB)
    device.ramdisk.update(DEBUG_RAMDISK)
    with device.guest("androidboot.selinux=permissive", disks=[device.make_disk(), data],
                      persist=True) as guest:
        guest.expect(r"REPORT acknowledged=20$")
    reports = system.reports(guest.log)
    assert "compiling the SELinux policy" in guest.log
    assert "permissive is ignored on a locked device" in guest.log
    assert re.search(r"denied +\{ set \} for property=forbidden .*=u:r:untrusted", guest.log)
    assert re.search("/vendor/build.prop:2: .*does not let u:r:vendor_init:s0", guest.log)
    assert reports.items() >= {
        **ENFORCED, **{path: f"u:object_r:{label}:s0" for path, label in LABELS.items()},
        "first": "closed works", "denied": "status 0x18", "silent": "status 0x4 yes", "type": "-1",
        "vendor": "1 none", "relabelled": "/dev/block/deep/er u:object_r:block_device:s0",
        "again": "tmpfs tmpfs tmpfs tmpfs tmpfs",
        "force": "data_file data_file tmpfs data_file tmpfs",
        "force skip-ce": "data_file tmpfs tmpfs data_file tmpfs",
    }.items()

    check = BASICS + "report saved $(getprop | grep -o 'persist.count.[0-9]*' | cut -d. -f3)\n"
    files = monolithic(files_for(check, rc=DATA_RC.format(disk="/dev/block/vda")), binary_policy)
    log = run_to_the_end(files, "security=selinux", disks=[data], modules=["ext4"])
    assert "SELinux is enforcing, with /sepolicy" in log
    assert system.reports(log).items() >= ENFORCED.items()
    saved = {int(number) for number in system.reports(log)["saved"].split()}
    assert saved >= set(range(1, 21))


def test_a_precompiled_policy_on_armhf(binary_policy):
    """Here libselinux's own calls cross from glibc's 32-bit structures to musl's."""
    hash_file = "plat_sepolicy_and_mapping.sha256"
    log = run_to_the_end(files_for(BASICS, {
        VENDOR + "precompiled_sepolicy": binary_policy, SYSTEM + hash_file: "12ab\n",
        VENDOR + "precompiled_sepolicy." + hash_file: "12ab\n"}, kernel="armhf"), kernel="armhf")
    assert "SELinux is enforcing, with /vendor/etc/selinux/precompiled_sepolicy" in log
    assert "the policy does not let u:r:untrusted:s0 set forbidden" in log
    assert system.reports(log) == ENFORCED


def test_an_unlocked_device_takes_the_debug_policy_in_spite_of_a_broken_secilc():
    broken = {SECILC: "#!/system/bin/sh\nexit 3\n"}
    log = run_to_the_end(files_for(BASICS, {**DEBUG_RAMDISK, **broken}, kernel="aarch64"),
                         "androidboot.verifiedbootstate=orange", kernel="aarch64")
    assert "secilc exited with status 3; trying the built-in compiler" in log
    assert "SELinux is enforcing, with /debug_ramdisk/userdebug_plat_sepolicy.cil" in log
    assert system.reports(log) == {**ENFORCED, "forbidden": "yes", "ro.debug.file": "read"}


def test_the_systems_secilc_compiles_the_apex_policy_too_and_leaves_no_file():
    check = BASICS + "report left $(ls /dev | grep -c sepolicy)\n"
    more = {"apex_sepolicy.cil": "(allow untrusted default_prop (property_service (set)))\n"}
    files = files_for(check, {**debians_secilc(), apex_policy.ORIGINAL: apex_policy.archive(more),
                              "system/build.prop": "ro.build.version.sdk=33\n"})
    files["system/bin/real"] = files[SECILC]
    files[SECILC] = '#!/system/bin/sh\necho "was given $*"\nexec /system/bin/real "$@"\n'
    log = run_to_the_end(files)
    assert "secilc: was given -m -M true -G -N -c 30 " in log and "built-in" not in log
    assert system.reports(log) == {**ENFORCED, "forbidden": "yes", "left": "0"}


def test_no_policy_boots_and_says_so():
    log = run_to_the_end(files_for(BASICS, policy=False), "security=selinux")
    assert "no SELinux policy; booting without SELinux" in log
    assert system.reports(log).items() >= {"domain": "kernel", "forbidden": "yes"}.items()


def test_a_missing_mapping_is_named():
    block = failure_of(files_for(BASICS, {VENDOR + "plat_sepolicy_vers.txt": "30.0\n"}))
    assert "no policy mapping for this vendor" in block
    assert "version 30.0" in block and "202404 in /system/etc/selinux/mapping" in block


def test_a_policy_that_the_kernel_refuses_does_not_boot(binary_policy):
    block = failure_of(monolithic(files_for(BASICS), binary_policy[:len(binary_policy) // 2]))
    assert "the kernel refuses the SELinux policy from /sepolicy" in block
