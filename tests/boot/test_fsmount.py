"""map, unmap, mount-all and the second stage's mount commands, against the kernel."""

import hashlib
import re
import shutil

from support import absurd, qemu, vold
from support.device import FSTAB, MIB, Device, flip
from support.scattered import numbered_block, scattered_super
from support.steps import Result, results
from support.tools import binary, guest_program, kindling

MODULES = ("dm-mod", "dm-verity", "erofs", "ext4", "loop", "overlay", "zram", "dm-zero")
# `step NAME COMMAND...` frames a command's output and exit status for `results`.
STEP = 'step() { echo "STEP $1"; shift; "$@" 2>&1; echo "STATUS $?"; }\n'


def run_steps(script, files, **options):
    return results(qemu.run_script(STEP + script, {"bin/fsmount": binary("fsmount"), **files},
                                   modules=MODULES, **options))


def mounts(step):
    """{mount point: (type, first option)} from a copy of /proc/mounts."""
    rows = (line.split() for line in step.lines)
    return {row[1]: (row[2], row[3].split(",")[0]) for row in rows}


HOST_FSTAB = FSTAB.replace("vendor /vendor erofs", """\
vendor /vendor ext4 ro wait,slotselect,avb=vbmeta,logical,first_stage_mount
vendor /vendor erofs""") + """\
odm /odm erofs ro slotselect,logical,nofail,first_stage_mount
overlay /vendor/etc overlay ro,lowerdir=/gone:/extra:/vendor/etc overlayfs_remove_missing_lowerdir
/dev/block/by-name/userdata /data f2fs noatime latemount,fileencryption
"""
HOST_SCRIPT = """
step map fsmount map /dev/vda
step map-again fsmount map /dev/vda -p vendor_a
step contents cmp /dev/dm-1 /vendor.img
step mount fsmount mount-all /fstab /mnt /dev/vda --cmdline /cmdline
step mounts grep /mnt /proc/mounts
step files cat /mnt/system/bin/init /mnt/vendor/etc/hello /mnt/vendor/etc/more
ln -s /dev/mapper/control /dev/device-mapper
step tables dmtables
rm /dev/device-mapper
step busy fsmount unmap vendor_a
step foreign fsmount unmap root
umount /mnt/vendor/etc /mnt/vendor /mnt/metadata /mnt
step unmap-one fsmount unmap vendor_a
step unmap fsmount unmap

odd='/a,b:c\\d'; mkdir "$odd"; fsmount mount-all /fstab "$odd" /dev/vda
step odd-directory cat "$odd/vendor/etc/more"
umount "$odd/vendor/etc" "$odd/vendor" "$odd/metadata" "$odd"; fsmount unmap
deep=/$(seq -s / 1000 1500); mkdir -p $deep
step deep-directory fsmount mount-all /fstab $deep /dev/vda
umount $deep/vendor $deep/metadata $deep; fsmount unmap

md5sum /*.img >/sums
step map-file fsmount map -r /super.img
step clash fsmount map /dev/vda
step writable fsmount map /super.img
step files-mount fsmount mount-all -r --first-stage /fstab /mnt /super.img /vbmeta* /metadata.img
step files-mounts grep /mnt /proc/mounts
step corrupt md5sum /mnt/vendor/big
umount /mnt/vendor /mnt/metadata /mnt
fsmount unmap
step untouched md5sum -c /sums
step left sh -c 'cat /sys/block/dm-*/dm/name /sys/block/loop*/loop/offset 2>/dev/null'

step wrong-type fsmount mount-all /wrong /tmp /dev/vda
step no-driver fsmount mount-all /no-driver /tmp /squash.img
"""


