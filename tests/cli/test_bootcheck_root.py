"""bootcheck --root: one fault at a time in an unpacked system that boots."""

import json
import os
import re
import shutil

import pytest

from bootcheck_inputs import INIT, ramdisk
from support import bootcheck, initramfs, system
from support.initramfs import Link
from support.tools import kindling, run

MAIN = "system/etc/init/hw/init.rc"
MORE = "vendor/etc/init/more.rc"
VENDOR_POLICY = "vendor/etc/selinux/"
RC = """\
on late-init
    trigger boot
on boot
    setprop debug.level 3
    class_start core
service worker /system/bin/sleep 1000
    class core
    user system
"""
PLAIN = {"vendor/bin/plain": "not executable\n"}


@pytest.fixture
def check(tmp_path):
    """Writes the system with `files` added and `without` left out, and runs bootcheck on it."""
    def run_check(files=None, *options, without=(), cmdline="androidboot.hardware=test",
                  status=0):
        tree = system.tree(RC, files, policy=True)
        root = initramfs.write_tree(tmp_path / "root", {
            name: value for name, value in tree.items() if not name.startswith(tuple(without))})
        scratch = initramfs.write_tree(tmp_path / "scratch", {})
        if cmdline:
            (tmp_path / "cmdline").write_text(cmdline)
            options += ("--cmdline", tmp_path / "cmdline")
        done = kindling("bootcheck", "--root", root, *options, status=status,
                        env={**os.environ, "TMPDIR": str(scratch)})
        assert done.stderr == "" and not list(scratch.iterdir())
        return json.loads(done.stdout) if "--json" in options else done.stdout
    return run_check


def findings(report, severity):
    return [(each["id"], each["place"]) for each in report["findings"]
            if each["severity"] == severity]


def service(program, *options):
    return "\n    ".join((f"service vital {program}", "user root", *options)) + "\n"


def test_sound_system(check):
    text = check()
    assert "SELinux policy: split" in text and "actions: 3, services: 2, ueventd rules: 2" in text
    assert text.endswith("\n\nno fault found\n")


@pytest.mark.parametrize("cil", [
    "(policycap of_a_later_kernel)", "(later_keyword a b)",
    "(allowx init self (later_kind file (0x12)))"])
def test_newer_cil_stops_only_a_system_without_secilc(check, tmp_path, cil):
    files = {VENDOR_POLICY + "vendor_sepolicy.cil": cil}
    assert "STOPS THE BOOT [policy-compile-failed]" in check(files, status=1)
    shutil.rmtree(tmp_path / "root")
    text = check({**files, "system/bin/secilc": "#!/system/bin/sh\n"})
    assert "[root-newer-policy]" in text and "STOPS" not in text


STOPS = {
    "policy-compile-failed": ({VENDOR_POLICY + "vendor_sepolicy.cil": "(allow a b (c (d)))"}, ()),
    "policy-incomplete": ({}, [VENDOR_POLICY + "plat_pub_versioned.cil"]),
    "init-missing": ({"system/bin/init": Link("/bin/sh")}, ["system/bin/ueventd"]),
    "init-not-executable": ({"system/bin/init": "text"}, ["system/bin/ueventd"]),
    "mount-point-missing": ({}, ["debug_ramdisk"]),
    "rc-not-found": ({}, [MAIN]),
    "prop-legacy-path": ({"product/build.prop": "ro.product.build.version.sdk=34\n"}, ()),
}


@pytest.mark.parametrize("fault", STOPS)
def test_what_stops_the_boot(check, fault):
    files, without = STOPS[fault]
    report = check(files, "--json", without=without, status=1)
    assert [each[0] for each in findings(report, "stops")] == [fault]


@pytest.mark.parametrize("domain, warnings", [
    ("vendor_init", []), ("other", [("policy-no-vendor-init", "/vendor/etc/init")])])
