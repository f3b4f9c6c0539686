"""bootcheck log, on logs written here from the messages of the kernel and of AOSP's init."""

import json
import xml.etree.ElementTree as ElementTree

import pytest

from support.tools import kindling

KERNEL = "Linux version 6.1.0 (builder@host) (clang 17) #1 SMP PREEMPT\n"
MOUNT = "init: [libfs_mgr] __mount(source=/dev/block/dm-0,target=/system,type={})={}\n"
# Every error in these two is one that a healthy boot outlives.
MODULES = KERNEL + """\
init: init first stage started!
libcore: module verification failed: signature and/or required key missing - tainting kernel
init: Failed to insmod '/lib/modules/crc32c-intel.ko' with args '': No such device
init: LoadWithAliases was unable to load crc32c
"""
MOUNTS = MODULES + """\
init: Loaded 17 kernel modules took 412 ms
init: bool InitDevices(): partition(s) not found in /sys, waiting for their uevent(s): super
init: [liblp] Logical partition metadata has invalid geometry checksum.
init: [libfs_mgr] Created logical partition system_a on device /dev/block/dm-0
init: [libfs_avb] : Error verifying vbmeta image: OK_NOT_SIGNED
init: [libfs_avb] Returning avb_handle with status: VerificationError
EXT4-fs (dm-0): VFS: Can't find ext4 filesystem
""" + MOUNT.format("ext4", "-1: Invalid argument") + MOUNT.format("erofs", "0: Success") + """\
EXT4-fs (dm-3): bad geometry: block count 512 exceeds size of device (256 blocks)
init: Failed to mount /odm, ignoring mount for no_fail partition
"""
HEALTHY = MOUNTS + """\
init: Opening SELinux policy
init: init second stage started!
init: Service 'setup' (pid 200) exited with status 1 oneshot service took 0.1 seconds in background
init: Service 'vold' (pid 201) exited with status 0
init: Service 'vold' (pid 202) received signal 9
"""
ABORT = "init: InitFatalReboot: signal 6\ninit: #00 pc 0001 /init\n"
REBOOT = "reboot: Restarting system with command 'bootloader'\n"
EARLY = "init: Failed to mount required partitions early ...\n" + ABORT
NOT_MOUNTED = "init: Failed to mount /system: Invalid argument\n" + EARLY
NOT_LOADED = "init: Failed to load kernel modules\n" + ABORT
NOT_VERIFIED = ("init: Failed to open AvbHandle: Success\n"
                "init: Failed to setup verity for '/system': Success\n" + NOT_MOUNTED)
NO_POLICY = ("init: /system/bin/secilc exited with status 255\n"
             "init: Unable to open SELinux policy\n" + ABORT)
TIMEOUT = "init: bool InitDevices(): partition(s) not found after polling timeout: super\n"
PANIC = "Kernel panic - not syncing: "

