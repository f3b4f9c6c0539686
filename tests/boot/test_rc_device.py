"""init.rc on a verified disk with SELinux enforcing: vendor scripts, fstabs, APEXes and keys."""

import re

import pytest

from support import device, system
from support.initramfs import Link
from support.tools import run

FSTAB = device.FSTAB + """\
/dev/block/by-name/cache /cache ext4 nosuid wait,check
/dev/block/by-name/userdata /data ext4 nosuid,nodev wait,latemount
/dev/block/by-name/swap none swap defaults swapprio=7
"""
RC = """
on early-init
    mkdir /linkerconfig/default

on late-init
    mount_all --early
    setprop after.early ${ro.crypto.state:-unset}
    mount_all /vendor/etc/fstab.test --late
    swapon_all
    verity_update_state

on nonencrypted
    restorecon_recursive /data
    mkdir /data/property
    mkdir /data/misc
    mkdir /data/misc/apexdata
    mkdir /data/plain 0700 root root encryption=Require
    setprop secret.word hidden
    write /data/local.prop debug.local=read
    load_persist_props
    exec -- /system/bin/show bootstrap
    enter_default_mount_ns
    copy /vendor/etc/apex-info-list.xml /apex/apex-info-list.xml
    symlink /vendor/apex/hal /apex/hal
    symlink /system/runtime /apex/com.android.runtime
    perform_apex_config
    trigger vendor-files

on property:step=unmount
    swapoff /dev/block/by-name/swap
    umount_all /vendor/etc/fstab.cache
    mount_all /vendor/etc/fstab.blank
    setprop step unmounted

on property:step=encrypt
    setprop ro.crypto.type file
    installkey /data
    mkdir /data/secret
    mkdir /data/full 0700 root root encryption=None
    write /data/full/file x
    mkdir /data/full 0700 root root encryption=Attempt
    mkdir /data/junk 0700 root root encryption=None
    mkdir /data/junk/directory
    write /data/junk/directory/file x
    mkdir /data/junk 0700 root root encryption=DeleteIfNecessary
    exec -- /system/bin/check-encryption
    mkdir /data/full 0700 root root encryption=Require
    write /dev/kmsg "REPORT went_on=yes"\\n

service check /system/bin/check
    user root
    oneshot
"""
VENDOR_RC = """
on vendor-files
    mkdir /data/misc/vendor 0750 system system
    write /data/misc/vendor/file ${ro.hardware}
    write /data/property/forbidden x
    setprop vendor.allowed 1
    setprop forbidden 1
    setprop vendor.leak ${secret.word:-unreadable}
    start check

on property:vendor.write=*
    write /data/misc/vendor/first ${vendor.write}
    write /data/misc/vendor/second ${vendor.write}
    setprop vendor.written ${vendor.write}

service flaky /system/bin/sleep 1000
    user root
    onrestart write /data/misc/vendor/restarted yes
    onrestart exec -- /system/bin/sh -c "setprop vendor.seen $$(cat /data/misc/vendor/restarted)"

service eager /system/bin/eager
    user root
    restart_period 0
    onrestart wait /never 2
    onrestart write /data/misc/vendor/prepared yes
"""
CHECK = """
for name in after.early ro.crypto.state ro.boot.avb_version partition.system.verified \\
    partition.vendor.verified.hash_alg ro.boottime.init.mount_all.early dev.mnt.blk.data \\
    vendor.allowed forbidden vendor.leak vendor.apex ro.persistent_properties.ready debug.local
do report $name $(getprop $name); done
/system/bin/show default
report enforcing $(cat /sys/fs/selinux/enforce /proc/1/attr/current | tr -d '\\0')
mounts() { grep -E ' /(data|cache) ' /proc/mounts | cut -d' ' -f2; swaps; }
swaps() { awk '/^.dev/ {print $5}' /proc/swaps; }
report mounted $(mounts)
report product $(cat /product/unlisted)
report rng $(echo /dev/hw_r* | cut -d/ -f3)
mapped=$(readlink /dev/block/mapper/vendor_a)
rm /dev/block/mapper/vendor_a
echo change >/sys/block/${mapped##*/}/uevent
await '[ -L /dev/block/mapper/vendor_a ]'
report relinked $(cat /sys/block/$(basename $(readlink /dev/block/mapper/vendor_a))/dm/name)
report overlay $(cat /vendor/overlaid/*)
report apexdata $(stat -c '%a %g' /data/misc/apexdata/hal)
report vendor_file $(cat /data/misc/vendor/file) $(ls /data/property/forbidden 2>/dev/null)

helper() { grep -l 'subcontex[t]' /proc/[0-9]*/cmdline 2>/dev/null | cut -d/ -f3; }
write() { setprop vendor.write $1; await "[ \\"\\$(getprop vendor.written)\\" = $1 ]"; }
end_helper() { pid=$(helper); kill -9 $pid; await "[ ! -e /proc/$pid ]"; }
report helper $(tr -d '\\0' </proc/$(helper)/attr/current)
setprop ctl.start flaky
setprop ctl.restart flaky
await '[ -n "$(getprop vendor.seen)" ]'
report onrestart $(getprop vendor.seen)
setprop ctl.start eager
await '[ -n "$(getprop eager.done)" ]'
end_helper
write revived
report revived $(cat /data/misc/vendor/second)
end_helper
mount --bind /vendor/etc/fstab.cache /system/bin/init
write broken
report broken $(cat /data/misc/vendor/second)
umount -l /system/bin/init
await 'write t$((tries += 1)); grep -q ^t /data/misc/vendor/second'

setprop step unmount
await '[ $(getprop step) = unmounted ]'
report unmounted $(mounts)
setprop step encrypt
"""
STAND_INS = {
    "system/bin/show": "report $1 $(readlink /proc/self/ns/mnt) $(ls /apex)",
    "system/bin/mke2fs": "exit 1",
    "system/bin/e2fsck": "report e2fsck $*",
    "system/runtime/bin/linkerconfig": "report linkerconfig $*",
    "system/bin/vdc": """
        report vdc $*
        printf aes-256-xts:aes-256-cts:v2 >/data/unencrypted/mode
        printf 0123456789abcdef >/data/unencrypted/ref""",
    "system/bin/check-encryption": """
        for name in secret full junk; do
            report $name $(ls /data/$name; touch /data/$name/new 2>&1 | sed 's/.*: //')
        done""",
    "system/bin/eager": """
        mkdir /dev/eager 2>/dev/null && exit
        report prepared $(cat /data/misc/vendor/prepared)
        setprop eager.done 1
        exec sleep 1000""",
    "system/bin/check": CHECK,
}


