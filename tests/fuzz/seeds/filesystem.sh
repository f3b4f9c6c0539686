#!/bin/bash
# A small tree as ext4, erofs and squashfs. The smallest f2fs is too large for a seed.
set -euo pipefail

tree=$(mktemp -d)
trap 'rm -r "$tree"' EXIT
mkdir -p "$tree/system/bin"
seq 1200 >"$tree/system/bin/init"
ln -s system/bin "$tree/bin"
ln -s "$(printf './%.0s' {1..40})bin" "$tree/long"
mkfs.erofs --quiet "$1/erofs" "$tree"
truncate -s 128k "$1/ext4"
mkfs.ext4 -q -b 1024 -N 16 -O ^has_journal,^resize_inode -d "$tree" "$1/ext4"
seq 9000 >"$tree/system/bin/large"
mkfs.erofs --quiet -zlz4 -C8192 -Eztailpacking "$1/erofs-compact" "$tree"
mkfs.erofs --quiet -zlz4 -Elegacy-compress "$1/erofs-full" "$tree"
mkfs.erofs --quiet --chunksize=4096 "$1/erofs-chunks" "$tree"
mksquashfs "$tree" "$1/squashfs" -quiet -no-progress -noI -noD -noF -b 4096