# The id, what comes before the first cause, and the log from that line on.
FAILURES = [
    ("module-wrong-kernel", MODULES, "ufs: version magic '5.10 SMP' should be '6.1.0 SMP'\n"
     "init: Failed to insmod '/lib/modules/ufs.ko' with args '': Exec format error\n" + NOT_LOADED),
    ("module-wrong-kernel", MODULES,
     "ufs: disagrees about version of symbol module_layout\n" + TIMEOUT + EARLY),
    ("module-unresolved-symbol", MODULES, "ufs: Unknown symbol phy_init (err -2)\n"
     "init: Failed to insmod '/ufs.ko' with args '': No such file or directory\n" + NOT_LOADED),
    ("module-invalid", MODULES, "Invalid ELF header magic: != \x7fELF\n" + NOT_LOADED),
    ("module-missing", MODULES, "init: Module ufs not in dependency file\n" + NOT_LOADED),
    ("module-refused", MODULES,
     "init: Failed to insmod '/lib/modules/ufs.ko' with args '': No such device\n" + NOT_LOADED),
    ("partition-not-found", MODULES, TIMEOUT + EARLY),
    ("fstab-not-found", MODULES,
     "init: [libfstab] ReadDefaultFstab(): failed to find device default fstab\n"
     'init: execv("/system/bin/init") failed: No such file or directory\n' + ABORT),
    ("fstab-refused", MODULES, "init: [libfstab] Error parsing fstab: expected 5 fields, got 4\n"
     "init: Failed to create FirstStageMount : failed to read default fstab for first stage mount\n"
     "init: FirstStageMount not available\n" + ABORT),
    ("super-damaged", MODULES,
     "init: [liblp] Logical partition metadata has invalid geometry magic signature.\n"
     "init: Could not read logical partition metadata from /dev/block/sda9\n" + EARLY),
    ("avb-digest-mismatch", MODULES, "init: [libfs_avb] vbmeta digest mismatch\n" + NOT_VERIFIED),
    ("avb-key-mismatch", MOUNTS, "init: [libfs_avb] vbmeta_system: Error verifying vbmeta image: "
     "public key used to sign data does not match key in chain descriptor\n" + NOT_VERIFIED),
    ("dm-table-refused", MOUNTS, "device-mapper: table: 254:4: verity: Cannot initialize hash "
     "function (-ENOENT)\ninit: Failed to setup verity for '/vendor'\n" + EARLY),
    ("filesystem-too-large", MOUNTS,
     "EXT4-fs (dm-0): bad geometry: block count 9000 exceeds size of device (8000 blocks)\n"
     + MOUNT.format("ext4", "-1: Invalid argument") + "erofs: cannot find valid erofs superblock\n"
     + MOUNT.format("erofs", "-1: Invalid argument") + NOT_MOUNTED),
    ("filesystem-wrong-type", MOUNTS, "EXT4-fs (dm-0): VFS: Can't find ext4 filesystem\n"
     + MOUNT.format("ext4", "-1: Invalid argument") + NOT_MOUNTED),
    ("filesystem-shared-blocks", MOUNTS, "EXT4-fs (dm-0): couldn't mount RDWR because of "
     "unsupported optional features (4000)\n" + NOT_MOUNTED),
    ("filesystem-no-driver", MOUNTS, MOUNT.format("erofs", "-1: No such device") + NOT_MOUNTED),
    ("mount-failed", MOUNTS, MOUNT.format("ext4", "-1: I/O error") + NOT_MOUNTED),
    ("verity-corruption", HEALTHY, "device-mapper: verity: 254:0: data block 7 is corrupted\n"
     "reboot: Restarting system with command 'dm-verity device corrupted'\n"),
    ("policy-mapping-missing", MOUNTS, "init: /system/bin/secilc: Could not open file: "
     "/system/etc/selinux/mapping/28.0.cil\n" + NO_POLICY),
    ("policy-compile-failed", MOUNTS, "init: /system/bin/secilc: Failed to resolve "
     "typeattributeset statement at /vendor/etc/selinux/vendor_sepolicy.cil:9\n" + NO_POLICY),
    ("policy-no-vendor-init", HEALTHY,
     "init: Could not set execcon for 'u:r:vendor_init:s0': Invalid argument\n"),
    ("properties-failed", HEALTHY, "init: Unable to serialize property contexts: Duplicate prefix "
     "match detected for 'a.'\ninit: Failed to initialize property area\n" + ABORT),
    ("service-failed", HEALTHY, "init: Service 'vold' (pid 300) received signal 11\n" * 4
     + "init: critical process 'vold' exited 4 times before boot completed\n" + ABORT),
    ("service-failed", HEALTHY, "init: Service 'bpfloader' (pid 300) exited with status 2\n"
     "init: Service bpfloader has 'reboot_on_failure' option and failed, shutting down system.\n"),
    ("init-aborted", HEALTHY, "init: something that no rule knows\n" + ABORT),
    ("ramdisk-junk", KERNEL, "Initramfs unpacking failed: junk within compressed archive\n"
     + PANIC + "VFS: Unable to mount root fs on unknown-block(0,0)\n"),
    ("init-not-found", KERNEL, "Failed to execute /init (error -8)\n"
     + PANIC + "No working init found.  Try passing init= option to kernel.\n"),
    ("kernel-panic", HEALTHY, "Unable to handle kernel NULL pointer dereference at 0\n"
     + PANIC + "Oops: Fatal exception\n---[ end " + PANIC + "Oops: Fatal exception ]---\n"),
    ("first-stage-rebooted", MODULES, ""),
]
TIMED = KERNEL + """\
init: Kindling 0.1.0 first stage: normal boot (no recovery), locked
init: loaded 17 modules from /lib/modules; slowest in ms: ext4=90 <b>&"x=40
init: first stage took 500 ms: setup=20 modules=300 mount=170 free=10
"""
BLOCK = """\
init: BOOT FAILED
init: cause: waiting for [disks] [{}]
init:   wanted: super
init:   found: no disk
init:   fix: load its driver
init: first error, which may have led to it: cannot load ufs: {} [module-refused]
init:   fix: rebuild it
init: rebooting to bootloader
"""


