"""A recovery image boots from its ramdisk alone: start-up, the language and the plain commands."""

import re

import pytest

from support import kernels, system
from support.initramfs import Link
from support.tools import run

# Each step appends a word to the property `order`.
RC = r"""
import /init.${ro.hardware}.rc
import /init.absent.rc

on property:early=1
    setprop order ${order},property
    trigger files

on late-init
    setprop order ${order},late-init
    trigger boot

on boot && property:early=1
    setprop order ${order},boot

on boot && property:early=2
    setprop order ${order},never

on init
    loglevel 6
    setprop order ${order},init

on early-init
    setprop order ${order:-early-init}
    setprop early 1
    loglevel 7

on files
    mkdir /t
    mkdir //t//dir/ 02750 system shell
    mkdir /t/again 0700
    mkdir /t/again 0711 radio
    write /t/text "a  b"\tc\
        d$$
    copy /t/text /t/copy
    chmod 0666 /t/text
    copy /t/text /t/insecure
    chown system /t/copy
    chown u0_a1 log /t/text
    symlink /t/copy /t/link
    write /t/link through
    chmod 0777 /t/link
    write /t/gone x
    rm /t/gone
    mkdir /t/gone
    rmdir /t/gone
    copy_per_line /exports /t/last
    write /sys/no/such/knob 1
    write /t/unset ${unset}
    mkdir /t/mount
    mount tmpfs none /t/mount nosuid nodev size=64k
    mkdir /t/unmounted
    mount tmpfs no-path /t/unmounted nosiud wait
    umount /t/unmounted
    mount tmpfs none /t/unmounted LONG_OPTIONS
    insmod /modules/loop.ko max_part=7
    setprop usb ${sys.usb.controller:-none}
    insmod /modules/dummy_hcd.ko
    setprop usb ${usb},${sys.usb.controller}
    mkdir /t/loop
    mount erofs loop@/image /t/loop ro wait
    readahead /system --fully
    hostname box
    domainname example
    ifup lo
    sysclktz 0
    export ONE 1
    load_exports /exports
    setrlimit nofile 500 600
    trigger waiting

on waiting
    start helper
    wait_for_prop helper.step 1
    wait /t/late 200
    wait /t/never 0.05
    exec -- /system/bin/setprop from.exec done
    exec_start once
    start rival
    exec_start contested
    stop rival
    setprop waited ${from.exec},${from.once}
    init_user0
    update_linker_config
    remount_userdata
    trigger timed
    trigger services

on timed
    exec - root -- /system/bin/sleep 0.1

on services
    class_start pair
    setprop states ${init.svc.one},${init.svc.two:-off}
    enable two
    setprop states ${states},${init.svc.two}
    class_reset pair
    wait_for_prop init.svc.one stopped
    wait_for_prop init.svc.two stopped
    interface_start aidl/one
    setprop states ${states},${init.svc.one}
    interface_stop aidl/one
    wait_for_prop init.svc.one stopped
    class_restart --only-enabled pair
    setprop states ${states},${init.svc.one},${init.svc.two}
    class_stop pair
    wait_for_prop init.svc.two stopped
    start recovery

service one /system/bin/sleep 1000
    user root
    class pair
    interface aidl one

service two /system/bin/sleep 1000
    user root
    class pair
    disabled

on property:count=*
    setprop counted ${counted:-0}${count}

service helper /system/bin/helper
    user root
    oneshot

service once /system/bin/setprop from.once done
    user root

service rival /system/bin/sleep 1000
    user root
    interface aidl rival
    onrestart exec_start contested
    onrestart setprop rival.restarted 1

service contested /system/bin/contested
    user root

service restarter /system/bin/false
    user root
    onrestart interface_restart aidl/rival
    onrestart stop restarter

service recovery /system/bin/check
    user root
    oneshot
"""
# Init answers each of these requests while a command is waiting for its effect.
HELPER = """
setprop helper.step 1
# Init, and the child that polls for `wait`.
await '[ $(grep -l "second_stag[e]" /proc/[0-9]*/cmdline 2>/dev/null | wc -l) = 2 ]'
setprop helper.step 2
touch /t/late
"""
# The queue waits for this service, and meanwhile an onrestart line asks to wait for it too.
CONTESTED = """
setprop ctl.start restarter
await '[ -n "$(getprop rival.restarted)" ]'
"""
CHECK = r"""
for name in order waited usb states rival.restarted \
    ro.boottime.init ro.boottime.init.first_stage ro.boottime.init.selinux \
    ro.boottime.init.cold_boot_wait ro.kernel.version ro.gsid.image_running ro.boot.flash.locked
do report $name $(getprop $name); done
setprop count 1; await '[ "$(getprop counted)" = 01 ]'
setprop count 1; await '[ "$(getprop counted)" = 011 ]'
report counted $(getprop counted)
for name in dir again text copy; do report stat.$name $(stat -c '%a %u %g' /t/$name); done
report files $(ls /t)
report copy $(tr ' \t' '_>' </t/copy)
report last $(cat /t/last)
report mounts $(grep -E ' /t/|/apex|/linkerconfig|_ramdisk|_resources' /proc/mounts | cut -d' ' -f2)
report mount $(grep /t/mount /proc/mounts)
report loop $(cat /t/loop/inside /sys/module/loop/parameters/max_part)
report names $(cat /proc/sys/kernel/hostname /proc/sys/kernel/domainname /sys/class/net/lo/flags)
report environment $(env | grep -E '^(ONE|TWO|THREE|INIT_|FIRST_|SELINUX_)' | sort)
report limit $(ulimit -Sn) $(ulimit -Hn)
report pid1 $(cat /proc/1/oom_score_adj; cut -d' ' -f19 /proc/1/stat; ls /dev/.booting)
report mixed $(dmesg | grep -c 'init: mixed in [1-9][0-9]* bytes from /dev/hw_random')
report traced $(dmesg | sed -En 's/.*hw.init.rc:[0-9]+: ([a-z_]+)$/\1/p')
report keyring $(grep -c ' _ses:' /proc/keys)
report hardening $(cat /proc/sys/kernel/kptr_restrict /proc/sys/vm/mmap_rnd_bits)
report ignored $(grep SigIgn /proc/1/status)
report refusal $(/system/bin/init second_stage 2>&1; echo $?)
kill -PIPE 1
switches() { grep ^voluntary /proc/1/status | cut -f2; }
# Init may have work left from above, but one that polls never has two quiet seconds.
for _ in $(seq 15); do
    before=$(switches); sleep 2; wakeups=$(($(switches) - before))
    [ $wakeups != 0 ] || break
done
report wakeups $wakeups
setprop sys.powerctl shutdown
"""


