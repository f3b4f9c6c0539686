#!/bin/bash
# Runs one fuzz target on its seeds. What it finds stays in build/fuzz/work/NAME.
# Usage: fuzz.sh NAME LIBFUZZER_FLAG...
set -euo pipefail
cd "$(dirname "$0")/.."

name=$1
shift
work=$PWD/build/fuzz/work/$name
rm -rf "$work"
mkdir -p "$work/corpus"
[ ! -d "tests/fuzz/seeds/$name" ] || cp -r "tests/fuzz/seeds/$name/." "$work/corpus"
if [ -f "tests/fuzz/seeds/$name.sh" ]; then
	PATH=$PWD/build/x86_64/bin:$PATH:/usr/sbin bash "tests/fuzz/seeds/$name.sh" "$work/corpus"
fi

if ! "build/fuzz/bin/$name" -artifact_prefix="$work/" -timeout=60 -malloc_limit_mb=256 \
	-close_fd_mask=3 "$@" "$work/corpus" >"$work/log" 2>&1; then
	tail -n 60 "$work/log"
	exit 1
fi
echo "  FUZZ    $name: $(grep -o 'cov: [0-9]*' "$work/log" | tail -n 1), $(tail -n 1 "$work/log")"