def stamped(text, form="[{:12.6f}][    T1] {}\n"):
    return "".join(form.format(number / 2, line) for number, line in enumerate(text.splitlines()))


@pytest.fixture
def read(tmp_path):
    def run(log, *options, status):
        (tmp_path / "log").write_bytes(log.encode() if isinstance(log, str) else log)
        done = kindling("bootcheck", "log", "log", *options, status=status, cwd=tmp_path)
        return json.loads(done.stdout) if "--json" in options else done
    return run


def causes(report):
    return [boot["cause"] and (boot["cause"]["id"], boot["cause"]["line"])
            for boot in report["boots"]]


@pytest.mark.parametrize("fault, before, after", FAILURES, ids=[row[0] for row in FAILURES])
def test_first_cause(read, fault, before, after):
    line = before.count("\n") + 1
    report = read(stamped(before + after + REBOOT), "--json", status=1)
    assert causes(report) == [(fault, line)]
    (finding,) = report["findings"]
    assert (finding["id"], finding["place"]) == (fault, f"log:{line}") and finding["fix"]
    assert finding["found"] == (after + REBOOT).split("\n")[0].replace("\x7f", "?")


@pytest.mark.parametrize("junk", ["", "Initramfs unpacking failed: invalid magic\n"])
def test_healthy_boot_and_its_reboot(read, junk):
    report = read(stamped(HEALTHY.replace("\n", "\n" + junk, 1) + REBOOT), "--json", status=0)
    assert [boot["outcome"] for boot in report["boots"]] == ["reached the second stage"]
    assert report["findings"] == []


@pytest.mark.parametrize("save", [
    lambda text: text.encode(),
    lambda text: stamped(text, "<3>[{:.6f}] c5   1 {}\r\r\n").encode(),
    lambda text: stamped(text, "3,7,{:.0f},-;{}\n").encode(),
    lambda text: stamped(text, "\x1b[32m[{:.6f}] \x1b[0m\x1b[1;31m{}\x1b[0m\r").encode(),
    lambda text: stamped(text, "[{:.6f}] {}\r\n").encode("utf-16"),
    lambda text: b"\0\xfe\x01" + stamped(text).encode().replace(b"mount", b"m\xefunt") + bytes(999),
])
def test_forms_of_capture(read, save):
    log = save(FAILURES[0][1] + FAILURES[0][2])
    assert causes(read(log, "--json", status=1)) == [("module-wrong-kernel", 6)]


@pytest.mark.parametrize("start", [0, 1, 5], ids=["whole", "no kernel", "quiet"])
def test_boot_loop_is_told_once(read, start):
    lines = (MODULES + TIMEOUT + EARLY + REBOOT).splitlines(keepends=True)[start:]
    report = read(stamped("".join(lines) * 3 + HEALTHY), "--json", status=1)
    assert causes(report) == [
        *(("partition-not-found", boot * len(lines) + 6 - start) for boot in range(3)), None]
    assert len(report["findings"]) == 1


def test_log_that_is_cut_short(read):
    text = read(MODULES + TIMEOUT, status=0).stdout
    assert "warning [partition-not-found] log:6" in text and "not checked [log-unfinished]" in text


@pytest.mark.parametrize("fault, reason, first, fix", [
    ("partition-not-found", "Invalid argument", ("module-refused", 6), "rebuild it"),
    ("partition-not-found", "No such device", ("partition-not-found", 2), "load its driver"),
    ("avb-bad-signature", "Invalid argument", ("avb-bad-signature", 2), "load its driver"),
])
def test_kindlings_first_error_counts_where_it_could_be_the_cause(read, fault, reason, first, fix):
    report = read(stamped(BLOCK.format(fault, reason)), "--json", status=1)
    assert causes(report) == [first] and report["findings"][0]["fix"] == fix
    assert report["boots"][0]["failure"] == {"line": 2, "id": fault, "text": "waiting for [disks]"}


