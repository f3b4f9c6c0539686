#!/bin/bash
# Sparse files with data, fill and skip chunks.
set -eu
fsmount mksuper -d 1M -a 4096 -m 512 -s 1 -b 512 -p a:none:0 -i "a=$0" -S -o "$1/super"
printf '%1024s%1024s' data '' >"$1/raw"
img2simg "$1/raw" "$1/small" 1024
