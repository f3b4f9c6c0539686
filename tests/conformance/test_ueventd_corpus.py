"""Every ueventd.rc of the corpus: its rules, its settings and exactly its bad lines."""

import re

import pytest

from support import initramfs, tools

ROOT = tools.DATA / "corpus/ueventd"
# Names that a device's own passwd and group files supply, and one that Android 15 has renamed.
FOREIGN = {"m2m", "vendor_airbrush", "system_ext_bridge_rw"}
SOME_IDS = {"root": 0, "system": 1000, "radio": 1001, "bluetooth": 1002, "graphics": 1003,
            "input": 1004, "audio": 1005, "camera": 1006, "log": 1007, "wifi": 1010, "shell": 2000}
KEYWORDS = ("import", "subsystem", "devname", "dirname", "firmware_directories",
            "external_firmware_handler", "uevent_socket_rcvbuf_size", "modalias_handling",
            "parallel_restorecon", "parallel_restorecon_dir")


def is_good(words):
    if not words[0].startswith(("/dev/", "/sys/")):
        return words[0] in KEYWORDS
    fields = [word for word in words if word != "no_fnm_pathname"]
    return len(fields) == (4 if words[0].startswith("/dev/") else 5) and not FOREIGN & set(words)


def assert_same_rule(printed, written):
    assert len(printed) == len(written)
    mode = 1 if written[0].startswith("/dev/") else 2
    assert printed[:mode] == written[:mode] and printed[mode + 3:] == written[mode + 3:]
    assert int(printed[mode], 8) == int(written[mode], 8)
    for number, name in zip(printed[mode + 1:mode + 3], written[mode + 1:]):
        assert int(number) == SOME_IDS[name] if name in SOME_IDS else int(number) >= 1000


@pytest.mark.parametrize("file", sorted(ROOT.rglob("*.rc")),
                         ids=lambda file: str(file.relative_to(ROOT)))
def test_file(file, tmp_path):
    lines = {number: re.sub(r"(^|\s)#.*", "", line).replace("\\.", ".").split()
             for number, line in enumerate(file.read_text("utf-8-sig").split("\n"), 1)}
    good = [words for words in lines.values() if words and is_good(words)]
    bad = [number for number, words in lines.items() if words and not is_good(words)]
    done = tools.kindling("devnodes", "rules", "--root",
                          initramfs.write_tree(tmp_path, {"u.rc": file}), "/u.rc", status=bool(bad))
    printed = [line.split() for line in done.stdout.splitlines()]

    def pick(statements, start):
        return [words for words in statements if words[0].startswith(start)]

    assert [int(line.split(":")[1]) for line in done.stderr.splitlines()] == bad
    for start in ("/dev/", "/sys/"):
        for pair in zip(pick(printed, start), pick(good, start), strict=True):
            assert_same_rule(*pair)
    for start in ("subsystem", "devname", "parallel_restorecon_dir"):
        assert pick(printed, start) == pick(good, start)
    assert [words[1] for words in pick(printed, "firmware_")] == [
        folder for words in pick(good, "firmware_") for folder in words[1:]]
    assert all(words in printed for words in pick(good, "dirname") + pick(good, "modalias"))
    assert [words[1] for words in pick(printed, "external_")] == [
        words[1] for words in pick(good, "external_")]
    assert [int(words[1]) for words in pick(printed, "uevent_socket")] == [
        int(words[1].removesuffix("M")) << 20 for words in pick(good, "uevent_socket")]


def test_a_partition_supplies_its_own_names(tmp_path):
    initramfs.write_tree(tmp_path, {
        "u.rc": ROOT / "pixel-redfin/vendor/ueventd.rc",
        "vendor/etc/passwd": "vendor_airbrush::2906:2906::/:/bin/sh\n",
        "vendor/etc/group": "vendor_airbrush::2906:\n"})
    assert " 2906 " in tools.kindling("devnodes", "rules", "--root", tmp_path, "/u.rc").stdout
