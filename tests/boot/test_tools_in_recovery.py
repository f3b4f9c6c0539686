"""The image tools as in a recovery: on block devices, a full disk and vfat, and with no /proc."""

import os

from support import jobs, qemu, tools

# Each output must equal the same command's output to a file, which other tests judge.
SCRIPT = r"""
cd /in
exec 2>/tmp/errors
fail() { echo "FAILED: $*"; }
refused() {
    text=$1; shift
    "$@" 2>/tmp/said && fail "accepted: $*"
    grep -q "$text" /tmp/said || fail "$*: $(cat /tmp/said)"
}
starts_with() { head -c "$(stat -c %s "$2")" "$1" | cmp - "$2" || fail "$1 is not $2"; }
unchanged() { [ "$(md5sum <"$1")" = "$sum" ] || fail "$1 changed"; }

echo every writer
mkdosfs /dev/vdc >/dev/null && mount -t vfat /dev/vdc /mnt || fail vfat
mkdir /full && mount -t tmpfs -o size=64k none /full && echo precious >/full/old && : >/full/empty
cat /dev/zero >/full/filler 2>/dev/null
while read -r command; do
    $command /tmp/wanted >/dev/null || fail "$command"
    refused "No space" $command /full/old
    case $command in
    *" -S "*) refused "needs a raw image" $command /dev/vda ;;
    *) $command /dev/vda >/dev/null; starts_with /dev/vda /tmp/wanted ;;
    esac
done </writers
refused "No space" ramdisk unpack signed /full/work
umount /proc
for command in "avb info_image --image vbmeta --output" "fsmount extract super a -o" \
    "ramdisk create --fstab fstab --compression none -o"; do
    $command /tmp/wanted && $command /mnt/out && cmp /mnt/out /tmp/wanted || fail "$command"
    for name in old empty new; do refused "No space" $command /full/$name; done
done
echo $(ls -A /full /mnt) $(cat /full/old /full/empty)

echo in place on a full disk
rm /full/filler && head -c 40960 data >/full/image && sum=$(md5sum </full/image)
cat /dev/zero >/full/filler 2>/dev/null
refused "No space" avb add_hashtree_footer --image /full/image --hash_algorithm sha256
unchanged /full/image

echo vfat
cp data /mnt/tree && cp data /tmp/tree
for image in /mnt/tree /tmp/tree; do
    avb add_hashtree_footer --image $image --hash_algorithm sha256 --salt 01 --partition_size 1M
    avb resize_image --image $image --partition_size 512K
done
cmp /mnt/tree /tmp/tree || fail tree
ramdisk unpack signed /mnt/work && ramdisk repack /mnt/work -o /mnt/out && cmp /mnt/out signed ||
    fail round trip

echo refusals
refused "mounted" ramdisk mkbootimg --kernel data -o /dev/vdc
refused "mounted" fsmount extract super a -o /dev/vdc
cat signed >/dev/vdb && sum=$(md5sum </dev/vdb)
refused "does not fit" fsmount mksuper -d 4M -m 4096 -s 1 -p a:none:0 -i a=data -o /dev/vdb
refused "does not fit" ramdisk mkbootimg --kernel super -o /dev/vdb
mknod /tmp/twin b $(tr : ' ' </sys/block/vdb/dev)
refused "would replace" avb extract_vbmeta_image --image /dev/vdb --output /tmp/twin
unchanged /dev/vdb

echo devices as input
ramdisk unpack /dev/vdb /tmp/work && ramdisk repack /tmp/work -o /tmp/out && cmp /tmp/out signed ||
    fail unpack
ramdisk inject signed --init init --key key -o /tmp/wanted >/dev/null
ramdisk inject /dev/vdb --init init --key key -o /dev/vdb >/dev/null
starts_with /dev/vdb /tmp/wanted
avb verify_image --image /dev/vdb --key key >/dev/null || fail verify
cat super >/dev/vda
fsmount extract /dev/vda a -o /dev/vdb; starts_with /dev/vdb data
fsmount super /dev/vda | grep -q 'Name: a' || fail super

echo a stale footer
cat signed >/dev/vdb
ramdisk mkbootimg --kernel data --second data -o /dev/vdb
refused "data_size" avb add_hash_footer --image /dev/vdb --partition_name a --partition_size 256K

echo an interrupt
dd if=/dev/zero of=/dev/vda bs=1M count=4 2>/dev/null
fsmount mksuper -d 32M -m 4096 -s 1 -p gap:none:28M -p a:none:0 -i a=data -o /dev/vda &
# The geometry, which starts with these letters, is written first.
until head -c 8192 /dev/vda | grep -q gDla || ! kill -0 $! 2>/dev/null; do :; done
kill $! 2>/dev/null; wait 2>/dev/null
fsmount extract /dev/vda a -o - | cmp - data || fail interrupt
cat /tmp/errors
"""


def test_block_devices_a_full_disk_and_vfat(tmp_path):
    (inputs := tmp_path / "in").mkdir()
    jobs.make_inputs(inputs)
    disks = {tmp_path / "large": 32 << 20, tmp_path / "boot": 256 << 10, tmp_path / "fat": 40 << 20}
    for disk, size in disks.items():
        disk.touch()
        os.truncate(disk, size)
    files = {str(path.relative_to(tmp_path)): path for path in inputs.rglob("*") if path.is_file()}
    files |= {f"bin/{name}": tools.binary(name) for name in ("avb", "ramdisk", "fsmount")}
    files["bin/first-stage-init"] = tools.binary("first-stage-init")
    files["writers"] = "".join(f"{command}\n" for command in jobs.WRITERS)
    output = qemu.run_script(SCRIPT, files, disks=disks, modules=("vfat", "nls_cp437", "nls_ascii"))
    assert output.splitlines() == [
        "every writer", "/full: empty filler old /mnt: out precious", "in place on a full disk",
        "vfat", "refusals", "devices as input", "a stale footer", "an interrupt"]