def test_vendor_scripts_need_their_domain(check, domain, warnings):
    policy = {str(path.relative_to(system.POLICY)): path.read_text().replace("vendor_init", domain)
              for path in system.POLICY.rglob("*.cil")}
    report = check({MORE: "on boot\n    write /dev/a 1\n", **policy}, "--json")
    assert findings(report, "warning") == warnings


def test_missing_mapping_gives_both_versions(check):
    text = check({VENDOR_POLICY + "plat_sepolicy_vers.txt": "30.0\n"}, status=1)
    assert "[policy-mapping-missing]" in text
    assert "wanted: version 30.0" in text and "found:  202404 in" in text


@pytest.mark.parametrize("rc, stops", [
    (service("/vendor/bin/plain", "class core", "critical"), True),
    (service("/vendor/bin/absent", "class core", "reboot_on_failure reboot"), True),
    (service("/vendor/bin/plain", "disabled", "critical") + "on boot\n start vital\n", True),
    (service("/system/bin/true", "class core", "group sytem", "reboot_on_failure reboot"), True),
    (service("/system/bin/true", "class core", "critical", "seclabel u:r:nosuch:s0"), True),
    # Init does not try a missing program again, so it never counts as crashing.
    (service("/vendor/bin/absent", "class core", "critical"), False),
    (service("/vendor/bin/plain", "class core", "critical", "disabled"), False),
    (service("/vendor/bin/plain", "critical") + "on never\n start vital\n", False),
    (service("/vendor/bin/plain", "critical") + "on boot && property:a=1\n start vital\n", False),
    (service("/apex/a/bin/b", "class core", "reboot_on_failure reboot"), False),
])
def test_service_that_would_reboot(check, rc, stops):
    report = check({MORE: rc, **PLAIN}, "--json", status=int(stops))
    assert findings(report, "stops") == [("service-forces-reboot", f"/{MORE}:1")] * stops


@pytest.mark.parametrize("path, text, line, fault", [
    (MORE, service("/vendor/bin/absent"), 1, "service-program-missing"),
    (MORE, service("/vendor/bin/plain"), 1, "program-not-executable"),
    (MORE, service("/system/bin/true", "group vendor_other"), 3, "group-unknown"),
    (MORE, service("/system/bin/true", "seclabel u:r:nosuch:s0"), 1, "context-unknown"),
    (MORE, service("/system/bin/true", "socket a stream 0600 0 0 nonsense"), 1, "context-unknown"),
    (MORE, "on boot\n    exec u:r:nosuch:s0 -- /system/bin/true\n", 2, "context-unknown"),
    (MORE, "service worker /system/bin/true\n    user root\n", 1, "service-duplicate"),
    (MORE, "on boot\n    start absent\n", 2, "rc-service-undefined"),
    (MORE, "on boot\n    setprop debug.level high\n", 2, "property-bad-value"),
    (MORE, service("/system/bin/true", "onrestart setprop debug.level x"), 3, "property-bad-value"),
    ("vendor/etc/init/hw/init.test.rc", "on boot\n    nonsense\n", 2, "rc-unknown-command"),
    ("system/build.prop", "debug.level=high\ndebug.level=2\n", 1, "property-bad-value"),
    ("system/etc/ueventd.rc", "/dev/a 0600 vendor_known root\n/dev/b 06\n", 2, "ueventd-bad-line"),
    (VENDOR_POLICY + "vendor_property_contexts", "debug. u:object_r:a:s0\n", 1,
     "property-contexts-repeat"),
    (VENDOR_POLICY + "vendor_file_contexts", "/a( <<none>>\n", 1, "file-contexts-bad-line"),
    ("vendor/etc/fstab.test", "/dev/a /efs ext4 ro wait\n", 1, "mount-point-missing"),
])
def test_what_the_boot_outlives(check, path, text, line, fault):
    report = check({
        "vendor/etc/init/import.rc": "import /vendor/etc/init/hw/init.${ro.hardware}.rc\n",
        "vendor/etc/passwd": "vendor_known::2900:2900::/:/bin/sh\n", path: text, **PLAIN}, "--json")
    assert findings(report, "warning") == [(fault, f"/{path}:{line}")]


