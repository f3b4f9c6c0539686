#!/bin/bash
# An archive with links, made by GNU cpio, in each compression.
set -euo pipefail
cd "$1"
mkdir -p tree/usr/lib
echo text >tree/init
ln tree/init tree/usr/again
ln -s usr/lib tree/lib
(cd tree && find . | sort | cpio -o -H newc --quiet) >plain
rm -r tree
gzip -n <plain >plain.gzip
lz4 -l <plain >plain.lz4
lz4 <plain >plain.lz4-frame
xz -0 <plain >plain.xz
xz -0 -F lzma <plain >plain.lzma
zstd <plain >plain.zstd
cat plain plain.zstd plain.lz4 plain.gzip >joined