def test_an_ordinary_system_mounts_a_device(tmp_path):
    marker = b"a block of the vendor's data " * 1000
    device = Device(tmp_path, {"system/bin/init": "init\n", "extra/more": "overlaid\n"},
                    {"etc/hello": "vendor\n", "big": marker})
    disk = device.make_disk()
    damaged = shutil.copy(tmp_path / "super.img", tmp_path / "damaged.img")
    flip(damaged, damaged.read_bytes().index(marker[:8192]) + 8192)
    steps = run_steps(HOST_SCRIPT, {
        "fstab": HOST_FSTAB, "cmdline": device.cmdline, "super.img": damaged,
        "bin/dmtables": guest_program("dmtables"), "squash.img": b"hsqs" + bytes(8188),
        "wrong": "vendor_a /vendor ext4 ro logical,first_stage_mount\n",
        "no-driver": "/dev/block/squash /a squashfs ro first_stage_mount\n",
        **{f"{name}.img": tmp_path / f"{name}.img"
           for name in ("vendor", "vbmeta", "vbmeta_system", "metadata")},
    }, disks=[disk])

    assert steps["map"] == Result(0, "system_a /dev/dm-0\nvendor_a /dev/dm-1\n")
    assert steps["map-again"] == Result(0, "vendor_a /dev/dm-1\n")
    assert steps["contents"] == Result(0, "")
    assert steps["mount"].status == 0 and "/vendor vendor_a erofs verity" in steps["mount"].text
    assert "odm_a does not exist" in steps["mount"].text and "encrypted" in steps["mount"].text
    assert mounts(steps["mounts"]) == {
        "/mnt": ("erofs", "ro"), "/mnt/metadata": ("ext4", "rw"), "/mnt/vendor": ("erofs", "ro"),
        "/mnt/vendor/etc": ("overlay", "ro")}
    assert steps["files"] == Result(0, "init\nvendor\noverlaid\n")
    assert "system-verity verity" in steps["tables"].text and "restart" not in steps["tables"].text
    assert steps["busy"].status == 1 and "unmount it first" in steps["busy"].text
    assert steps["foreign"].status == 1
    assert sorted(steps["unmap-one"].text.split()) == ["vendor-verity", "vendor_a"]
    assert steps["unmap"] == Result(0, "system-verity\nsystem_a\n")

    assert steps["odd-directory"] == Result(0, "overlaid\n")
    assert "would cut the mount's options short" in steps["deep-directory"].text

    assert steps["map-file"].status == 0 and "with another table" in steps["clash"].text
    assert steps["writable"].status == 1 and "attached read-only" in steps["writable"].text
    assert steps["files-mount"].status == 0
    assert mounts(steps["files-mounts"])["/mnt/metadata"] == ("ext4", "ro")
    assert steps["corrupt"].status == 1 and "Input/output error" in steps["corrupt"].text
    assert steps["untouched"].status == 0 and steps["left"].text == ""

    for name, text in (("wrong-type", "change the type to erofs"),
                       ("no-driver", "no driver for squashfs")):
        assert steps[name].status == 1 and text in steps[name].text


LATE_FSTAB = """\
system /system erofs ro slotselect,logical,first_stage_mount
vendor /vendor ext4 ro wait,slotselect,avb,logical
vendor /vendor erofs ro wait,slotselect,avb,logical
/dev/block/by-name/metadata /metadata ext4 noatime wait,check,quota,readahead_size_kb=64
/dev/block/by-name/cache /cache ext4 noatime wait,formattable,metadata_csum,first_stage_mount
/dev/block/by-name/absent /absent ext4 noatime defaults
/dev/block/by-name/misc /spare ext4 noatime nofail
/dev/block/by-name/userdata /data ext4 rw latemount,fileencryption,keydirectory=/k,checkpoint=fs
/devices/*/usb* auto vfat defaults voldmanaged=usb:auto
/dev/block/zram0 none swap defaults zramsize=16777216,swapprio=7,max_comp_streams=2
"""
LATE_SCRIPT = """
mkdir -p /dev/block/by-name
for event in /sys/class/block/vda?/uevent; do
    . $event && ln -s /dev/$DEVNAME /dev/block/by-name/$PARTNAME
done
ln -s /dev/zram0 /dev/block/zram0
ln -s /dev/mapper/control /dev/device-mapper
fsmount map /dev/vda
step early mount_verbs early /fstab.test
step readahead cat /sys/block/vda/queue/read_ahead_kb
step verity mount_verbs verity /fstab.test
step no-vold mount_verbs late /fstab.test
step missing mount_verbs missing -
step mounts cat /proc/mounts
cp /vdc /system/bin/vdc
step vold mount_verbs late /fstab.test
step swap mount_verbs swapon /fstab.test
step swaps cat /proc/swaps
step umount mount_verbs umount /fstab.test
step unmounted cat /proc/mounts
step devices sh -c 'cat /sys/block/dm-*/dm/name'
step unformattable mount_verbs early /broken
"""
STAND_IN = '#!/bin/busybox sh\necho "ran $*"\n'


