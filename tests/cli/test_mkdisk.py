"""fsmount mkdisk, judged by sgdisk and veritysetup."""

import json
import random
from pathlib import Path

import pytest

from support.bootcheck import write
from support.device import private_key
from support.tools import kindling, run

CONTENTS = random.Random(1).randbytes(100000)


@pytest.fixture(autouse=True)
def inputs(in_scratch):
    write(Path("key.pem"), private_key("root"))
    write(Path("root.img"), CONTENTS)


def mkdisk(words, status=0):
    return kindling("fsmount", "mkdisk", *words.split(), "-o", "disk.img", status=status)


def test_the_table_and_the_tree():
    listing = mkdisk("--sign root --key key.pem --rollback-index 7 --esp boot "
                     "boot:2M root_a:3M=root.img root_b data=root.img").stdout.splitlines()
    assert "No problems found" in run("sgdisk", "-v", "disk.img").stdout
    for number, (line, mib) in enumerate(zip(listing, (2, 3, 3, 1), strict=True), 1):
        name, uuid = line.split()[:2]
        entry = run("sgdisk", "-i", number, "disk.img").stdout
        assert f"'{name}'" in entry and uuid.split("=")[1].upper() in entry
        assert f"size: {mib * 2048} sectors" in entry
        assert ("EFI system" in entry) == (name == "boot")
    kindling("fsmount", "extract", "disk.img", "root_a", "-o", "signed")
    info = json.loads(kindling("avb", "info_image", "--json", "--image", "signed").stdout)
    tree, = info["descriptors"]
    assert (info["rollback_index"], tree["partition_name"]) == (7, "root")
    run("veritysetup", "verify", "signed", "signed", tree["root_digest"], "--no-superblock",
        "--salt", tree["salt"], "--hash-offset", tree["tree_offset"], "--data-blocks", 25)
    assert Path("signed").read_bytes().startswith(CONTENTS)
    assert Path("root.img").read_bytes() == CONTENTS


@pytest.mark.parametrize("words, status, message", [
    ("a", 2, "needs a size"), ("a:1M a:1M", 2, "two partitions"), ("a:5", 2, "multiple of 4K"),
    ("a:4K=root.img", 1, "does not fit"), ("a=absent", 1, "absent"), (":1M", 2, "name"),
    ("--sign a a=root.img", 2, "--key"), ("--key key.pem a=root.img", 2, "--sign"),
    ("--sign b --key key.pem a=root.img", 2, "names no partition"), ("--esp b a:1M", 2, "--esp"),
    ("--sign a --key key.pem a:100K=root.img", 1, "fit"), ("a=disk.img", 2, "disk.img"),
])
def test_refusals_keep_the_old_disk(words, status, message):
    write(Path("disk.img"), "old")
    assert message in mkdisk(words, status).stderr and Path("disk.img").read_text() == "old"