def test_kindlings_block_without_its_cause(read):
    assert causes(read("init: BOOT FAILED\n", "--json", status=1)) == [("init-aborted", 1)]


def test_kindlings_cause_without_a_fix_gets_one(read):
    report = read("init: cause: too long [module-invalid]\n", "--json", status=1)
    assert "the kernel's build" in report["findings"][0]["fix"]


def test_critical_service_is_traced_to_its_first_exit(read):
    log = TIMED + "".join(f"init: warning: service '{name}' (pid 9) exited with status 1\n"
                          for name in ("other", "vital", "vital")) + (
        "init: BOOT FAILED\n"
        "init: cause: critical service 'vital' crashed 5 times [service-keeps-crashing]\n")
    assert causes(read(log, "--json", status=1)) == [("service-failed", 6)]


def test_timeline(read, tmp_path):
    report = read(stamped(TIMED), "--json", "--svg", "out.svg", status=0)
    timeline = report["boots"][0]["timeline"]
    assert [timeline[key] for key in ("kernel_ms", "first_stage_ms", "modules")] == [1000, 500, 17]
    assert [step["ms"] for step in timeline["steps"]] == [20, 300, 170, 10]
    svg = ElementTree.parse(tmp_path / "out.svg")
    assert '<b>&"x' in "".join(svg.getroot().itertext())
    setup, modules = svg.findall("{*}rect")[2:4]
    assert int(setup.get("x")) + int(setup.get("width")) == int(modules.get("x"))
    assert int(modules.get("width")) // int(setup.get("width")) == 15