def test_script_that_others_can_write(check, tmp_path):
    check({MORE: "on boot\n    start worker\n"})
    for path, severity, status in (MORE, "warning", 0), (MAIN, "stops", 1):
        (tmp_path / "root" / path).chmod(0o666)
        done = kindling("bootcheck", "--root", tmp_path / "root", "--json", status=status)
        assert "rc-insecure-file" in dict(findings(json.loads(done.stdout), severity))


def test_what_is_not_given_is_not_checked(check):
    report = check({"system/etc/init/a.rc": "import /init.${ro.boot.sku}.rc\n"}, "--json",
                   without=["vendor/"], cmdline=None)
    assert [each[0] for each in findings(report, "unchecked")] == [
        "root-no-vendor", "property-unset", "root-no-arguments"]
    assert not findings(report, "warning") and report["root"]["services"] == 2


def test_ordinary_linux_needs_only_its_init(check):
    text = check({"sbin/init": "#!/bin/sh\n"}, without=["system", "mnt"],
                 cmdline="kindling.init=/sbin/init")
    assert text.endswith("\n\nno fault found\n")


def test_root_must_be_a_directory(tmp_path):
    assert "No such file" in kindling("bootcheck", "--root", tmp_path / "a", status=1).stderr


def test_images_beside_it_supply_the_arguments(check, tmp_path):
    (tmp_path / "kernel").write_bytes(bytes(4096))
    kindling("ramdisk", "mkbootimg", "--kernel", tmp_path / "kernel", "--cmdline",
             "androidboot.hardware=board", "-o", tmp_path / "boot.img")
    report = check({"vendor/etc/init/a.rc": "import /init.${ro.hardware}.rc\n",
                    "init.board.rc": "nonsense\n"}, "--json", tmp_path / "boot.img",
                   cmdline=None)
    assert ("rc-outside-section", "/init.board.rc:1") in findings(report, "warning")


def test_fault_of_the_whole_root_has_that_as_its_place(check, tmp_path):
    (tmp_path / "ramdisk").write_bytes(initramfs.archive({"a": ""}))
    report = check({}, "--json", tmp_path / "ramdisk", without=["debug_ramdisk"], status=1)
    assert ("mount-point-missing", str(tmp_path / "root")) in findings(report, "stops")


CONTEXTS = VENDOR_POLICY + "vendor_property_contexts"
MANIFEST = b"\x0a\x0bcom.example\x10\x01"


def test_a_service_needs_a_domain(check):
    files = {MORE: service("/vendor/bin/tool", "class core", "reboot_on_failure reboot"),
             "vendor/bin/tool": "#!/bin/sh\n",
             VENDOR_POLICY + "vendor_file_contexts": "/vendor/bin/tool u:object_r:debug_prop:s0\n"}
    report = check(files, "--json", status=1)
    assert findings(report, "warning") == [("selinux-no-domain", f"/{MORE}:1")]


def test_init_must_be_allowed_to_enter_a_seclabel(check):
    cil = VENDOR_POLICY + "vendor_sepolicy.cil"
    files = {MORE: service("/system/bin/sleep", "seclabel u:r:closed:s0"),
             cil: (system.POLICY / cil).read_text() + "(type closed) (roletype r closed)\n"}
    assert findings(check(files, "--json"), "warning") == [
        ("selinux-transition-denied", f"/{MORE}:1")]


def test_a_label_that_init_must_set(check):
    report = check({CONTEXTS: "vendor.a. u:object_r:nosuch:s0\n"}, "--json", status=1)
    assert findings(report, "stops") == [("context-unknown", f"/{CONTEXTS}:1")]


