"""Shutdown, judged by the kernel's last words, e2fsck and the bytes in misc."""

import re

import pytest

from support import qemu, system
from support.tools import guest_program, run

MISC_SIZE = 1 << 20
DATA_OFFSET = 2 << 20
MODULES = ("ext4", "crc32c_generic")
MOUNT_DATA = """
on init
    wait /dev/block/by-name/userdata 120
    mount ext4 /dev/block/by-name/userdata /data
"""
# It keeps a file on /data open, and says when SIGTERM comes.
WRITER = system.script("""
exec 3>/data/$1
trap "report term.$1; echo last words >&3; $2" TERM
touch /dev/$1
while :; do sleep 999 & wait; done
""")
# On one CPU a real-time service handles its signal before init can send the next.
URGENT = """{"Profiles": [{"Name": "Urgent", "Actions": [
    {"Name": "SetSchedulerPolicy", "Params": {"Policy": "SCHED_FIFO", "Priority": "1"}}]}]}"""


def make_disk(folder):
    disk = folder / "disk.img"
    with disk.open("wb") as file:
        file.truncate(20 << 20)
        file.seek(1 << 20)
        file.write(b"\xff" * MISC_SIZE)
    run("sgdisk", "-n1:2048:+1M", "-c1:misc", "-n2:4096:+16M", "-c2:userdata", disk)
    run("mke2fs", "-q", "-F", "-t", "ext4", "-E", f"offset={DATA_OFFSET}", disk, "16M")
    return disk


def clean_data(disk):
    """The data partition as a file, once it is shown to need neither replay nor repair."""
    data = disk.with_name("data.img")
    data.write_bytes(disk.read_bytes()[DATA_OFFSET:])
    header = run("dumpe2fs", "-h", data).stdout
    assert re.search(r"Mount count: +1\n", header) and "needs_recovery" not in header
    run("e2fsck", "-fn", data)
    return data


def boot(rc, files, disk=None):
    files = system.tree(rc, {"system/bin/writer": WRITER, **files})
    options = {"disks": [disk], "persist": True, "modules": MODULES} if disk else {}
    with system.from_ramdisk(files, **options) as guest:
        log = guest.wait()
    assert "GAVE UP" not in log
    return log


@pytest.fixture(scope="module")
def to_recovery(tmp_path_factory):
    disk = make_disk(tmp_path_factory.mktemp("recovery"))
    rc = MOUNT_DATA + """
    mkdir /data/inner
    mount tmpfs tmpfs /data/inner
    mkdir /metadata
    mkdir /metadata/bootstat
    start second
    start first
    start stubborn
    start logd
    start keeper
    start check
on shutdown
    exec -- /system/bin/on_shutdown
service first /system/bin/writer first exit
    user root
    task_profiles Urgent
service second /system/bin/writer second exit
    user root
    task_profiles Urgent
service stubborn /system/bin/writer stubborn
    user root
    task_profiles Urgent
service logd /system/bin/writer logd exit
    user root
service keeper /system/bin/keeper
    user root
    shutdown critical
service latecomer /system/bin/latecomer
    user root
    oneshot
    shutdown critical
service check /system/bin/check
    user root
    oneshot
"""
    log = boot(rc, {
        "etc/recovery.fstab": "/dev/block/by-name/misc /misc emmc defaults defaults\n",
        "system/etc/task_profiles.json": URGENT,
        "system/build.prop": "ro.build.shutdown_timeout=240\n",
        "system/bin/check": system.script("""
await [ -e /dev/first -a -e /dev/second -a -e /dev/stubborn -a -e /dev/logd -a -e /dev/keeper ]
mounted() { for kind in dev blk rootdisk; do getprop dev.mnt.$kind.$1; done; }
report data $(mounted data)
mkdir /mnt/again; mount /dev/block/by-name/userdata /mnt/again
await '[ "$(mounted mnt.again)" ]'; umount /mnt/again
await '[ -z "$(mounted mnt.again)" ]'
setprop sys.powerctl hibernate
setprop sys.powerctl reboot,recovery,test
"""),
        "system/bin/on_shutdown": system.script("setprop ctl.stop first; report ctl $?"),
        "system/bin/latecomer": system.script("report reason $(cat /metadata/bootstat/*)"),
        "system/bin/keeper": system.script("""
trap "report term.keeper" TERM
touch /dev/keeper
await '[ $(getprop init.svc.first)$(getprop init.svc.second) = stoppedstopped ]'
report meanwhile $(getprop init.svc.logd) $(getprop init.svc.first)
await '[ $(getprop init.svc.latecomer) = stopped ]'
kill -9 $(getprop init.svc_debug_pid.stubborn)
exec sleep 999
"""),
    }, disk)
    return log, disk