def test_refusals(read, tmp_path):
    assert "no line is from" in read("a shopping list\nrcu: srcu_init: a\n", status=1).stderr
    assert "is not written" in read(KERNEL, "--svg", "out.svg", status=1).stderr
    assert "more than 10000 boots" in read(KERNEL * 10001, status=1).stderr
    assert "more than 2000000 lines" in read("\n" * 2000001, status=1).stderr
    assert "would replace" in read(TIMED, "--svg", "log", status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [TIMED]


def test_standard_input():
    assert "first stage " in kindling("bootcheck", "log", "-", input=TIMED).stdout


FIRST = "init: init first stage started!\n"
SECOND = FIRST + "init: init second stage started!\n"
NO_MODULES = "init: LoadWithAliases was unable to load two\ninit: Failed to load kernel modules\n"


@pytest.mark.parametrize("log, fault, line, word", [
    (FIRST + "init: module two can't be loaded; can't access /lib/modules/two.ko: No such file\n"
     + NO_MODULES, "module-missing", 2, ": two"),
    (FIRST + "init: Failed to insmod 'one.ko' with args '': No such device\n"
     "init: Loaded kernel module other.ko\n" + NO_MODULES, "module-missing", 4, ": two"),
    (FIRST + "init: Failed to insmod 'two.ko' with args '': No such device\n" + NO_MODULES,
     "module-refused", 2, "did not load"),
    (FIRST + "init: [libfs_avb] Device path not found: /dev/block/by-name/system\n"
     "init: [libfs_avb] Invalid hash size:\n" + EARLY, "avb-digest-mismatch", 3, "measured"),
    (FIRST + "init: /system/bin/secilc: libsepol.avtab_write_item: policy version 29 does not "
     "support ioctl\ninit: /system/bin/secilc: Failed to write\n"
     "init: Unable to open SELinux policy\n", "policy-version", 2, "too old"),
    (SECOND + "init: Setting 0011 policy on /data/media failed!\ninit: Rebooting into recovery\n",
     "encryption-policy-failed", 3, ": /data/media"),
    (SECOND + "init: Clear action queue and start shutdown trigger\n"
     "init: Reboot start, reason: reboot,bootloader,apexd-failed, reboot_target: bootloader\n",
     "service-failed", 4, ": apexd"),
    (SECOND + "reboot: Restarting system with command 'bpfloader-failed'\n",
     "service-failed", 3, ": bpfloader"),
    (SECOND + "init: Unable to read config file '/system/etc/init/hw/init.rc': Skipping insecure "
     "file\n", "rc-insecure-file", 3, "mode"),
])
def test_the_culprit_is_named(read, log, fault, line, word):
    report = read(stamped(log), "--json", status=1)
    assert causes(report) == [(fault, line)] and word in report["findings"][0]["message"]


@pytest.mark.parametrize("log", [
    FIRST + NO_MODULES + "init: init second stage started!\n",
    SECOND + "init: Could not set execcon for 'u:r:vendor_init:s0'\n"
    "init: processing action (sys.boot_completed=1) from (/init.rc:1)\n",
    SECOND + "init: Reboot start, reason: shutdown, reboot_target:\n"
    "init: Service vold has 'reboot_on_failure' option and failed, shutting down system.\n",
])
def test_a_boot_that_went_on_is_not_called_stopped(read, log):
    assert causes(read(stamped(log), "--json", status=0)) == [None]


@pytest.mark.parametrize("log", ["""\
[ 1.0] init: first stage took 100 ms: setup=100
[ 1.5] init: SELinux is enforcing, with /sepolicy
[ 1.75] init: second stage: 3 actions and 2 services, for Android 14
[ 2.0] init: service 'apexd' started as pid 3
[ 2.5] ueventd: coldboot took 250 ms
[ 2.75] init: service 'apexd' (pid 3) exited with status 0
[ 3.0] init: trigger early-init took 1250 ms; slowest: exec_start apexd (init.rc:7) 750 ms
[ 9.0] init: shutting down: reboot
[ 9.5] init: trigger shutdown took 500 ms
""", """\
[ 0.9] init: init first stage started!
[ 1.0] init: Opening SELinux policy
[ 1.25] init: Loading SELinux policy
[ 1.5] init: init second stage started!
[ 1.75] init: processing action (early-init) from (/init.rc:1)
[ 2.0] init: starting service 'apexd'...
[ 2.5] ueventd: Coldboot took 0.25 seconds
[ 2.75] init: Service 'apexd' (pid 3) exited with status 0 waiting took 0.75 seconds
[ 2.8] init: Command 'exec_start apexd' action=early-init (/init.rc:7) took 750ms and succeeded
[ 2.9] init: processing action (a=* && early-init) from (/other.rc:1)
[ 3.0] init: processing action (a=b) from (/other.rc:9)
"""], ids=["Kindling", "AOSP"])
def test_the_whole_boot_is_timed(read, tmp_path, log):
    spans = read(log, "--json", "--svg", "out.svg", status=0)["boots"][0]["timeline"]["spans"]
    assert {span["name"]: (span["start_ms"], span["ms"]) for span in spans
            if span["kind"] != "first_stage"} == {
        "SELinux policy": (1000, 500), "properties and scripts": (1500, 250),
        "apexd": (2000, 750), "coldboot": (2250, 250), "early-init": (1750, 1250)}
    picture = ElementTree.parse(tmp_path / "out.svg").getroot()
    assert "exec_start apexd" in "".join(picture.itertext())


def test_each_exec_of_one_program_is_timed(read):
    log = "".join(f"[ {start}.0] init: service 'exec /bin/vdc' started as pid {start}\n"
                  f"[ {end}.0] init: service 'exec /bin/vdc' (pid {start}) exited with status 0\n"
                  for start, end in ((2, 3), (4, 9)))
    log = "[ 1.0] init: first stage took 100 ms: setup=100\n" + log
    spans = read(log, "--json", status=0)["boots"][0]["timeline"]["spans"]
    assert [span["ms"] for span in spans if span["kind"] == "service"] == [1000, 5000]


@pytest.mark.parametrize("start, end", [
    ("init: /init.rc:5: still waiting after 30 s: wait_for_prop a.b 1",
     "init: /init.rc:5: the wait is over: wait_for_prop"),
    ("init: SVC_EXEC service 'test' pid 9 (uid 0 gid 0+0 context default) started; waiting...",
     "init: Service 'test' (pid 9) exited with status 0 waiting took 41.000000 seconds")])
def test_a_boot_that_hangs_is_traced_to_its_command(read, start, end):
    hung = f"{HEALTHY}{start}\ninit: Service 'other' (pid 7) exited with status 0\n"
    found, = read(hung, "--json", status=0)["findings"]
    assert (found["id"], found["severity"], found["found"]) == ("command-waiting", "warning", start)
    assert read(f"{hung}{end}\n", "--json", status=0)["findings"] == []
