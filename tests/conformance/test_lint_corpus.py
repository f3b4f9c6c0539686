"""bootcheck lint on real devices' files: every error is a true one, and oddities are warnings."""

import json

import pytest

from support.tools import kindling

KINDS = {"fstab": "fstab", "fstab-twrp": "fstab", "rc": "rc", "ueventd": "ueventd", "props": "prop",
         "property_contexts": "property_contexts", "file_contexts": "file_contexts"}
# AOSP 15 refuses these too: commands of forks or of old releases, short /sys rules, a group that a
# fork added to bionic, a stray "*/" and a path outside /dev.
ERRORS = {
    "fstab-twrp/mtk-sprout/twrp.fstab": [1],
    "fstab-twrp/samsung-smdk4412/twrp.fstab": [1],
    "fstab-twrp/twrp-mtk-duchamp/twrp.flags": [40],
    "fstab-twrp/twrp-oneplus-cheeseburger/recovery.fstab": [2],
    "fstab-twrp/twrp-samsung-dm3q/twrp.flags": [3],
    "rc/rockchip-rk3399/android-10/init.rk3399.rc": [36],
    "rc/rockchip-rk3399/android-7/init.tablet.rc": [9, 23],
    "rc/twrp-mtk-duchamp/init.recovery.mt6897.rc": [11],
    "rc/twrp-oneplus-cheeseburger/init.recovery.qcom.rc": [38],
    "rc/unisoc-p671l/rootdir/system/etc/init/hw/init.rc": [1174],
    "ueventd/samsung-exynos9820/ueventd.rc": [217, 218, 219, 260],
    "ueventd/samsung-smdk4412/ueventd.smdk4x12.rc": [53, 54, 55],
    "ueventd/twrp-samsung-dm3q/ueventd.rc": [279, 499, 500, 593, 958],
}


@pytest.fixture(scope="module")
def found(corpus):
    """{path within the corpus: its diagnostics}"""
    result = {}
    for folder, kind in KINDS.items():
        paths = [path.relative_to(corpus) for path in (corpus / folder).rglob("*")
                 if path.is_file()]
        assert paths
        done = kindling("bootcheck", "lint", "--json", kind, *paths, cwd=corpus,
                        status=int(any(path.startswith(f"{folder}/") for path in ERRORS)))
        for file in json.loads(done.stdout)["files"]:
            result[file["path"]] = file["diagnostics"]
    return result


def test_errors(found):
    errors = {path: [note["line"] for note in notes if note["severity"] == "error"]
              for path, notes in found.items()}
    assert {path: lines for path, lines in errors.items() if lines} == ERRORS
    assert {found[path][0]["id"] for path in ERRORS if "fstab" in path} == {"fstab-twrp-format"}


@pytest.mark.parametrize("path, line, words", [
    ("fstab/twrp-mtk-duchamp/recovery.fstab", 58, "unknown flag 'resize' is ignored"),
    ("fstab/twrp-samsung-dm3q/recovery.fstab", 48, "unknown flag 'wrappedkey' is ignored"),
    ("rc/samsung-smdk4412/init.smdk4x12.usb.rc", 88, "write ${sys.usb.config} for the property"),
    ("props/rpi5/vendor.prop", 11, "class_of_device?= is for Android's build"),
    ("ueventd/samsung-exynos9820/ueventd.rc", 217, "found 4 words"),
    ("ueventd/twrp-samsung-dm3q/ueventd.rc", 593, "'*/' is no keyword"),
])
def test_oddity_is_named(found, path, line, words):
    assert any(note["line"] == line and words in note["message"] for note in found[path])


@pytest.mark.parametrize("part", [
    "/aosp-12/", "/aosp-15/",
    "fstab/amlogic-g12/fstab.amlogic",  # a stray quote
    "fstab/pixel-zuma/fstab.zuma",  # a repeated line
    "rc/pixel-zuma/init.zuma.usb.rc",  # a quoted string over several lines
    "props/mtk-sprout/",  # imports with a filter
    "props/pixel-redfin/",  # long read-only values
])
def test_nothing_is_said(found, part):
    said = [notes for path, notes in found.items() if part in path]
    assert said and not any(said)
