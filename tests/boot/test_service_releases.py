"""What services see on the oldest and the newest release that the second stage supports."""

import json
import re
import struct

import pytest

from support import system
from support.tools import guest_program, run

CGROUPS = {
    "Cgroups": [{"Controller": "cpuset", "Path": "/dev/cpuset", "Mode": "0755", "UID": "system"},
                {"Controller": "cpuacct", "Path": "/dev/acct", "Mode": "0555"}],
    "Cgroups2": {"Path": "/sys/fs/cgroup", "Mode": "0775", "UID": "system", "GID": "system",
                 "Controllers": [{"Controller": "memory", "Path": ".", "NeedsActivation": True}]},
}
PROFILES = {"Profiles": [{"Name": "NormalIoPriority", "Actions": [
    {"Name": "JoinCgroup", "Params": {"Controller": "cpuacct", "Path": "normal"}}]}]}
RC = """
on early-init
    mkdir /dev/acct/normal
    mkdir /dev/cpuset/usual
    write /dev/cpuset/usual/cpus 0
    write /dev/cpuset/usual/mems 0
    start servicemanager
    start early
    mark_post_data
on init
    class_start core
    start check
on property:debug.do=reset
    class_reset_post_data core
on property:debug.do=start
    class_start_post_data core
on property:debug.do=*
    setprop debug.done ${debug.do}

service servicemanager /system/bin/sleep 999
service early /system/bin/sleep 999
    class core
service late /system/bin/sleep 999
    class core
    user u0_a1
service tracer /system/bin/sh -c "head -9 <&$$ANDROID_FILE__proc_kallsyms > /dev/symbols"
    shared_kallsyms
    oneshot
service tagged /system/bin/service_probe tagging-fault /dev/tags
service networked /system/bin/sh -c "ls /sys/fs/cgroup/cgroup.procs > /dev/sysfs 2>&1"
    enter_namespace net /proc/1/ns/net
    oneshot
service quitter /system/bin/true
    critical target=quitter
    restart_period 0
service check /system/bin/check
    oneshot
"""
APEX_RC = """
service hal /apex/hal/bin/hal
on property:debug.poke=*
    setprop debug.poked {version}-${{debug.poke}}
"""
# It needs init to keep serving while it ends.
HAL = system.script("""
trap 'sleep 0.5; setprop debug.farewell yes; exit' TERM
setprop debug.ready yes
while :; do sleep 0.1; done
""")
CHECK = """
pid() { getprop init.svc_debug_pid.$1; }
is() { await "[ \\"\\$(getprop init.svc.$1)\\" = $2 ]"; }
execed() { await "[ \\$(readlink /proc/$(pid $1)/exe) != /system/bin/init ]"; }
group() { sed -n 's/^0:://p' /proc/$(pid $1)/cgroup | sed 's/pid_.*//'; }
run() { setprop debug.do $1; await "[ \\"\\$(getprop debug.done)\\" = $1 ]"; }
for name in servicemanager early late; do execed $name; done

[ $(readlink /proc/$(pid servicemanager)/ns/mnt) = $(readlink /proc/1/ns/mnt) ]
report own_namespace $?
report groups $(group early) $(group late)
report signals $(sed -n 's/^Sig[BI]..:.//p' /proc/$(pid early)/status)
report defaults $(grep -o 'normal\\|usual' /proc/$(pid early)/cgroup)
report protection $(grep -c recursiveprot /proc/mounts)
report rc $(od -An -v -tx1 /dev/cgroup_info/cgroup.rc 2>/dev/null)
report rc_modes $(stat -c '%a %u %g' /dev/cgroup_info /dev/cgroup_info/* 2>/dev/null)
setprop ctl.start networked; is networked stopped; report sysfs $(cat /dev/sysfs)
"""
CHECK_12 = """
mkdir /mnt/disk; mknod /dev/disk b $(tr : ' ' </sys/block/vda/dev); mount /dev/disk /mnt/disk
await '[ -n "$(getprop dev.mnt.blk.mnt.disk)" ]'; report mounts $(getprop | grep dev.mnt)
run reset; is late stopped; report reset $(getprop init.svc.early)
run start; report started $(getprop init.svc.late)
setprop ctl.start quitter
"""
CHECK_16 = """
run reset; report reset $(getprop init.svc.late)
setprop ctl.start tracer; is tracer stopped
hidden() { grep -qv '^0* ' /dev/symbols; echo $?; }
report symbols $(hidden) $(head -9 /proc/kallsyms > /dev/symbols; hidden)
for _ in 1 2 3; do setprop ctl.start tagged; is tagged restarting; done
setprop ctl.stop tagged; report tags $(head -3 /dev/tags)

cp /stock/*.xml /apex
for name in hal com.android.runtime; do
    mkdir /apex/$name; mount --bind /stock/$name /apex/$name
done
setprop ctl.apex_load hal; report loaded $? $(cat /dev/linked)
setprop ctl.start hal; await '[ -n "$(getprop debug.ready)" ]'
setprop debug.poke a; run poke1; report poked.1 $(getprop debug.poked)
setprop ctl.apex_unload hal; report unloaded $? $(getprop debug.farewell) $(getprop init.svc.hal)
setprop ctl.start hal; report gone $?
setprop debug.poke b; run poke2; report poked.2 $(getprop debug.poked)
cp /update.rc /apex/hal/etc/init.36rc; touch /dev/unlinkable
setprop ctl.apex_load hal; report reloaded $?
setprop debug.poke c; run poke3; report poked.3 $(getprop debug.poked)
setprop ctl.apex_load ../system; report escaped $?

setprop ctl.start quitter
await "[ \\$(dmesg | grep -c \\"'quitter' restarted\\") -gt 6 ]"
setprop sys.powerctl shutdown
"""