def test_dev_mnt_follows_the_mounts(to_recovery):
    assert system.reports(to_recovery[0])["data"] == "vda2 vda2 vda"


def test_services_stop_newest_first_and_critical_ones_stay(to_recovery):
    log, _ = to_recovery
    seen = system.reports(log)
    assert "'hibernate' is refused" in log
    assert seen["ctl"] != "0" and log.index("REPORT ctl") < log.index("REPORT term.")
    assert re.findall(r"REPORT term\.(\w+)", log) == ["stubborn", "first", "second"]
    assert (seen["meanwhile"], seen["reason"]) == ("running stopped", "recovery,test")
    assert "still runs" not in log


def test_a_filesystem_is_clean_after_a_reboot(to_recovery):
    log, disk = to_recovery
    assert re.search(r"powerctl_shutdown_time_ms:\d+:0\n", log)
    assert run("debugfs", "-R", "cat first", clean_data(disk)).stdout == "last words\n"


def test_recovery_gets_its_message_and_its_target(to_recovery):
    log, disk = to_recovery
    misc = disk.read_bytes()[1 << 20:DATA_OFFSET]
    assert misc == b"boot-recovery".ljust(32, b"\0").ljust(MISC_SIZE, b"\xff")
    assert "Restarting system with command 'recovery,test'" in log


def test_thermal_power_off_cleans_a_filesystem_that_stays_busy(tmp_path):
    disk = make_disk(tmp_path)
    log = boot(MOUNT_DATA + """
    # Like the root, /oem is never unmounted, so it must be made read-only.
    mkdir /oem
    mount none /data /oem bind
    start holder
    wait /dev/holder 120
    setprop sys.powerctl reboot,recovery
    setprop sys.powerctl shutdown,thermal
service holder /system/bin/writer holder
    user root
    shutdown critical
""", {"etc/recovery.fstab": "tmpfs /tmp tmpfs defaults defaults\n"}, disk)
    assert "'reboot,recovery' is refused: the fstab has no /misc" in log
    assert "still busy, so every process is killed" in log and "reboot: Power down" in log
    clean_data(disk)


def test_a_users_power_off_calls_the_helpers_that_are_installed(tmp_path):
    stand_in = system.script('echo "CALLED ${0##*/} $* $(grep -c " /data " /proc/mounts)"')
    disk = make_disk(tmp_path)
    log = boot(MOUNT_DATA + """
    start vold
    wait /dev/vold 120
    setprop sys.powerctl shutdown,userrequested
service vold /system/bin/writer vold
    user root
    shutdown critical
on shutdown
    mkdir /mnt/elsewhere
    mount none /data /mnt/elsewhere bind
""", {"system/build.prop": "ro.build.shutdown_timeout=120\n",
      **{f"system/bin/{name}": stand_in for name in ("vdc", "apexd", "e2fsck")}}, disk)
    assert re.findall(r"CALLED (.*)", log) == [
        "vdc volume abort_fuse 1", "vdc volume shutdown 1", "apexd --unmount-all 1",
        "e2fsck -y /dev/block/by-name/userdata 0"]
    assert "reboot: Power down" in log
    clean_data(disk)


def test_the_watchdog_ends_a_stuck_shutdown():
    log = boot("""
on init
    setprop sys.powerctl shutdown,thermal
on shutdown
    exec -- /system/bin/sleep 9999
""", {"system/build.prop": "ro.build.shutdown_timeout=0\nro.build.shutdown.watchdog.timeout=1\n"
                           "ro.thermal_warmreset=true\n"})
    assert "its watchdog ends it" in log
    assert "Restarting system with command 'shutdown,thermal'" in log


def test_sigterm_from_outside_shuts_a_container_down():
    files = system.tree("""
on early-init
    start first
    exec -- /system/bin/kill -TERM 1
    wait /dev/first 120
    write /dev/ready ""
service first /system/bin/writer first exit
    user root
""", {"system/bin/writer": WRITER, "system/bin/service_probe": guest_program("service_probe"),
      "system/build.prop": "ro.build.shutdown_timeout=120\n"}, ueventd=False)
    output = qemu.run_script("""
mkdir -p /dev/socket
unshare -pf sh -c 'echo $$; exec /system/bin/service_probe without-reboot \\
    /system/bin/init second_stage' &
until [ -e /dev/ready ]; do sleep 0.1; done
kill -TERM $(cat /proc/$!/task/$!/children)
wait $!
echo "REPORT status=$?"
dmesg | grep -e REPORT -e init:
""", files)
    seen = system.reports(output)
    assert seen.keys() == {"status", "term.first"}
    assert seen["status"] == "0" and "shutting down: shutdown,container" in output
    assert re.search(r"powerctl_shutdown_time_ms:\d+:1\n", output)
