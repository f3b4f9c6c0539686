#!/bin/bash
# A seed: two records, then a field that a later version might add.
printf '\n\x0e\n\x09persist.a\x12\x011\n\x0d\n\x0bnext_boot.b\x10\x85\x01' >"$1/saved"