def boot(sdk, check, **options):
    files = system.tree(RC, {
        "system/build.prop": f"ro.build.version.sdk={sdk}\nro.apex.updatable=true\n"
                             "ro.product.first_api_level=31\nro.cpuset.default=/usual\n",
        "system/bin/check": system.script(CHECK + check),
        "system/bin/service_probe": guest_program("service_probe"),
        "system/etc/cgroups.json": json.dumps(CGROUPS),
        "system/etc/task_profiles.json": json.dumps(PROFILES),
        "stock/apex-info-list.xml": '<apex-info moduleName="hal" partition="VENDOR"/>',
        "stock/hal/etc/init.rc": APEX_RC.format(version="old"),
        "stock/hal/bin/hal": HAL,
        "stock/com.android.runtime/bin/linkerconfig": system.script(
            'sleep 0.3; echo "$*" > /dev/linked; [ ! -e /dev/unlinkable ]'),
        "update.rc": APEX_RC.format(version="new"),
    })
    with system.from_ramdisk(files, recovery=False, **options) as guest:
        log = guest.wait()
    assert "GAVE UP" not in log
    return log


@pytest.fixture(scope="module")
def oldest(tmp_path_factory):
    disk = tmp_path_factory.mktemp("oldest") / "disk"
    run("mkfs.ext4", "-q", disk, "2M")
    return boot(31, CHECK_12, disks=[disk], modules=["ext4"])


@pytest.fixture(scope="module")
def newest():
    return boot(36, CHECK_16)


def test_cgroup_rc_lists_the_mounted_controllers(oldest, newest):
    wanted = struct.pack("<II", 1, 4) + b"".join(struct.pack("<II16s32s", *row) for row in (
        (2, 1, b"cgroup2", b"/sys/fs/cgroup"), (1, 1, b"cpuacct", b"/dev/acct"),
        (1, 1, b"cpuset", b"/dev/cpuset"), (2, 3, b"memory", b"/sys/fs/cgroup/.")))
    system.expect(oldest, {"rc": wanted.hex(" "), "rc_modes": "711 1000 1000 644 0 0"})
    system.expect(newest, {"rc": "", "rc_modes": ""})


def test_layout_of_control_groups(oldest, newest):
    system.expect(oldest, {"groups": "/uid_0/ /uid_10001/", "protection": "0"})
    system.expect(newest, {"groups": "/system/uid_0/ /apps/uid_10001/", "protection": "1"})


def test_groups_that_every_service_joins(oldest, newest):
    system.expect(oldest, {"defaults": "usual"})
    system.expect(newest, {"defaults": "normal"})


def test_android_12_names_only_the_device_with_a_mounts_queue(oldest):
    system.expect(oldest, {"mounts": "[dev.mnt.blk.mnt.disk]: [vda]"})


def test_namespaces(oldest, newest):
    system.expect(oldest, {"own_namespace": "0"})
    system.expect(newest, {"own_namespace": "1", "sysfs": "/sys/fs/cgroup/cgroup.procs"})
    assert "No such file" in system.reports(oldest)["sysfs"]


def test_signals_are_as_bionic_leaves_them(oldest):
    system.expect(oldest, {"signals": f"{1 << 31:016x} {1 << 37:016x}"})


def test_post_data_classes(oldest, newest):
    system.expect(oldest, {"reset": "running", "started": "running"})
    system.expect(newest, {"reset": "running"})
    assert "class_reset_post_data: not supported" in newest


def test_a_clean_exit_is_logged_and_was_once_a_crash(oldest, newest):
    assert "Restarting system with command 'quitter'" in oldest
    assert len(re.findall(r"'quitter' \(pid \d+\) exited with status 0", newest)) > 5
    assert "Power down" in newest


def test_shared_kallsyms_keeps_its_addresses(newest):
    system.expect(newest, {"symbols": "0 1"})


def test_a_tagging_fault_makes_one_start_strict(newest):
    system.expect(newest, {"tags": "[] [60] []"})


def test_an_apex_is_swapped_while_the_system_runs(newest):
    system.expect(newest, {
        "loaded": "0 --target /linkerconfig --apex hal --strict", "poked.1": "old-a",
        "unloaded": "0 yes stopped", "gone": "1", "poked.2": "old-a",
        "reloaded": "1", "poked.3": "new-c", "escaped": "1"})
    assert "APEX hal: linkerconfig failed" in newest
