#!/bin/sh
# The first block of an ext4 and of an erofs filesystem.
set -eu
PATH=$PATH:/usr/sbin:/sbin
mkdir "$1/empty"
mkfs.erofs --quiet "$1/erofs" "$1/empty"
rmdir "$1/empty"
truncate -s 1M "$1/ext4"
mkfs.ext4 -q -O ^has_journal,64bit -L label "$1/ext4"
truncate -s 4096 "$1/erofs" "$1/ext4"
