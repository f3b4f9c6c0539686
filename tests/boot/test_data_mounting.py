"""What mount_all does to a partition: each release's vdc, formatting, and what is never formatted.

One guest runs every case, on loop devices.
"""

import random
import re

import pytest

from support import initramfs, qemu, steps, vold
from support.tools import guest_program, run

MIB = 1 << 20
PLAIN = "/dev/loop0 /data ext4 noatime formattable"
FILES = PLAIN + ",fileencryption=aes-256-xts"
METADATA = FILES + ",keydirectory=/keys"
CACHE = "/dev/loop1 /cache f2fs noatime formattable"
# `try IMAGE VDC_CONF PROPERTIES ENTRY...` runs mount_all with a copy of the image as loop0 and a
# blank loop1, and tells what is mounted and whether the image was changed.
SETUP = r"""
mkdir -p /data /cache /keys /dev/block/by-name /dev/pts /dev/fscklogs /metadata/vold
mount -t devpts devpts /dev/pts
ln -s /dev/mapper/control /dev/device-mapper
touch /dev/block/by-name/zoned_device /dev/zoned /dev/alias
truncate -s 64M /spare; losetup /dev/loop1 /spare
try() {
    image=/images/$1; echo "$2" >/vdc.conf; properties=$3; shift 3
    printf '%s\n' "$@" >/fstab; cp $image /disk; losetup /dev/loop0 /disk
    eval "$before"
    env $properties mount_verbs ${verb:-all} /fstab
    echo "mounted $(awk '$2 == "/data" {print $1, $3}' /proc/mounts)"
    cat /data/photo 2>/dev/null
    eval "$after"; umount /data 2>/dev/null
    losetup -d /dev/loop0; cmp -s $image /disk && echo untouched
    before= after= verb=
}
"""
SHELL = "#!/bin/busybox sh\n"
# It has no -b, like f2fs-tools up to 1.16.
MAKE_F2FS = SHELL + """
echo "ran $*"
while getopts g:O:C:w:c:m option; do [ $option != ? ] || { echo "Usage: mkfs.f2fs"; exit 1; }; done
. /vdc.conf
[ "$f2fs" != rejects ] || { echo "Error: Wrong features"; exit 1; }
echo "Error: Failed to write"; exit 255
"""
MKE2FS = SHELL + """
echo "ran $*"; . /vdc.conf
case $ext4 in
rejects) echo "Invalid filesystem option set: x"; exit 1;;
fails) echo "Input/output error while writing out"; exit 1;;
crashes) kill -SEGV $$;;
esac
cat /images/ext4 >/dev/loop0
"""
E2FSCK = SHELL + '[ -t 1 ] && printf "on a terminal, " && sleep 0.1; echo "ran $*"; exit 1\n'
# Whatever appears on /data is held for a second, by the shell's working directory.
HOLDER = """rm -f /over
before='(until [ -e /over ] || cd /data/lost+found 2>/dev/null; do :; done; sleep 1) &'
after='touch /over; wait; grep " /data " /proc/mounts; cat /dev/fscklogs/log'
"""
ZONED = {
    "13": "</dev/loop0></data>", "14": "</dev/loop0></data></dev/block/by-name/zoned_device>",
    "15": "</dev/loop0></data><true></dev/zoned /dev/alias>",
}
DEVICES = ",zoned_device,device=zoned:/dev/zoned,device=exp_alias:/dev/alias,length=-16384"
ENCRYPT_TAILS = {6: "", 7: "<>", 8: "<false><>", 9: "<false><0><>", 10: "<false><0><><>"}


def attempt(image, *entries, release="15-qpr2", vdc=None, conf="", properties=""):
    stated = vold.properties(release) if release in vold.RELEASES else release
    words = (vold.config(vdc or release, conf), f"{stated} {properties}", *entries)
    return f"try {image} " + " ".join(f"'{word}'" for word in words)


def old(image, *entries):
    return attempt(image, *entries, release="ro.build.version.sdk=30", vdc="12")


