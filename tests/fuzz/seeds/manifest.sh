#!/bin/bash
# The manifests of a boot and a vendor_boot image.
set -euo pipefail
seeds=$(realpath "$(dirname "$0")")
cd "$1"
mkdir work
bash "$seeds/cpio.sh" work
ramdisk mkbootimg --kernel work/plain --ramdisk work/plain.gzip --os_version 15 \
	--os_patch_level 2024-09 -o work/boot
ramdisk mkbootimg --header_version 4 --ramdisk_name more --board_id1 7 \
	--vendor_ramdisk_fragment work/plain.lz4 --vendor_boot work/vendor
for image in boot vendor; do
	ramdisk unpack work/$image work/$image.d
	cp work/$image.d/manifest.json $image.json
done
rm -r work
