#!/bin/bash
# An update over dm-user whose COW is in both places, and a DSU's names.
PYTHONPATH=tests /usr/bin/python3 - >"$1/update" <<'END'
import sys
from support import lp, update
def table(*names, device="super"):
    return lp.table_file([lp.Partition(name, [(1 << 20, 8192)], lp.UPDATED) for name in names], device)
sys.stdout.buffer.write(b"\xff\xff\xfe".join([
    table("system_b", "system_b-cow"), b"_a", update.record({1: 3, 5: 1, 6: 1, 9: 1}),
    update.record({2: 1, 3: 8192, 4: 8192, 5: 4096, 6: 4096, 9: 1, 10: 8192}),
    table("system_b-cow-img", device="userdata"), table("system_a"),
    b"system_gsi,product_gsi,userdata_gsi,scratch_gsi"]))
END