def stricter_policy():
    """As Android's, it keeps secrets from the vendor and the hardware RNG from init."""
    cil, contexts = "system/etc/selinux/plat_sepolicy.cil", "system/etc/selinux/plat_file_contexts"
    text = (system.POLICY / cil).read_text()
    for old, new in (("(allow trusted anything (file ", "(allow trusted public (file "),
                     ("(typeattributeset ordinary (not (", "(typeattributeset ordinary (not (rng "),
                     ("(call may_do_all_to (init anything))",
                      "(type rng) (typeattribute not_rng) (typeattributeset not_rng (not (rng)))"
                      "(call may_do_all_to (init not_rng)) (call may_do_all_to (ueventd rng))")):
        assert old in text
        text = text.replace(old, new)
    rules = (system.POLICY / contexts).read_text() + "/dev/hw_random u:object_r:rng:s0\n"
    return {cil: text, contexts: rules}


def make_device(folder):
    made = system.on_disk(folder, system.tree(RC, {
        **{path: system.script(body) for path, body in STAND_INS.items()}, "cache": None,
        **stricter_policy(), "product": None,
        "system/bin/mkswap": Link("busybox"),
        "system/build.prop": "ro.vndk.version=35\nro.debuggable=1\nro.gsid.image_running=1\n",
        "vendor/etc/init/vendor.rc": VENDOR_RC, "vendor/etc/fstab.test": FSTAB,
        "vendor/etc/fstab.cache": "/dev/block/by-name/cache /cache ext4 nosuid wait\n",
        "vendor/etc/fstab.blank": "/dev/block/by-name/blank /cache ext4 nosuid wait,formattable\n",
        "vendor/etc/apex-info-list.xml": '<apex-info moduleName="hal" partition="VENDOR"/>\n',
        "vendor/apex/hal/etc/hal.rc": "on vendor-files\n    setprop vendor.apex old\n",
        "vendor/apex/hal/etc/hal.33rc": "on nonencrypted\n    setprop vendor.apex late\n"
                                        "on property:vendor.allowed=1\n"
                                        "    setprop vendor.apex 33\n",
        "vendor/overlaid/a": "lower\n", "system/vendor_overlay/35/overlaid/b": "upper\n",
    }, policy=True), contexts="/system/vendor_overlay(/.*)? u:object_r:vendor_file:s0\n"
                              "/system/runtime/bin/.+ u:object_r:system_exec:s0\n")
    made.modules += ["overlay", "virtio-rng"]
    product = made.add_tree(made.filesystem("product", {"unlisted": "found\n"}))
    made.make_super(made.system, made.vendor, product)
    made.sign(top=(made.vendor, product))
    made.partitions.update(cache=made.filesystem("cache", {}, "ext4"),
                           userdata=made.filesystem("userdata", {}, "ext4", "-O", "encrypt"),
                           swap=made.blank("swap", device.MIB),
                           blank=made.blank("blank", device.MIB))
    return made


