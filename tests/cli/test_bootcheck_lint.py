"""bootcheck lint: which lines are errors, which are oddities, and how it says so."""

import json

import pytest

from support.tools import kindling

CLEAN = {
    "fstab": "/dev/a /data ext4 noatime wait,check\n/dev/b /misc emmc defaults defaults\n",
    "rc": "import /init.${ro.hardware}.rc\n"
          "on boot\n    chown vendor_rfs oem_2901 /a\n    write /b ${any.thing}\n    start other\n"
          "service a /vendor/bin/a\n    user vendor_rfs\n    group odm_a system\n",
    "ueventd": "import /${ro.hardware}.rc\n/dev/a 0660 vendor_a root\n/sys/b c 600 root oem_6000\n",
    "prop": f"import /${{ro.boot.sku}}.prop a.*\na.b=1\nro.long={'x' * 200}\n",
    "property_contexts": "a. u:object_r:a:s0\na.b u:object_r:b:s0 exact enum x y\n",
    "file_contexts": "/a(/.*)? u:object_r:a:s0\n/b -d u:object_r:b:s0\n",
}
# A line to add to the clean file, and the id that it gets.
ERRORS = [
    ("fstab", "/dev/c /cache ext4", "fstab-short-line"),
    ("fstab", "/boot emmc /dev/block/boot", "fstab-twrp-format"),
    ("rc", "    user sytem", "user-unknown"),
    ("rc", "    group vendor_a no_such_group", "supplementary-group-unknown"),
    ("rc", "    oneshoot", "service-unknown-option"),
    ("rc", "    onrestart chmod 0999 /a", "rc-bad-argument"),
    ("rc", "    onrestart write /a ${open", "property-syntax"),
    ("rc", "service a /bin/again", "service-duplicate"),
    ("rc", "on boot init", "rc-bad-trigger"),
    ("rc", 'on "boot', "rc-open-quote"),
    ("ueventd", "/sys/a 0660 root root", "ueventd-bad-line"),
    ("ueventd", "/dev/a 0660 vendor_a sytem", "group-unknown"),
    ("prop", "no equals sign", "prop-bad-line"),
    ("prop", f"a.c={'x' * 92}", "property-bad-value"),
    ("property_contexts", "a. u:object_r:other:s0", "property-contexts-repeat"),
    ("property_contexts", "c u:object_r:c:s0 exact float", "property-contexts-bad-line"),
    ("file_contexts", "/c( u:object_r:c:s0", "file-contexts-bad-line"),
]
ODDITIES = [
    ("fstab", "/dev/c /cache ext4 ro wait,resize", "fstab-line"),
    ("fstab", "/dev/c /cache ext4 ro forceencrypt=footer", "fstab-full-disk-encryption"),
    ("rc", "    onrestart write /a $sys.usb.config", "property-no-braces"),
    ("prop", "a.c?=1", "prop-build-syntax"),
]


@pytest.fixture
def lint(tmp_path):
    def run(kind, content, *options, status):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return kindling("bootcheck", "lint", kind, "file", *options, status=status, cwd=tmp_path)
    return run


def diagnostics(done):
    return [(note["line"], note["severity"], note["id"])
            for note in json.loads(done.stdout)["files"][0]["diagnostics"]]


@pytest.mark.parametrize("kind", CLEAN)
def test_clean_file_however_it_is_saved(lint, kind):
    text = CLEAN[kind]
    for saved in (text, "\ufeff" + text.replace("\n", "\r\n"), text.replace(" ", "\t").strip()):
        done = lint(kind, saved, status=0)
        assert done.stderr == ""
        assert done.stdout.startswith("file: 2 ") and "0 errors, 0 warnings" in done.stdout
    assert "file: the file is in UTF-16" in lint(kind, text.encode("utf-16"), status=1).stderr


@pytest.mark.parametrize("kind, line, fault", ERRORS + ODDITIES)
def test_one_line(lint, kind, line, fault):
    odd = (kind, line, fault) in ODDITIES
    number = CLEAN[kind].count("\n") + 1
    done = lint(kind, f"{CLEAN[kind]}{line}\n", "--json", status=0 if odd else 1)
    assert diagnostics(done) == [(number, "warning" if odd else "error", fault)]
    assert done.stderr.startswith(f"file:{number}: ") and done.stderr.count("\n") == 1
    assert done.stderr.count("file:") == 1 + ("repeat" in fault or "duplicate" in fault)
    assert ("warning: " in done.stderr) == odd


def test_diagnostics_are_in_the_order_of_their_lines(lint):
    done = lint("rc", "on init\n    chmod rwx /a\n    nonsense\n", "--json", status=1)
    assert [note[0] for note in diagnostics(done)] == [2, 3]


def test_flood_is_counted(lint):
    done = lint("prop", "bad\n" * 5000, status=1)
    assert done.stderr.endswith("file: 4000 more are not shown\n") and "5000 errors" in done.stdout


def test_each_file_stands_alone_and_none_ends_the_run(tmp_path):
    odd = tmp_path / 'a: "b".rc'
    odd.write_text(CLEAN["rc"])
    done = kindling("bootcheck", "lint", "--json", "rc", odd, tmp_path / "absent", tmp_path, odd,
                    status=1)
    files = json.loads(done.stdout)["files"]
    assert [file["errors"] for file in files] == [0, 1, 1, 0] and files[0]["path"] == str(odd)
    assert files[1]["diagnostics"][0]["id"] == "file-unreadable"
    assert f"{tmp_path}/absent: No such file" in done.stderr


@pytest.mark.parametrize("words", [(), ("rc",), ("xml", "file")])
def test_wrong_usage(words):
    assert kindling("bootcheck", "lint", *words, status=2).stdout == ""
