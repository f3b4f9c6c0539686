"""`make test-android` without a firmware: its staging, its edits, and that it sees a difference."""

import os
import re
import sys

import pytest

from android import expected, firmware as firmwares, probe, scripts, storage, verdict
from android.report import Boot
from support import initramfs, tools
from support.initramfs import Link

ARM64_PROGRAM = b"\x7fELF" + bytes(14) + b"\xb7\0"
DUMP = {
    "system/system/bin/init": ARM64_PROGRAM,
    "system/system/bin/ueventd": "init",
    "system/system/bin/logd": ARM64_PROGRAM,
    "system/system/build.prop": "ro.build.version.sdk=33\r\n",
    "system/system/etc/version": "13",
    "system/system/etc/selinux/plat_file_contexts": "/second_stage_resources(/.*)? u:r:a:s0\n",
    "system/init": "/system/bin/init",
    "vendor/bin/camera": ARM64_PROGRAM,
    "vendor/bin/calibrate": ARM64_PROGRAM,
    "vendor/etc/init/camera.rc": "service camera /vendor/bin/camera\n    class hal\n"
                                 "service logd /system/bin/logd\n"
                                 "on fs\n    exec - root -- /vendor/bin/calibrate\n",
    "vendor/etc/fstab.board": (
        "/dev/block/by-name/modem /firmware vfat ro wait\n"
        "/dev/block/sda9 /data f2fs noatime,inlinecrypt latemount,keydirectory=/metadata/key,"
        "fileencryption=aes-256-xts:aes-256-cts:v2+wrappedkey_v0\n"),
}


def stage(tmp_path, files=None):
    dump = initramfs.write_tree(tmp_path / "dump", DUMP | (files or {}))
    return firmwares.stage(tmp_path / "root", dump)


def test_a_dump_gets_back_its_links_modes_and_directories(tmp_path):
    firmware = stage(tmp_path)
    root = firmware.root
    assert os.readlink(root / "init") == "/system/bin/init"
    assert os.readlink(root / "system/bin/ueventd") == "init"
    assert firmware.text("/etc/version") == "13"
    assert (root / "vendor/bin/camera").stat().st_mode & 0o777 == 0o755
    assert (root / "second_stage_resources").is_dir() and not (root / "bootstrap-apex").exists()
    assert (firmware.sdk, firmware.partitions) == (33, ["vendor"])


def test_a_link_in_a_dump_never_leads_out_of_the_root(tmp_path):
    outside = initramfs.write_tree(tmp_path / "outside", {"init/host.rc": "on boot\n"})
    firmware = stage(tmp_path, {"system/odm/etc": Link(str(outside)),
                                "system/up": Link("../outside")})
    firmware.write("/odm/etc/new", "text")
    firmware.write("/up/new", "text")
    assert not any("host.rc" in name for name in scripts.script_names(firmware))
    assert [path.name for path in outside.iterdir()] == ["init"]


@pytest.mark.parametrize("files, cause", [
    ({"system/system/bin/init": b"\x7fELF" + bytes(14) + b"\x3e\0"}, "is not an arm64 program"),
    ({"vendor/etc/fstab.board": "# nothing\n"}, "has an entry for /data"),
])
def test_a_dump_that_cannot_be_tried_is_refused_with_the_cause(tmp_path, files, cause):
    with pytest.raises(firmwares.Unusable, match=cause):
        storage.rewrite_fstabs(stage(tmp_path, files))


def test_an_output_directory_with_other_files_is_left_alone(tmp_path):
    output = initramfs.write_tree(tmp_path / "output", {"thesis.txt": "mine"})
    result = tools.run(sys.executable, "-m", "android", tmp_path, "--output", output,
                       cwd=tools.ROOT / "tests", status=1)
    assert "holds other files" in result.stderr
    assert (output / "thesis.txt").read_text() == "mine"


def test_only_hardware_programs_get_stand_ins(tmp_path):
    firmware = stage(tmp_path)
    scripts.replace_programs(firmware)
    assert firmware.path("/system/bin/logd").read_bytes() == ARM64_PROGRAM
    for name, stand_in in (("camera", "idle_daemon"), ("calibrate", "idle_command")):
        assert firmware.path(f"/vendor/bin/{name}").read_bytes() == tools.guest_program(
            stand_in, "aarch64").read_bytes()


def test_scripts_wait_only_for_the_real_daemons():
    assert scripts.without_waits(
        "on fs\n  wait_for_prop odsign.key.done 1\n  wait_for_prop apexd.status activated\n"
        "service bpfloader /system/bin/bpfloader\n  reboot_on_failure reboot,bpf\n"
        "service vold /system/bin/vold\n  reboot_on_failure reboot,vold\n"
    ) == ("on fs\n  setprop odsign.key.done 1\n  wait_for_prop apexd.status activated\n"
          "service bpfloader /system/bin/bpfloader\n\n"
          "service vold /system/bin/vold\n  reboot_on_failure reboot,vold\n")


@pytest.mark.parametrize("files, flags", [
    ({}, "latemount,formattable"),
    ({scripts.KEYMINT: ARM64_PROGRAM},
     "latemount,fileencryption=aes-256-xts:aes-256-cts:v2,formattable"),
])
def test_data_is_encrypted_where_keymint_runs_in_software(tmp_path, files, flags):
    firmware = stage(tmp_path, files)
    storage.rewrite_fstabs(firmware)
    assert storage.entries(firmware.text("/vendor/etc/fstab.board"))[-1] == [
        "/dev/block/by-name/userdata", "/data", "f2fs", "noatime", flags]