@pytest.fixture(scope="module", name="boot")
def boot_once(tmp_path_factory):
    """The log, and the start of the misc partition afterwards."""
    made = make_device(tmp_path_factory.mktemp("device"))
    disk = made.make_disk()
    log = made.boot(disks=[disk], persist=True, extra=["-device", "virtio-rng-pci,addr=10.0"])
    sector = re.search(r"^ +\d+ +(\d+) .* misc$", run("sgdisk", "-p", disk).stdout, re.M)[1]
    return log, disk.read_bytes()[int(sector) * 512:][:2048]


def test_fstab_commands(boot):
    system.expect(boot[0], {
        "after.early": "unset", "ro.crypto.state": "unsupported", "mounted": "/cache /data 7",
        "unmounted": "/data", "partition.system.verified": "2",
        "partition.vendor.verified.hash_alg": "sha256", "ro.persistent_properties.ready": "true",
    })
    found = system.reports(boot[0])
    assert found["ro.boottime.init.mount_all.early"].isdigit()
    assert found["dev.mnt.blk.data"].startswith("vda") and "cache" in found["e2fsck"]
    assert found["ro.boot.avb_version"].startswith("1.")


def test_unlisted_partitions_local_properties_and_mapper_links(boot):
    system.expect(boot[0], {"product": "found", "debug.local": "read", "relinked": "vendor_a"})


def test_a_hardware_rng_that_the_policy_withholds_is_left_alone(boot):
    assert not re.search(r'denied .*comm="init".*hw_random', boot[0])
    assert "avc:  denied" in boot[0] and system.reports(boot[0])["rng"] == "hw_random"


def test_a_dsu_never_has_the_installed_system_wiped(boot):
    assert "mount_all: a format failed, and a DSU may not wipe /data" in boot[0]
    assert b"--wipe_data" not in boot[1]


def test_vendor_scripts_have_only_vendor_inits_rights(boot):
    system.expect(boot[0], {
        "enforcing": "1u:r:init:s0", "helper": "u:r:vendor_init:s0", "vendor_file": "test",
        "vendor.allowed": "1", "forbidden": "", "vendor.leak": "unreadable", "onrestart": "yes",
    })
    assert "vendor.rc:5: write: /data/property/forbidden: Permission denied" in boot[0]


def test_a_restart_waits_for_the_vendors_onrestart_lines(boot):
    system.expect(boot[0], {"prepared": "yes"})


def test_a_helper_that_cannot_start_says_why_and_backs_off(boot):
    system.expect(boot[0], {"revived": "revived", "broken": "revived"})
    cause = "the vendor_init helper cannot start: cannot run /system/bin/init"
    assert re.search(rf"init: {cause}.*Permission denied; no new try for 1 s", boot[0])
    assert f"vendor.rc:13: write: {cause}" in boot[0] and "GAVE UP" not in boot[0]


def test_apexes_namespaces_and_overlays(boot):
    system.expect(boot[0], {"vendor.apex": "33", "apexdata": "771 1000", "overlay": "lower upper",
                            "linkerconfig": "--target /linkerconfig"})
    found = system.reports(boot[0])
    bootstrap, default = found["bootstrap"].split(), found["default"].split()
    assert bootstrap[0] != default[0] and not bootstrap[1:] and "hal" in default


def test_encryption_is_applied_or_its_absence_is_told(boot):
    log, misc = boot
    locked = "Required key not available"
    system.expect(log, {"vdc": "--wait cryptfs enablefilecrypto", "secret": locked, "junk": locked,
                        "full": "file", "went_on": None})
    assert "/data/plain and later directories are not encrypted" in log
    assert log.count("/data/full is not encrypted") == 2
    assert misc.startswith(b"boot-recovery\0")
    assert b"recovery\n--prompt_and_wipe_data\n--reason=set_policy_failed:/data/full\n\0" in misc
