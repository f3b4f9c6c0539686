#!/bin/bash
# An image of each kind and version.
set -euo pipefail
cd "$1"
echo part | gzip -n >part
for version in 0 1 2 3 4; do
	ramdisk mkbootimg --header_version $version --kernel part --ramdisk part --dtb part \
		--cmdline quiet --os_version 15 --os_patch_level 2024-09 -o boot$version 2>/dev/null
done
ramdisk mkbootimg --header_version 3 --vendor_ramdisk part --vendor_boot vendor3
ramdisk mkbootimg --header_version 4 --vendor_ramdisk part --vendor_bootconfig part \
	--ramdisk_name more --board_id1 7 --vendor_ramdisk_fragment part --vendor_boot vendor4
