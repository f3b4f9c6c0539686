#!/bin/bash
# One small package of each kind.
set -euo pipefail

tests=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
seq 3000 >boot.img
truncate -s 16k boot.img
for tool in gzip xz zstd bzip2 lzop lz4; do
	"$tool" -c boot.img >"$1/$tool"
done
lz4 -l -c boot.img >"$1/lz4-legacy"
img2simg boot.img sparse
simg2simg sparse super.img_sparsechunk 9000
zip -q "$1/pieces.zip" super.img_sparsechunk.*
zip -q -0 -fz "$1/stored.zip" boot.img
brotli -c boot.img >system.new.dat.br
printf '4\n4\n0\n0\nerase 2,0,6\nnew 4,3,6,0,1\nzero 2,1,3\n' >system.transfer.list
zip -q -0 "$1/rom.zip" system.*
tar -b 1 -cf AP.tar -C "$1" lz4
sum=$(md5sum -t AP.tar)
echo "$sum" | cat AP.tar - >"$1/odin"
PYTHONPATH=$tests python3 -B - "$1/payload" <<'END'
import sys
from support import payload
data = open("boot.img", "rb").read() + bytes(4096)
open(sys.argv[1], "wb").write(payload.make({"boot": data}, (1 << 20, ["boot"]), chunk=4096))
END
