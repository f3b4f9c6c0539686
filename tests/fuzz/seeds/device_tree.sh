#!/bin/bash
# A device tree with an android node.
set -euo pipefail

dtc -q -o "$1/android" <<'END'
/dts-v1/;
/ { soc { a = <1>; }; firmware { android { hardware = "x"; fstab { vendor { dev = "y"; }; }; }; }; };
END