@pytest.fixture(scope="module", name="log")
def boot(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rc")
    (folder / "tree").mkdir()
    (folder / "tree/inside").write_text("looped\n")
    run("mkfs.erofs", "--quiet", folder / "image", folder / "tree")
    files = system.tree(RC.replace("LONG_OPTIONS", "size=64k," * 500), {
        "init.test.rc": "\ufeffon init\r\n    setprop order ${order},import",
        "system/etc/init/z.rc": "on init\n    setprop order ${order},directory\n"
                                "on shutdown\n    write /dev/kmsg \"REPORT shutdown=ran\"\\n\n",
        "system/etc/init/link.rc": Link("z.rc"),
        "system/build.prop": "ro.oem_unlock_supported=1\n",
        "system/bin/helper": system.script(HELPER), "system/bin/check": system.script(CHECK),
        "system/bin/contested": system.script(CONTESTED),
        "exports": "export TWO 2\nexport THREE 3\n", "image": folder / "image",
        **{f"modules/{name}.ko": kernels.kernel().module_files(name)[-1]
           for name in ("loop", "dummy_hcd")},
    })
    modules = ["erofs", "usbcore", "udc-core", "virtio_pci", "virtio-rng"]
    with system.from_ramdisk(files, modules=modules, extra=["-device", "virtio-rng-pci"]) as guest:
        return guest.wait()


def expect(log, **wanted):
    system.expect(log, wanted)


def test_actions_run_in_androids_order(log):
    expect(log, order="early-init,init,import,directory,late-init,boot,property", counted="011",
           shutdown="ran")


def test_file_commands(log):
    expect(log, files="again copy dir last late link loop mount text unmounted", copy="a__b>cd$",
           last="export THREE 3",
           **{"stat.dir": "2750 1000 2000", "stat.again": "711 1001 0",
              "stat.text": "666 10001 1007", "stat.copy": "600 1000 0"})


def test_mount_and_system_commands(log):
    expect(log, mounts="/apex /linkerconfig /t/mount /t/loop", loop="looped 7",
           names="box example 0x9", environment="ONE=1 THREE=3 TWO=2", limit="500 600")
    assert re.search("nosuid,nodev.*size=64k", system.reports(log)["mount"])


def test_waiting_commands_keep_init_serving_and_idle_init_sleeps(log):
    expect(log, waited="done,done", wakeups="0")
    assert "GAVE UP" not in log


def test_service_commands(log):
    expect(log, states="running,off,running,running,stopped,running", **{"rival.restarted": "1"})


def test_a_trigger_is_logged_with_its_slowest_commands(log):
    total, command = re.search(r"trigger timed took (\d+) ms; slowest: exec /system/bin/sleep "
                               r"\(init.rc:\d+\) (\d+) ms$", log, re.M).groups()
    assert int(total) >= int(command) >= 100


def test_loglevel_7_traces_commands(log):
    expect(log, traced="start loglevel")


def test_only_pid_1_boots(log):
    assert system.reports(log)["refusal"].endswith("so it runs only as PID 1 1")


def test_start_up(log):
    expect(log, pid1="-1000 0 /dev/.booting", keyring="1", hardening="2 32", mixed="1",
           usb="none,dummy_udc.0",
           ignored="SigIgn: 0000000000000000",
           **{"ro.kernel.version": "6.1", "ro.gsid.image_running": "0",
              "ro.boot.flash.locked": "1"})
    for name in ("", ".first_stage", ".selinux", ".cold_boot_wait"):
        assert system.reports(log)[f"ro.boottime.init{name}"].isdigit()


def test_each_failure_names_its_line_and_cause(log):
    lines = RC.split("\n")
    failures = {lines[int(number) - 1].strip(): message
                for number, message in re.findall(r"hw/init\.rc:(\d+): (.*)", log)}
    wanted = {
        "import /init.absent.rc": "nothing to import",
        "copy /t/text /t/insecure": "its mode 0666 lets others write",
        "write /t/link through": "/t/link: Symbolic link loop",
        "chmod 0777 /t/link": "/t/link is a symbolic link: Not supported",
        "write /t/unset ${unset}": "unset",
        "wait /t/never 0.05": "gave up on /t/never after 0.05 s",
        "mount tmpfs none /t/unmounted LONG_OPTIONS": "at most 4095 bytes, found 4500",
        "mount tmpfs no-path /t/unmounted nosiud wait": 'unknown flag "nosiud" is ignored',
        "onrestart exec_start contested": "another exec_start is waiting",
        "init_user0": "needs Android's /system/bin/vdc",
        "update_linker_config": "needs Android's /apex/com.android.runtime/bin/linkerconfig",
        "remount_userdata": "not supported",
    }
    assert failures.keys() == wanted.keys()
    assert all(wanted[line] in failures[line] for line in wanted)
    assert "/system/etc/init/link.rc is refused: it is a symbolic link" in log


@pytest.mark.parametrize("arch, bits", [("aarch64", "33"), ("armhf", "16")])
def test_charger_mode_on_arm(arch, bits):
    rc = ("on late-init\n    setprop wrong 1\non charger\n    sysclktz 60\n    wait /never 0.01\n"
          "    exec -- /system/bin/check\n    setprop sys.powerctl shutdown\n")
    check = "report state $(getprop wrong; getprop init.svc.ueventd; cat /proc/sys/vm/*rnd_bits)"
    files = system.tree(rc, {"system/bin/check": system.script(check)}, kernel=arch)
    with system.from_ramdisk(files, "androidboot.mode=charger", kernel=arch) as guest:
        log = guest.wait()
    expect(log, state=f"running {bits}")
    assert re.findall(r"init\.rc:\d+: (\w+)", log) == ["wait"]
