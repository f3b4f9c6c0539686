"""When the second stage asks recovery for a wipe, and when it stops and leaves the data alone."""

import re

from support import initramfs, system, vold
from support.tools import run

DATA = "/dev/block/vda /data ext4 nodev wait,formattable,fileencryption=aes-256-xts\n"
MISC = "/dev/block/vdb /misc emmc defaults defaults\n"
OLD_FILES = ("media/0/photo", "media/obb/file", "user/file", "rollback/file", "slash/file",
             "full/file")
RC = """
on late-init
    mount_all
{}
    write /dev/kmsg "REPORT went_on=yes"\\n
    setprop sys.powerctl shutdown
"""


class Boot:
    """Runs mount_all and then `commands`, with a /data that holds OLD_FILES in the clear."""

    def __init__(self, folder, sdk, *commands, fstab=DATA, mode="::v2", conf="", files=None,
                 blank=False):
        self.data, misc = folder / "data.img", folder / "misc.img"
        run("truncate", "-s", "4M", self.data, misc)
        tree = initramfs.write_tree(folder / "tree", {
            "unencrypted/mode": mode, "unencrypted/ref": "0123456789abcdef",
            **dict.fromkeys(OLD_FILES, "kept")})
        if not blank:
            run("mkfs.ext4", "-q", "-b", 4096, "-O", "encrypt,^has_journal", "-d", tree, self.data)
        ramdisk = system.tree(RC.format("".join(f"    {line}\n" for line in commands)), {
            "system/build.prop": f"ro.build.version.sdk={sdk}\n", "fstab.test": fstab + MISC,
            "system/bin/vdc": "#!/system/bin/sh\n" + vold.VDC, "vdc.conf": vold.config("13", conf),
            **(files or {})})
        with system.from_ramdisk(ramdisk, modules=["ext4"], disks=[self.data, misc], persist=True,
                                 recovery=False) as guest:
            self.log = guest.wait()
        self.request = misc.read_bytes()[:2048].replace(b"\0", b" ").decode().split()
        assert "went_on" not in system.reports(self.log)

    def lost(self):
        return [name for name in OLD_FILES
                if run("debugfs", "-R", f"cat {name}", self.data).stdout != "kept"]

    def assert_stopped(self, fault, text):
        assert re.search(rf"cause: .*{re.escape(text)}.* \[{fault}\]", self.log)
        assert "rebooting to recovery" in self.log and self.request == []


def test_android_13_infers_encryption_and_a_missing_vold_is_no_reason_to_wipe(tmp_path):
    check = system.script("""
        report keyring $(grep -c 'keyring *fscrypt:' /proc/keys)
        for name in fresh media user rollback slash; do
            touch /data/$name/new 2>/dev/null || locked="$locked $name"
        done
        report locked $locked
        echo absent=1 >>/vdc.conf""")
    made = ("fresh", "media", "media/obb", "user", "rollback", "slash/")
    boot = Boot(tmp_path, 33, "installkey /data", *(f"mkdir /data/{name}" for name in made),
                "exec -- /system/bin/check", "init_user0", files={"system/bin/check": check},
                mode="aes-256-xts:aes-256-cts:v2+wrappedkey")
    system.expect(boot.log, {"keyring": "1", "locked": "fresh rollback"})
    assert "/data/media/obb is not encrypted" in boot.log
    boot.assert_stopped("vold-not-running", "init_user0: vdc exited with status 22")
    assert boot.lost() == ["rollback/file"]


def test_keys_that_vold_cannot_load_lead_to_the_prompt(tmp_path):
    boot = Boot(tmp_path, 34, "init_user0", conf="fails=init_user0")
    assert boot.request == ["boot-recovery", "recovery", "--prompt_and_wipe_data",
                            "--reason=init_user0_failed"]


def test_an_unknown_encryption_setting_empties_nothing(tmp_path):
    boot = Boot(tmp_path, 36, "mkdir /data/full 0700 root root encryption=DeleteIfNecessary",
                mode="aes-256-xts:aes-256-cts:v2+future")
    boot.assert_stopped("encryption-setting-unknown", '"future"')
    assert boot.lost() == []


def test_android_11_is_never_wiped(tmp_path):
    boot = Boot(tmp_path, 30, "mkdir /data/full")
    boot.assert_stopped("release-too-old", "refusing to ask for a wipe on Android 11")


def test_android_11_has_no_directory_emptied(tmp_path):
    boot = Boot(tmp_path, 30, "mkdir /data/rollback")
    boot.assert_stopped("release-too-old", "refusing to empty it")
    assert boot.lost() == []


def test_an_encrypted_data_that_does_not_mount_stops_the_boot(tmp_path):
    Boot(tmp_path, 35, fstab=DATA.replace("nodev", "nonsense")).assert_stopped(
        "mount-failed", "/data: /dev/block/vda as ext4: Invalid argument")


def test_a_data_that_vold_cannot_open_is_not_replaced_by_a_writable_root(tmp_path):
    Boot(tmp_path, 33, fstab=DATA.replace("wait", "keydirectory=/keys"),
         conf="fails=encryptFstab").assert_stopped("vold-failed", "status 25")


def test_a_cache_that_cannot_be_formatted_does_not_cost_the_data(tmp_path):
    usage = "#!/system/bin/sh\necho 'make_f2fs: invalid option -- g'; exit 1\n"
    Boot(tmp_path, 33, fstab="/dev/block/vda /cache f2fs nodev formattable\n", blank=True,
         files={"system/bin/make_f2fs": usage}).assert_stopped("program-rejected", "/cache")


def test_a_blank_data_that_cannot_be_formatted_is_left_to_recovery(tmp_path):
    boot = Boot(tmp_path, 33, blank=True, files={"system/bin/mke2fs": "#!/system/bin/sh\nexit 1\n"})
    assert boot.request == ["boot-recovery", "recovery", "--wipe_data", "--reason=fs_mgr_mount_all"]
