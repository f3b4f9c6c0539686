#!/bin/bash
# A small tree as ext4 and as erofs.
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