def test_only_aosps_init_stops_at_a_repeated_property(check, tmp_path):
    files = {CONTEXTS: "vendor.a. u:object_r:default_prop:s0\n" * 2}
    assert findings(check(files, "--json"), "warning")[0][0] == "property-contexts-repeat"
    with open(tmp_path / "root/system/bin/init", "a") as init:
        init.write("Unable to serialize property contexts")
    assert bootcheck.check("--root", tmp_path / "root").stops == ["property-contexts-repeat"]


@pytest.mark.parametrize("form", ["flat", "apex", "capex"])
def test_the_scripts_in_an_apex_are_read(check, tmp_path, form):
    inside = initramfs.write_tree(tmp_path / "inside", {
        "apex_manifest.pb": MANIFEST, "etc/init.rc": service("/apex/com.example/bin/absent")})
    run("sh", "-ec", "mkfs.ext4 -q -d inside apex_payload.img 1M; zip -q0 a.apex apex_payload.img; "
        "cp a.apex original_apex; zip -q a.capex original_apex", cwd=tmp_path)
    files = {f"system/apex/a.{form}": inside if form == "flat" else tmp_path / f"a.{form}"}
    report = check({**files, MORE: "on boot\n start vital\n"}, "--json")
    assert findings(report, "warning") == [
        ("service-program-missing", "/apex/com.example/etc/init.rc:1")]


@pytest.mark.parametrize("pack", ["mkfs.erofs -zlz4 system.img root", "mksquashfs root system.img",
                                  "truncate -s 99M system.img; mkfs.f2fs system.img; "
                                  "sload.f2fs -f root system.img || true"])
def test_a_system_in_an_image_gets_the_same_findings(check, tmp_path, pack):
    unpacked = check({MORE: service("/vendor/bin/plain", "class core", "critical"),
                      **PLAIN}, "--json", status=1)
    run("sh", "-ec", pack, cwd=tmp_path)
    kind = re.search("erofs|squashfs|f2fs", pack)[0]
    packed = bootcheck.check("--cmdline", tmp_path / "cmdline", tmp_path / "system.img", ramdisk(
        tmp_path, {**INIT, "fstab.test": f"system /system {kind} ro logical,first_stage_mount"}))
    for severity in ("stops", "warning"):
        assert findings(packed, severity) == findings(unpacked, severity) != []


def check_dump(directory, files=None):
    """Lays the system out as a firmware dump, which has no modes, links or empty directories."""
    tools = {f"system/bin/tool{number}": "" for number in range(30)}
    tree = system.tree(RC, {**tools, **(files or {})}, policy=True)
    dump = initramfs.write_tree(directory, {
        name if name.startswith("vendor/") else f"system/{name}": value
        for name, value in tree.items() if value is not None})
    run("find", dump, "-type", "f", "-exec", "chmod", "644", "{}", "+")
    return bootcheck.check("--root", dump)


def test_a_dump_that_lost_modes_and_directories(tmp_path):
    report = check_dump(tmp_path)
    assert not report.alarms and report["root"]["policy"] == "split"
    assert "modes and empty directories" in report.text("root-lossy")


@pytest.mark.parametrize("program", ["/vendor/bin/tool", "/system/vendor/bin/tool"])
def test_a_program_behind_a_link_that_a_dump_lost_has_its_own_label(tmp_path, program):
    report = check_dump(tmp_path, {
        MORE: service(program), "vendor/bin/tool": "#" * 1000,
        VENDOR_POLICY + "vendor_file_contexts": "/vendor/bin/tool u:object_r:debug_prop:s0\n"})
    assert "debug_prop" in report.text("selinux-no-domain")


def test_a_system_from_before_android_10_is_not_checked(tmp_path):
    report = bootcheck.check("--root", initramfs.write_tree(
        tmp_path, {"system/build.prop": "ro.build.version.sdk=28\n", "init.rc": ""}))
    assert not report.stops and "Android 9" in report.text("root-too-old")
