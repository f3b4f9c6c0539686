"""Payloads that update_engine's own generator wrote."""

import csv
import hashlib

from support.tools import DATA, kindling

VECTORS = DATA / "vectors/payload"


def test_the_full_payload_gives_each_hash_and_the_delta_is_refused(tmp_path):
    with open(VECTORS / "MANIFEST.tsv") as file:
        wanted = {row["partition"]: row["sha256"] for row in csv.DictReader(file, delimiter="\t")
                  if row["payload"] == "full_payload.bin"}
    kindling("fsmount", "extract", VECTORS / "full_payload.bin", "--all", "-o", tmp_path / "out")
    assert wanted and wanted == {path.stem: hashlib.sha256(path.read_bytes()).hexdigest()
                                 for path in (tmp_path / "out").iterdir()}
    assert "incremental" in kindling("fsmount", "extract", VECTORS / "delta_payload.bin", "root",
                                     "-o", tmp_path / "root", status=1).stderr