CASES = {
    **{f"mount-{name}": attempt("cipher", METADATA, release=name) for name in vold.RELEASES},
    **{f"first-{name}": attempt("blank", METADATA, release=name) for name in vold.RELEASES},
    **{f"zoned-{name}": attempt("cipher", METADATA + DEVICES, release=name) for name in ZONED},
    "aliased": attempt("blank", METADATA + DEVICES),
    "in-place": attempt("ext4", METADATA, release="13"),
    "misstated": attempt("blank", METADATA, release="15", vdc="15-qpr1"),
    "unstated": attempt("cipher", METADATA, release="", vdc="13"),
    "unknown-vdc": attempt("blank", METADATA, conf="encrypt=11"),
    "unknown-vdc-mount": attempt("cipher", METADATA, conf="mount=7"),
    "no-vold": attempt("blank", METADATA, conf="absent=1"),
    "key-lost": attempt("cipher", METADATA, conf="fails=mountFstab"),
    "silent-vold": attempt("cipher", METADATA, conf="unmounted=1"),
    "vold-cannot-format": attempt("blank", METADATA, conf="fails=encryptFstab"),
    "twice": "before='mount -t tmpfs unlocked /data'\n"
             + attempt("cipher", METADATA, properties="ro.crypto.type=file"),
    "lookalike": attempt("lookalike", METADATA + ",check,quota"),
    "interrupted": "touch /keys/in_progress\n" + attempt("cipher", METADATA),
    "interrupted-14": attempt("cipher", METADATA, release="14") + "; rm /keys/in_progress",

    "f2fs-as-ext4": attempt("blank", PLAIN.replace("loop0", "vda")),
    "f2fs-backup": attempt("blank", "/dev/vda /data f2fs noatime formattable"),
    "ext4-backup": attempt("ext4-backup", PLAIN),
    "ext4-backup-keys": attempt("ext4-backup", METADATA),
    "btrfs": attempt("btrfs", PLAIN),
    "empty": attempt("empty", PLAIN, conf="ext4=fails"),
    "reset-cipher": attempt("reset-cipher", METADATA),
    "erased-ext4": attempt("erased-ext4", PLAIN),
    "old-blank": old("blank", PLAIN),
    "old-in-place": old("ext4", METADATA),
    "old-swap": "verb=swapon\n" + old("ext4", "/dev/loop0 none swap defaults defaults"),
    "mmd": "verb=swapon\n" + attempt("ext4", "/dev/loop0 none swap defaults zramsize=1%",
                                     properties="mmd.enabled_aconfig=true mmd.zram.enabled=1"),

    "cache-rejected": attempt("ext4", CACHE, PLAIN, conf="f2fs=rejects"),
    "cache-failed": attempt("ext4", CACHE, PLAIN),
    "cache-then-keys": attempt("ext4", CACHE, FILES),
    "cache-12": attempt("ext4", CACHE, release="12"),
    **{f"data-{how}": attempt("blank", FILES, conf=f"ext4={how}")
       for how in ("rejects", "fails", "crashes")},
    "data-fails-not-alone": attempt("blank", "/dev/loop1 /cache ext4 ro defaults", PLAIN,
                                    conf="ext4=fails"),
    "data-no-formatter": "mv /system/bin/mke2fs /\n" + attempt("blank", FILES)
                         + "; mv /mke2fs /system/bin",

    "busy": "rm -f /dev/fscklogs/log\n" + HOLDER
            + attempt("ext4", FILES.replace("noatime", "nodev") + ",check"),
    "busy-in-place": HOLDER + attempt("ext4", METADATA),
    **{f"records-{name}": "rm -f /dev/fscklogs/log; after='cat /dev/fscklogs/log'\n"
                          "ln -sf /dev/vda /dev/block/by-name/userdata\n"
       + attempt("blank", "/dev/block/by-name/userdata /data f2fs noatime check", release=name)
       for name in ("12", "13", "14", "15")},
    "ordered-check": attempt("ext4", PLAIN, properties="ro.preventative_fsck=1"),
    "ordered-again": attempt("ext4", PLAIN, properties="ro.preventative_fsck=1"),
    "bad-option": attempt("ext4", FILES.replace("noatime", "nonsense") + ",nofail", PLAIN),
    "no-device": attempt("ext4", FILES.replace("loop0", "absent")),
    "other-device": attempt("ext4", FILES.replace("loop0", "absent"), FILES),
    "other-type": attempt("ext4", FILES.replace("ext4", "f2fs"), PLAIN),
    "first-stage": attempt("ext4", FILES.replace("formattable", "first_stage_mount")),
    "bare-13": attempt("ext4", PLAIN + ",fileencryption", release="13"),
    "forced-12": attempt("ext4", PLAIN + ",forceencrypt=footer", release="12"),
    "optional-12": attempt("blank", PLAIN + ",encryptable=footer", release="12"),
    "optional-12-used": attempt("cipher", PLAIN + ",encryptable=footer", release="12"),
    "optional-13": attempt("ext4", PLAIN + ",encryptable=footer", release="13"),
    # Last, since the mapped devices stay.
    "held": "before='mount_verbs hold /dev/loop0' after='cat /sys/block/dm-*/dm/name'\n"
            + attempt("ext4", PLAIN),
}


def patched(data, offset, patch):
    return data[:offset] + patch + data[offset + len(patch):]


