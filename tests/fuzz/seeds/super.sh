#!/bin/bash
# Small supers: empty, full, and retrofit over two devices.
set -eu
flags=(-m 1024 -s 2 -b 512 -g main:0 -p system:readonly:3K:main -p vendor:none:0)
fsmount mksuper "${flags[@]}" -d auto -a 512 --virtual-ab -o "$1/empty"
fsmount mksuper "${flags[@]}" -d auto -a 512 -F -o "$1/full"
flags+=(-x -D super:18K:512 -D other:2K:512)
fsmount mksuper "${flags[@]}" -o "$1/retrofit"
fsmount mksuper "${flags[@]}" -F -o "$1"
