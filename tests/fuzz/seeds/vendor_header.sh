#!/bin/bash
# A uImage, MediaTek's header, and a table with one device tree.
set -euo pipefail
cd "$1"
echo '/dts-v1/; / { model = "a"; };' | dtc -q -o tree
mkimage -A arm -T ramdisk -C none -d tree uimage >/dev/null
python3 - <<'END'
import struct
tree = open("tree", "rb").read()
open("mediatek", "wb").write((struct.pack("<LL", 0x58881688, len(tree)) + b"ROOTFS\0").ljust(512) + tree)
open("table", "wb").write(struct.pack(">16L", 0xd7b7ab1e, 64 + len(tree), 32, 32, 1, 32, 2048, 1,
                                      len(tree), 64, *[0] * 6) + tree)
END