def test_second_stage_commands(tmp_path):
    device = Device(tmp_path, {"system/bin/init": "init\n"})
    device.make_super(device.system, device.vendor, device.filesystem("product", {"a": "b"}))
    device.partitions["cache"] = device.blank("cache", 4 * MIB)
    device.partitions["userdata"] = device.filesystem("userdata", {}, "ext4")
    formatted = device.filesystem("formatted", {}, "ext4")
    steps = run_steps(LATE_SCRIPT, {
        "fstab.test": LATE_FSTAB, "bin/mount_verbs": guest_program("mount_verbs"),
        "broken": "/dev/block/by-name/misc /spare f2fs noatime formattable\n",
        "formatted": formatted, "system/bin/e2fsck": STAND_IN, "system/bin/tune2fs": STAND_IN,
        "system/bin/mke2fs": STAND_IN + "cat /formatted >/dev/block/by-name/cache\n",
        "vdc": "#!/bin/busybox sh\n" + vold.VDC, "vdc.conf": vold.config("15-qpr2"),
        "system/bin/make_f2fs": STAND_IN + "exit 1\n",
    }, disks=[device.make_disk()], cmdline=device.cmdline)

    early = steps["early"].text
    assert steps["early"].status == 0 and "outcome plain" in early
    assert "tune2fs: ran -Oquota -Qusrquota,grpquota,prjquota /dev/block/by-name/metadata" in early
    assert "e2fsck: ran -fy /dev/block/by-name/metadata" in early
    assert "-Ometadata_csum,64bit,extent /dev/block/by-name/cache 1024" in early
    assert "/dev/block/by-name/absent: No such file" in early and "without /spare" in early
    assert steps["readahead"] == Result(0, "64\n")
    table = kindling("avb", "info_image", "--image", device.vendor).stdout
    digest = re.search(r"Root Digest: +(\w+)", table)[1]
    for line in ("verified=2", "verified.hash_alg=sha256", f"verified.root_digest={digest}"):
        assert f"property partition.vendor.{line}\n" in steps["verity"].text

    assert steps["no-vold"].status == 1 and "left unmounted" in steps["no-vold"].text
    assert "/dev/vda2 /metadata " in steps["mounts"].text
    mounted = mounts(steps["mounts"])
    assert "/data" not in mounted and "/system" not in mounted
    assert [mounted[point] for point in ("/vendor", "/product", "/metadata", "/cache")] == [
        ("erofs", "ro"), ("erofs", "ro"), ("ext4", "rw"), ("ext4", "rw")]
    for text in ("<checkpoint><needsCheckpoint>", "property ro.crypto.type=file",
                 "outcome encrypted",
                 "<encryptFstab></dev/block/by-name/userdata></data><false><ext4><false><0>"):
        assert text in steps["vold"].text

    assert steps["swap"] == Result(0, "")
    assert re.search(r"zram0\s+\w+\s+16380\s+0\s+7", steps["swaps"].text)
    assert steps["umount"] == Result(0, "")
    assert not {"/vendor", "/metadata", "/cache", "/data"} & set(mounts(steps["unmounted"]))
    assert "vendor_a" in steps["devices"].lines and "verity" not in steps["devices"].text
    assert "make_f2fs exited with status 1" in steps["unformattable"].text


def test_128_partitions_and_500_extents(tmp_path):
    layout = {f"p{n}": [256 + n] for n in range(127)}
    layout["scattered"] = [None if n % 50 == 0 else 1000 - n for n in range(500)]
    disk = tmp_path / "super.img"
    disk.write_bytes(scattered_super(layout, 1024))
    steps = run_steps("step map fsmount map /dev/vda\nstep again fsmount map /dev/vda\n"
                      "step sums md5sum /dev/dm-126 /dev/dm-127\nstep unmap fsmount unmap\n",
                      {}, disks=[disk])

    listing = "".join(f"{name} /dev/dm-{n}\n" for n, name in enumerate(layout))
    assert steps["map"] == steps["again"] == Result(0, listing)
    assert steps["sums"].text.split()[::2] == [
        hashlib.md5(b"".join(map(numbered_block, layout[name]))).hexdigest()
        for name in ("p126", "scattered")]
    assert steps["unmap"].status == 0 and set(steps["unmap"].text.split()) == set(layout)


def test_map_refuses_absurd_images_under_the_memory_cap():
    cases = {**absurd.SPARSE, **absurd.DISKS}
    script = "".join(f"step {name} fsmount map /{name}\n" for name in cases)
    steps = run_steps(f"ulimit -v {absurd.MEMORY_CAP >> 10}\n{script}step left fsmount unmap\n",
                      {name: make() for name, (make, _) in cases.items()})
    for name, (_, message) in cases.items():
        assert steps[name].status == 1 and message in steps[name].text
    assert steps["left"] == Result(0, "")
