"""Which SEPolicy.zip counts. Each holds CIL that does not compile, so the report names the one."""

import zipfile

import pytest

from support import apex_policy, initramfs, system, tools
from support.apex_policy import CERTIFICATE, ORIGINAL, UPDATE

CIL = "apex_sepolicy.cil"
# They fail on their first and second line.
FROM_SYSTEM, FROM_UPDATE = {CIL: "(allow a b (c (d)))"}, {CIL: "\n(allow a b (c (d)))"}
ANDROID_13 = "ro.build.version.sdk=33\n"


@pytest.fixture
def check(tmp_path):
    def run(files, build_prop=ANDROID_13):
        files = {name: value for name, value in files.items() if value is not None}
        root = initramfs.write_tree(tmp_path / "root", system.tree(
            "", {"system/build.prop": build_prop, **files}, policy=True))
        return tools.kindling("bootcheck", "--root", root, status=None).stdout
    return run


@pytest.fixture
def both(tmp_path):
    return {ORIGINAL: apex_policy.archive(FROM_SYSTEM, zipfile.ZIP_STORED),
            **apex_policy.signed_update(tmp_path, FROM_UPDATE)}


def test_a_signed_update_replaces_the_original(check, both):
    text = check(both)
    assert f"{CIL}:2" in text and "is not used" not in text


SPOILED = {
    "changed": lambda files, _: {UPDATE: apex_policy.archive({**FROM_UPDATE, "more": ""})},
    "other key": lambda files, folder: {
        UPDATE + ".sig": apex_policy.signature(folder, files[UPDATE], "other")},
    "other digest": lambda files, folder: {
        UPDATE + ".sig": apex_policy.signature(folder, files[UPDATE], digest="sha1")},
    "long signature": lambda files, _: {UPDATE + ".sig": files[UPDATE + ".sig"] + b"\0"},
    "empty signature": lambda files, _: {UPDATE + ".sig": b""},
    "no signature": lambda files, _: {UPDATE + ".sig": None},
    "no certificate": lambda files, _: {CERTIFICATE: None},
    "cut certificate": lambda files, _: {CERTIFICATE: files[CERTIFICATE][:200]},
    "no zip": lambda files, folder: {
        UPDATE: b"text", UPDATE + ".sig": apex_policy.signature(folder, b"text")},
}


@pytest.mark.parametrize("how", SPOILED)
def test_an_unverified_update_is_left_out(check, both, tmp_path, how):
    text = check({**both, **SPOILED[how](both, tmp_path)})
    assert f"/{UPDATE} is not used: " in text
    assert f"{CIL}:1" in text and f"{CIL}:2" not in text


@pytest.mark.parametrize("build_prop, read", [
    ("ro.build.version.sdk=32\n", False), ("ro.build.version.sdk=34\n", True), ("", False),
    ("ro.build.version.sdk=34\nro.build.id=AP1A.240405.002\n", False)])
def test_only_13_and_early_14_read_it(check, both, build_prop, read):
    assert (CIL in check(both, build_prop)) == read


def test_a_damaged_member_is_named(check, both):
    text = check({ORIGINAL: both[ORIGINAL].replace(b"(allow", b"(ALLOW")})
    assert f"/{ORIGINAL}: {CIL}: its CRC is wrong" in text


@pytest.mark.parametrize("ours, vendors, kind", [
    ("ab\n", "ab", "precompiled"), ("ab", "ac", "split"), ("ab", None, "split"),
    (None, "ab", "split"), (None, None, "precompiled")])
def test_a_precompiled_policy_must_match_it(check, ours, vendors, kind):
    precompiled = "vendor/etc/selinux/precompiled_sepolicy"
    text = check({ORIGINAL: apex_policy.archive({"apex_sepolicy.sha256": ours} if ours else {}),
                  precompiled: b"\x8c\xff\x7c\xf9", precompiled + ".apex_sepolicy.sha256": vendors})
    assert f"SELinux policy: {kind}" in text
