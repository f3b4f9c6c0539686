"""snapuserd through both stages, enforcing: its transition, its adoption and the shutdown."""

import re

import pytest

from support import device as devices
from support import system, update
from support.tools import guest_program
from support.update import SERVICES, Update

POLICY = """
(type snapuserd)
(type snapuserd_exec)
(typeattributeset domain (snapuserd))
(typeattributeset exec_type (snapuserd_exec))
(allow kernel snapuserd (process (transition)))
(typetransition kernel snapuserd_exec process snapuserd)
"""
RC = """
service holder /system/bin/holder
    user root
    shutdown critical

on late-init
    start holder
    exec -- /system/bin/check
    setprop sys.powerctl reboot
"""
CHECK = """
await '[ "$(getprop init.svc.snapuserd_proxy)" != running ] && [ -e /metadata/held ]'
echo 3 >/proc/sys/vm/drop_caches
report payload $(md5sum </payload)
report services "$(getprop init.svc.snapuserd)/$(getprop init.svc.snapuserd_proxy)"
report sockets $(cd /dev/socket && echo snapuserd*)
report daemons $(for pid in $(grep -l ^snapuserd /proc/[0-9]*/cmdline | cut -d/ -f3); do
    echo $(tr -d '\\0' </proc/$pid/attr/current) $(cat /proc/$pid/oom_score_adj)
    tr -d '\\0' </proc/$pid/environ; done)
report readahead $(cat /sys/block/*/queue/read_ahead_kb | grep -cx 48)
report locked $(grep VmLck /proc/1/status)
"""
PAYLOAD = update.noise(2, 1024 * 1024)


def make(folder, stack, services=SERVICES):
    kernel = "x86_64-6.12" if stack == "ublk" else "x86_64"
    files = system.tree(services + RC, {
        "payload": PAYLOAD, "system/bin/check": system.script(CHECK),
        "system/bin/holder": system.script("exec sleep 999 3>/metadata/held"),
        "system/bin/snapuserd": guest_program("snapuserd"),
    }, policy=True, kernel=kernel)
    policy = "system/etc/selinux/plat_sepolicy.cil"
    files[policy] = files[policy].read_text() + POLICY
    return Update(system.on_disk(folder, files, kernel=kernel, slot="_b"), stack)


@pytest.mark.parametrize("stack", ["dm-user", "ublk", "android-12"])
def test_the_daemon_is_replaced_adopted_and_spared(tmp_path, stack):
    pending = make(tmp_path, stack)
    pending.state.update({10: 1, 13: 8, 14: 2, 16: 1 << 40})
    pending.statuses["system_b"][17] = 48
    device, modern = pending.install(), stack != "android-12"
    older = tmp_path / "snapuserd"
    older.write_bytes(guest_program("snapuserd").read_bytes().replace(b"worker_c", b"worker_x"))
    older.chmod(0o755)
    device.ramdisk["system/bin/snapuserd"] = older
    log = devices.Log(device.boot())

    assert "SELinux is enforcing" in log and "avc:  denied" not in log
    system.expect(log, {
        "payload": f"{update.md5(PAYLOAD)} -", "daemons": "u:r:snapuserd:s0 -1000",
        "services": "running/stopped" if modern else "/", "readahead": "2",
        "sockets": "snapuserd" if modern else "snapuserd*", "locked": "VmLck: 0 kB"})
    node = r"/dev/block/dm-\d+"
    flags = " -user_snapshot -io_uring -cow_op_merge_size=8" + " -ublk" * (stack == "ublk")
    devices_ = "".join(f" {name}{'' if modern else '-user-cow'}" + f",{node}" * (2 + modern)
                       for name in ("system_b", "vendor_b"))
    assert re.search(f"started snapuserd -no_socket{flags * modern}{devices_}"
                     r"( --fd_num=\d+)? as u:r:snapuserd:s0", log)
    assert ("-worker_count, which this snapuserd does not have" in log) == modern
    assert ("-num_verify_threads is over 256" in log) == modern
    assert ("snapuserd has paused its merge" in log) == modern
    assert "no process is killed during an update" in log and "reboot: Restarting system" in log


def test_a_fatal_error_of_the_second_stage_lets_the_bootloader_fall_back(tmp_path):
    log = make(tmp_path, "dm-user", services="").install().boot()
    assert re.search("cannot hand .*snapuserd its socket.*defines the service", log.failure)
    assert "reboot: Restarting system\n" in log.failure
