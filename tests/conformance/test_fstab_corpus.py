"""Real devices' fstabs read to the values that a second, simple reading gives."""

import json
import re

from support.tools import kindling

# Flags in the corpus that AOSP 15 does not know either.
VENDOR_FLAGS = {"resize", "wrappedkey", "verify", "zram_loopback_path", "zram_backing_dev_path"}


def files(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def read(path):
    done = kindling("fsmount", "fstab", path, "--json")
    return json.loads(done.stdout), done.stderr


def simple_reading(path):
    rows = (line.split() for line in path.read_text().splitlines())
    return [{"source": row[0], "target": row[1], "type": row[2],
             "options": re.findall("[^,]+", row[3]), "flags": re.findall("[^,]+", row[4])}
            for row in rows if row and not row[0].startswith("#")]


def test_every_fstab_reads_to_its_values(corpus):
    paths, unknown, malformed = files(corpus / "fstab"), set(), set()
    assert len(paths) > 50
    for path in paths:
        entries, warnings = read(path)
        assert entries == simple_reading(path), path
        malformed.update(re.findall(r"'(.*)' is malformed", warnings))
        unknown.update(re.findall(r"unknown flag '([^'=]*)", warnings))
    assert unknown == VENDOR_FLAGS
    assert malformed == {"voldmanaged=usbdisk"}


def test_oddities(corpus):
    def lines(name, target):
        return [entry for entry in read(corpus / "fstab" / name)[0] if entry["target"] == target]

    assert any(flag.endswith('/avb/s-gsi.avbpubkey"')
               for flag in lines("amlogic-g12/fstab.amlogic", "/system")[0]["flags"])
    assert ",," in (corpus / "fstab/twrp-samsung-dm3q/recovery.fstab").read_text()
    entries, _ = read(corpus / "fstab/twrp-samsung-dm3q/recovery.fstab")
    assert all(word for entry in entries for word in entry["flags"] + entry["options"])
    entries, _ = read(corpus / "fstab/pixel-zuma/fstab.zuma")
    assert any(entries.count(entry) == 2 for entry in entries)
    assert [entry["type"] for entry in lines("twrp-mtk-duchamp/fstab.mt6897", "/system")] == [
        "erofs", "ext4"]


def test_full_disk_encryption_is_pointed_out(corpus):
    _, warnings = read(corpus / "fstab/nexus5-hammerhead/fstab.hammerhead")
    assert "fstab.hammerhead:7: warning: /data asks for full-disk encryption" in warnings


def test_twrp_files_are_named(corpus):
    paths = files(corpus / "fstab-twrp")
    assert len(paths) == 5
    for path in paths:
        done = kindling("fsmount", "fstab", path, "--json", status=1)
        assert "TWRP's format" in done.stderr and not done.stdout
