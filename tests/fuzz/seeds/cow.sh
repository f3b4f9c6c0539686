#!/bin/bash
# A COW of each format, with every operation.
PYTHONPATH=tests /usr/bin/python3 - "$1" <<'END'
import pathlib, sys
from support import cow
steps = [(cow.COPY, 1, 2, b""), (cow.ZERO, 2, 0, b""), (cow.XOR, 3, 9, b"x" * 4096),
         (cow.REPLACE, 8, 0, b"r" * 4096)]
for name, data in (("2", cow.version_2(steps, 1)), ("3", cow.version_3(steps, 1)),
                   ("kernel", cow.kernel({3: b"k" * 4096}))):
    pathlib.Path(sys.argv[1], name).write_bytes(data)
END
