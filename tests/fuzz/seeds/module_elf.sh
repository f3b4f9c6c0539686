#!/bin/bash
# A tiny module in each ELF width, and a kernel log.
set -euo pipefail

for bits in 32 64; do
	as "--$bits" -o "$1/module$bits" <<'END'
.section .modinfo
.asciz "name=m", "vermagic=6.1.0 SMP"
.section __versions
.quad 1
.asciz "wanted"
.fill 49
.section __version_ext_crcs
.long 2
.section __version_ext_names
.asciz "module_layout"
.section __ksymtab_strings
.asciz "given"
.data
__ksymtab_given: .long wanted
__crc_given: .long 3
END
done
cat >"$1/log" <<'END'
<4>[ 1.0] m: Unknown symbol a (err -2)
<4>m: disagrees about version of symbol b
<3>[ 1.0][ T1] m: version magic 'a b ' should be 'c d '
END