def process(pid, program, parent=1):
    files = {"exe": program, "cmdline": program, "ns/mnt": "mnt:[4026531841]",
             "stat": f"{pid} (name) S {parent} {pid} {pid}" + " 0" * 40,
             "status": "Uid:\t0\t0\nGroups:\t\nNStgid:\t9\nSigBlk:\t0\nSigIgn:\t0\nCapEff:\t00ff\n",
             "cgroup": f"0::/uid_0/pid_{pid}", "attr/current": "u:r:daemon:s0",
             "mountinfo": f"20 1 0:{pid} / /dev rw,nosuid shared:{pid} - tmpfs tmpfs rw,mode=755"}
    return [("process", f"/proc/{pid}/{name}", value) for name, value in files.items()]


def boot(path, pid, old="", new=""):
    """A small boot whose daemon has this process id, with one text replaced."""
    records = [
        ("getprop", "values", f"[init.svc.logd]: [running]\n[ro.boottime.logd]: [{pid}]\n"
                              "[ro.secure]: [1]"),
        ("getprop", "contexts", "[ro.secure]: [u:object_r:secure_prop:s0]"),
        *process(1, "/system/bin/init", 0), *process(pid, "/system/bin/logd"),
        *process(pid + 1, probe.PROGRAM),
        ("file", f"/dev/block/dm-{pid}", "060600 0:0 u:object_r:dm_device:s0"),
        ("file", f"/sys/fs/cgroup/uid_0/pid_{pid}", "040755"),
        ("link", "/dev/stdin", "/proc/self/fd/0"), ("content", "/proc/sys/kernel/panic", "5"),
        ("encryption", "/data/misc", f"0201040200000000{pid:032x}"),
    ]
    report = "".join(f"{field}\0" for record in records for field in record) + "end"
    log = ("avc:  denied  { read } for name=a scontext=u:r:init:s0 tcontext=u:object_r:a:s0 "
           "tclass=file\ninit: service 'logd' started as pid 9\n")
    path.with_suffix(".report").write_text(report.replace(old, new))
    path.with_suffix(".log").write_text(log.replace(old, new))
    return Boot(path)


def test_numbers_that_vary_are_no_difference(tmp_path):
    assert verdict.compare(boot(tmp_path / "own", 20), boot(tmp_path / "kindling", 30)) == []


def test_a_process_that_ends_under_the_probe_may_have_lost_its_cgroup(tmp_path):
    own, ours = boot(tmp_path / "own", 20), boot(tmp_path / "kindling", 30)
    del own.records["file"]["/sys/fs/cgroup/uid_0/pid_20"]
    assert verdict.compare(own, ours)[0].startswith("files: /sys/fs/cgroup/uid_0/pid_")
    own.log += "init: Service 'logd' (pid 20) exited with status 0\n"
    assert verdict.compare(own, ours) == []


@pytest.mark.parametrize("old, new, fault", [
    ("[running]", "[stopped]", "services: init.svc.logd"),
    ("pid 9\n", "pid 9\ninit: service 'logd' restarted as pid 10\n", "services: init.svc.logd"),
    ("[ro.secure]: [1]", "[ro.secure]: [0]", "properties: ro.secure"),
    ("ro.boottime.logd", "ro.boottime.other", "properties: ro.boottime.logd"),
    ("secure_prop", "default_prop", "property contexts: ro.secure"),
    ("bin/logd", "bin/other", "processes: /system/bin/logd"),
    ("rw,nosuid", "rw", "mounts: /dev as init sees it"),
    ("shared:", "master:", "mounts: /dev as init sees it"),
    ("CapEff:\t00ff", "CapEff:\t0fff", "credentials: /system/bin/logd: CapEff"),
    ("u:r:daemon", "u:r:init", "credentials: /system/bin/logd: attr/current"),
    ("/uid_0/", "/system/uid_0/", "credentials: /system/bin/logd: cgroup v2"),
    ("060600", "060666", "files: /dev/block/dm-N"),
    ("self/fd/0", "self/fd/1", "links: /dev/stdin"),
    ("panic\x005", "panic\x000", "contents: /proc/sys/kernel/panic"),
    ("02010402", "02010403", "encryption: /data/misc"),
    ("{ read }", "{ read write }", "denied only under Kindling: init write"),
])
def test_each_kind_of_difference_is_a_fault(tmp_path, old, new, fault):
    faults = verdict.compare(boot(tmp_path / "own", 20), boot(tmp_path / "kindling", 30, old, new))
    assert any(text.startswith(fault) for text in faults), faults


def test_each_deliberate_difference_is_documented():
    rows = re.findall(r"^\| (.*?) \|", (tools.ROOT / "docs/differences.md").read_text(), re.M)
    assert expected.DELIBERATE and set(expected.DELIBERATE) <= set(rows)


@pytest.mark.parametrize("text, limited", [
    ("on boot\n  exec_start test\nSERVICE", True), ("SERVICE  oneshot\n", True),
    ("SERVICE", False)])
def test_a_program_in_an_apex_cannot_hold_up_the_boot(text, limited):
    text = text.replace("SERVICE", "service test /apex/com.example/bin/test\n")
    assert scripts.without_waits(text).split() == (
        text.split() + ["timeout_period", "10"] * limited)


def test_properties_are_set_as_they_were_typed(tmp_path):
    firmware = stage(tmp_path, {})
    scripts.set_properties(firmware, {"vendor.a": 'b"${c}', "vendor.empty": ""})
    assert re.findall("setprop .*", firmware.text(firmware.main_script))[-2:] == [
        'setprop vendor.a b\\"$${c}', 'setprop vendor.empty ""']
