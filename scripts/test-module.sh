#!/bin/bash
# Builds a module for the x86-64 test kernel against Debian's headers, which are only unpacked.
# Usage: test-module.sh CACHE SOURCE OUTPUT
set -euo pipefail

cache=$(realpath "$1") source=$2 output=$3
release=$(ls "$cache/kernels/x86_64/lib/modules")
headers=$cache/headers/$release
name=$(basename "$source" .c)

if [ ! -e "$headers/.complete" ]; then
	"$(dirname "$0")/debian-unpack.sh" "$cache" x86_64 "$headers" "linux-headers-$release" \
		"linux-headers-${release%-*}-common" "linux-kbuild-$(cut -d. -f1,2 <<<"$release")"
	touch "$headers/.complete"
fi

# Kbuild takes no path with a space, so it works on a copy in a scratch directory.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -a "$headers/usr" "$work/"
sed -i "s|/usr/src|$work&|" "$work/usr/src/linux-headers-$release/Makefile"
mkdir "$work/module"
cp "$source" "$work/module/"
echo "obj-m := $name.o" >"$work/module/Kbuild"
# Without pahole, and with none of the calling make's variables.
env -i PATH="$PATH" make -s -C "$work/usr/src/linux-headers-$release" M="$work/module" \
	CC=x86_64-linux-gnu-gcc CONFIG_DEBUG_INFO_BTF_MODULES= modules
mkdir -p "$(dirname "$output")"
strip -g -o "$output" "$work/module/$name.ko"
