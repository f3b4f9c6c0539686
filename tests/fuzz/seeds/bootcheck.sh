#!/bin/bash
# A ramdisk, a boot image around it, and a partition with a hash tree.
set -euo pipefail

tree=$(mktemp -d)
trap 'rm -r "$tree"' EXIT
cd "$tree"
mkdir -p lib/modules system/bin
head -c 700 "$(command -v bootcheck)" >init
printf '#!/init\n' >system/bin/init
chmod +x init system/bin/init
echo a.ko >lib/modules/modules.load
echo a.ko: >lib/modules/modules.dep
cp init lib/modules/a.ko
cat >fstab.a <<'END'
system /system erofs ro slotselect,logical,avb,first_stage_mount
/dev/block/platform/a/by-name/metadata /metadata ext4 noatime formattable,first_stage_mount
tmpfs /a/b tmpfs defaults first_stage_mount
END
find . | sort | cpio -o -H newc --quiet >"$1/ramdisk"
ramdisk mkbootimg --kernel init --ramdisk "$1/ramdisk" --cmdline androidboot.hardware=a -o "$1/boot"
mkfs.erofs --quiet "$1/system" .
avb add_hashtree_footer --image "$1/system" --partition_name system --partition_size 0 \
	--do_not_generate_fec --hash_algorithm sha256
