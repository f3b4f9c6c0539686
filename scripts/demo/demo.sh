#!/bin/bash
# Builds a small signed Android device with Kindling's tools, boots it, then tampers with it.
# Usage: demo.sh KERNEL_DIR WORK_DIR [shell]
# The tools come from PATH. KERNEL_DIR holds vmlinuz, lib/modules and a static busybox.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
kernel=$(realpath "$1")
mode=${3:-tour}
PATH=$PATH:/usr/sbin:/sbin
# shellcheck source=scripts/demo/bootloader.sh
. "$here/bootloader.sh"

step() { printf '\n== %s\n' "$*"; }
fail() { echo "demo: $*" >&2 && exit 1; }
MIB=$((1024 * 1024))

mkdir -p "$2"
cd "$2"
rm -rf root vendor

step "1. Keys: one for the device, and one that it trusts for system"
for key in device system; do
	[ -e $key.pem ] || avb generate_key --bits 2048 --output $key.pem
done
avb extract_public_key --key system.pem --output system.avbpubkey

step "2. Filesystems: the second stage, busybox, init.rc and an SELinux policy"
# The system image is the whole root, so it holds every mount point.
mkdir -p root/{dev,proc,sys,mnt,debug_ramdisk,second_stage_resources,metadata,vendor,data} \
	root/{apex,bootstrap-apex,linkerconfig} vendor
cp -r "$here"/{files,sepolicy}/system root/
cp -r "$here"/{files,sepolicy}/vendor .
ln -s system/etc root/etc
cp "$(installed second-stage-init)" root/system/bin/init
cp "$(installed getprop)" "$(installed setprop)" "$kernel/busybox" root/system/bin/
ln -s init root/system/bin/ueventd
ln -s busybox root/system/bin/sh
# Padded to whole blocks of its own, so that the boot does not read it by the way.
printf '%s\n%8191s\n' "Every byte of this file is signed." "" >root/system/etc/message

# mkfs.erofs labels each image as if it were the root, so vendor's rules lose their /vendor.
sed -n 's|^/vendor||p' {root/system,vendor}/etc/selinux/*_file_contexts >vendor_contexts
mkfs.erofs --quiet --all-root --file-contexts=root/system/etc/selinux/plat_file_contexts \
	system.img root
mkfs.erofs --quiet --all-root --file-contexts=vendor_contexts vendor.img vendor
for name in metadata userdata; do
	rm -f $name.img
	mkfs.ext4 -q -b 4096 $name.img 16M >/dev/null
done

step "3. Hash trees: dm-verity checks each block against them as it is read"
for name in system vendor; do
	avb add_hashtree_footer --image $name.img --partition_name $name \
		--partition_size $((8 * MIB)) --hash_algorithm sha256 --do_not_generate_fec
done

step "4. The ramdisk and boot.img: the first stage, the fstab and the drivers for the disk"
ramdisk create --fstab vendor/etc/fstab.demo --modules "$kernel" --output ramdisk.img \
	virtio_pci virtio_blk dm-verity erofs ext4
ramdisk mkbootimg --header_version 4 --kernel "$kernel/vmlinuz" --ramdisk ramdisk.img \
	--cmdline "androidboot.hardware=demo security=selinux" --output boot.img
avb add_hash_footer --image boot.img --partition_name boot --partition_size $((32 * MIB))

step "5. vbmeta: signs boot and vendor, and names the key for vbmeta_system, which signs system"
avb make_vbmeta_image --output vbmeta_system.img --algorithm SHA256_RSA2048 --key system.pem \
	--include_descriptors_from_image system.img
avb make_vbmeta_image --output vbmeta.img --algorithm SHA256_RSA2048 --key device.pem \
	--include_descriptors_from_image boot.img --include_descriptors_from_image vendor.img \
	--chain_partition vbmeta_system:1:system.avbpubkey

step "6. super and the disk: system and vendor are logical partitions inside one GPT partition"
make_super() {
	fsmount mksuper --device-size $((20 * MIB)) --metadata-size 65536 --metadata-slots 2 \
		--partition system_a:readonly:$((8 * MIB)) --image "system_a=$1" \
		--partition vendor_a:readonly:$((8 * MIB)) --image vendor_a=vendor.img --output "$2"
}
make_super system.img super.img
make_disk disk.img misc:1 vbmeta_a:1 vbmeta_system_a:1 boot_a:32 super:20 metadata:16 userdata:16
for name in vbmeta vbmeta_system boot; do flash disk.img ${name}_a $name.img; done
for name in super metadata userdata; do flash disk.img $name $name.img; done

if [ "$mode" = shell ]; then
	step "7. Boot to a shell"
	boot disk.img 3600 "androidboot.demo=shell quiet loglevel=3"
	exit
fi

step "7. Boot it"
boot disk.img 300 androidboot.demo=tour </dev/null | show boot.log
grep -q "it says: Every byte of this file is signed." boot.log ||
	fail "the device did not boot; see $2/boot.log"

step "8. Change one byte of /system/etc/message on a copy of the disk, and boot that"
cp system.img tampered-system.img
cp disk.img tampered-disk.img
at=$(grep -aboF "Every byte of this file" system.img | cut -d : -f 1)
printf X | dd of=tampered-system.img bs=1 seek="$at" conv=notrunc status=none
make_super tampered-system.img tampered-super.img
flash tampered-disk.img super tampered-super.img
boot tampered-disk.img 300 androidboot.demo=tour </dev/null | show tampered.log |
	sed -n '/demo: reading/,$p'
if grep -q "it says" tampered.log || ! grep -q "dm-verity device corrupted" tampered.log; then
	fail "the changed block was not refused; see $2/tampered.log"
fi

printf '\nThe kernel refused the changed block and restarted. The images and logs are in %s\n' "$2"