def make_f2fs_without_first_block(image, tree):
    run("truncate", "-s", "128M", image)
    run("mkfs.f2fs", "-q", image)
    run("sload.f2fs", "-f", tree, image)
    with image.open("r+b") as file:
        file.write(bytes(4096))
    return image


def make_images(folder, tree):
    run("mkfs.ext4", "-q", "-b4096", "-Oencrypt,^has_journal", "-d", tree, folder / "ext4", "2M")
    run("mkfs.ext4", "-q", "-b1024", "-d", tree, folder / "groups", "10M")
    ext4, groups = (folder / "ext4").read_bytes(), (folder / "groups").read_bytes()
    cipher, blank = random.Random(1).randbytes(MIB // 4), bytes(MIB * 2)
    return {
        "ext4": ext4, "cipher": cipher, "blank": blank, "empty": bytes(512),
        "lookalike": patched(cipher, 1080, b"\x53\xef"),
        "reset-cipher": patched(cipher, 0, bytes(4096)),
        "ext4-backup": patched(groups, 0, bytes(4096)),
        "erased-ext4": patched(groups, 0, bytes(MIB)),
        "btrfs": patched(blank, 65600, b"_BHRfS_M"),
    }


@pytest.fixture(scope="module", name="results")
def boot(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    tree = initramfs.write_tree(folder / "tree", {"photo": "the photo\n"})
    images, f2fs = make_images(folder, tree), make_f2fs_without_first_block(folder / "f2fs", tree)
    files = {
        **{f"images/{name}": data for name, data in images.items()},
        "bin/mount_verbs": guest_program("mount_verbs"), "system/bin/vdc": SHELL + vold.VDC,
        "system/bin/make_f2fs": MAKE_F2FS, "system/bin/mke2fs": MKE2FS, "system/bin/e2fsck": E2FSCK,
        "system/bin/fsck.f2fs": SHELL + "echo checked\n",
    }
    return steps.results(qemu.run_script(SETUP + steps.script(CASES) + "true\n", files,
                                         modules=("loop", "ext4", "f2fs", "dm-mod"), disks=[f2fs]))


def check(result, outcome, *texts, without=()):
    assert f"outcome {outcome}" in result.lines
    assert [text for text in texts if text not in result.text] == []
    assert [text for text in without if text in result.text] == []


@pytest.mark.parametrize("release", vold.RELEASES)
def test_each_releases_vdc_is_understood_at_the_first_try(results, release):
    mount, encrypt = vold.RELEASES[release][2:]
    tail = {4: "", 5: "<>", 6: "<false><>"}[mount]
    check(results[f"mount-{release}"], "encrypted", "mounted unlocked", "untouched",
          f"<mountFstab></dev/loop0></data>{tail}\n", without=["Raw commands"])
    check(results[f"first-{release}"], "encrypted", "mounted unlocked",
          f"<encryptFstab></dev/loop0></data><true><ext4>{ENCRYPT_TAILS[encrypt]}\n",
          without=["Raw commands", "mke2fs"])
    assert ("ro.fstype.data=tmpfs" in results[f"mount-{release}"].text) == (release >= "15")


def test_vdc_is_told_of_the_devices_that_its_release_knows(results):
    for release, words in ZONED.items():
        check(results[f"zoned-{release}"], "encrypted", f"<mountFstab>{words}\n")
    check(results["zoned-13"], "encrypted", "zoned_device is ignored on Android 13")
    check(results["aliased"], "encrypted", "<ext4><true><-16384></dev/zoned /dev/alias><0 1>\n")
    check(results["in-place"], "encrypted", "</data><false><ext4>\n", "mounted unlocked")


def test_vdcs_answer_overrules_the_stated_release(results):
    check(results["misstated"], "encrypted", "Raw commands", "<true><ext4><false><0><>\n")
    check(results["unstated"], "encrypted", "Raw commands", "mounted unlocked")


def test_only_volds_own_failure_counts_against_the_data(results):
    for name in ("unknown-vdc", "unknown-vdc-mount"):
        check(results[name], "unusable", "no known release", "untouched", without=["mke2fs"])
    check(results["no-vold"], "unusable", "vold Binder", "untouched", without=["another release"])
    check(results["key-lost"], "locked", "status 25", "untouched", without=["another release"])
    check(results["silent-vold"], "locked", "could not mount it")
    check(results["vold-cannot-format"], "locked", "mke2fs: ran", "mounted \n")
    check(results["twice"], "encrypted", without=["vdc"])


def test_ciphertext_with_ext4s_magic_is_not_repaired(results):
    check(results["lookalike"], "encrypted", "untouched", without=["e2fsck", "tune2fs"])


def test_interrupted_encryption_formats_only_where_the_release_does(results):
    check(results["interrupted"], "encrypted", "<encryptFstab></dev/loop0></data><true>")
    check(results["interrupted-14"], "encrypted", "<mountFstab>", without=["encryptFstab"])


def test_a_blank_first_block_does_not_cost_the_filesystem(results):
    check(results["f2fs-backup"], "plain", "the photo", without=["formatting"])
    for name, outcome, found in (("f2fs-as-ext4", "plain", "found f2fs"),
                                 ("ext4-backup", "plain", "lost its first superblock"),
                                 ("ext4-backup-keys", "unusable", "lost its first superblock"),
                                 ("btrfs", "plain", "found btrfs"),
                                 ("empty", "plain", "holds no filesystem")):
        check(results[name], outcome, found, "untouched", without=["formatting", "vdc"])


def test_an_erased_partition_is_still_formatted(results):
    check(results["reset-cipher"], "encrypted", "<encryptFstab></dev/loop0></data><true>")
    check(results["erased-ext4"], "plain", "formatting", "mounted /dev/loop0 ext4")


def test_nothing_is_destroyed_on_android_11(results):
    check(results["old-blank"], "plain", "refusing to format it on Android 11", "untouched")
    check(results["old-in-place"], "unusable", "refusing to encrypt it", without=["vdc"])
    assert "refusing to write a swap header" in results["old-swap"].text
    assert "untouched" in results["old-swap"].lines


def test_zram_can_be_left_to_mmd(results):
    assert "is left to mmd" in results["mmd"].text and "untouched" in results["mmd"].lines


def test_only_a_blank_data_that_cannot_be_formatted_is_wiped(results):
    check(results["cache-rejected"], "format-failed", "make_f2fs rejected its arguments")
    check(results["cache-failed"], "format-failed", "make_f2fs exited with status 255",
          "ran -gandroid -Oproject_quota,extra_attr /dev/loop1 16384\n")
    check(results["cache-12"], "format-failed", "ran -gandroid /dev/loop1 16384\n")
    check(results["cache-then-keys"], "encrypted", "cannot format it", "the photo")
    check(results["data-fails"], "wipe", "mke2fs exited with status 1")
    check(results["data-fails-not-alone"], "plain", "mke2fs exited with status 1")
    check(results["data-rejects"], "unusable", "mke2fs rejected its arguments")
    check(results["data-crashes"], "unusable", "mke2fs died of signal 11")
    check(results["data-no-formatter"], "unusable", "mke2fs is not installed")


def test_no_process_can_keep_a_trial_mount_busy(results):
    check(results["busy"], "encrypted", "e2fsck: on a terminal, ran -y /dev/loop0\n",
          "\non a terminal, ran -y /dev/loop0\n\nfs_stat,/dev/loop0,0x401\n")
    assert re.findall(r"^/dev/loop0 /data ext4 (\w+,\w+)", results["busy"].text, re.M) == [
        "rw,nodev"]
    check(results["busy-in-place"], "encrypted", "mounted unlocked")


@pytest.mark.parametrize("release, source, log", [
    ("12", "/dev/block/by-name/userdata", ["checked"]),
    ("13", "/dev/block/by-name/userdata", []),
    ("14", "/dev/block/by-name/userdata", ["checked", "fs_stat"]),
    ("15", "/dev/vda", ["checked", "fs_stat"]),
])
def test_a_mount_is_recorded_as_its_release_does(results, release, source, log):
    check(results[f"records-{release}"], "plain", f"mounted {source} f2fs")
    assert re.findall(r"^(checked|fs_stat)", results[f"records-{release}"].text, re.M) == log


def test_a_check_can_be_ordered_once(results):
    check(results["ordered-check"], "plain", "e2fsck")
    check(results["ordered-again"], "plain", without=["e2fsck"])


def test_data_that_asks_for_encryption_is_never_left_without(results):
    for name, cause in (("bad-option", "Invalid argument"), ("no-device", "/dev/absent"),
                        ("first-stage", "remove first_stage_mount"),
                        ("bare-13", "fileencryption without a value"),
                        ("forced-12", "full-disk encryption"),
                        ("optional-12-used", "full-disk encryption"),
                        ("optional-13", "full-disk encryption")):
        check(results[name], "unusable", cause, "mounted \n")


def test_alternatives_that_describe_another_volume_still_serve(results):
    check(results["other-device"], "encrypted", "the photo")
    check(results["other-type"], "plain", "the photo")


def test_android_12_may_leave_encryption_to_the_user(results):
    check(results["optional-12"], "encryptable", "ran -text4 -b4096 /dev/loop0 508\n", "the photo")


def test_data_is_mounted_though_mapped_devices_hold_its_partition(results):
    check(results["held"], "plain", "userdata-wrapper", "mounted /dev/dm-", "the photo")
