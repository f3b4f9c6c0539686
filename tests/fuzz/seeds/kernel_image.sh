#!/bin/bash
# A toy kernel with a configuration and a table of exports, plain and compressed.
set -euo pipefail

python3 - "$1/plain" <<'END'
import gzip, struct, sys
names = [f"a{n:02}" for n in range(70)] + ["module_layout"]
strings, table = b"\0", b""
for at, name in enumerate(names):
    table += struct.pack("<iii", 0, 16 * len(names) + len(strings) - 12 * at - 4, 0)
    strings += name.encode() + b"\0"
with open(sys.argv[1], "wb") as out:
    out.write(bytes(56) + b"ARM\x64" + bytes(4) + table + bytes(4 * len(names)) + strings)
    out.write(b"Linux version 6.1 (x)\0" b"6.1 SMP modversions\0loop.max_part\0IKCFG_ST")
    out.write(gzip.compress(b"CONFIG_MODULES=y\n", mtime=0))
END
gzip -nc "$1/plain" >"$1/gzip"
