#!/bin/bash
# Builds the last commit in two fresh clones that differ in path, time, zone, locale and umask,
# and compares every program, tarball and Debian package.
# Usage: reproducible.sh CACHE
set -euo pipefail

source=$PWD
commit=$(git rev-parse HEAD)
cache=$(realpath -m "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset MAKEFLAGS MAKELEVEL MFLAGS LAUNCHER SYSROOT DIST
mkdir -p "$cache"

# build DIR UMASK VARIABLE=VALUE...: prints the digests of what it built.
build() (
	umask "$2"
	git clone --quiet "file://$source" "$scratch/$1"
	cd "$scratch/$1"
	git checkout --quiet --detach "$commit"
	mkdir build
	ln -s "$cache" build/cache
	echo "  BUILD   in $1, with umask $2 ${*:3}" >&2
	env "${@:3}" make dist deb >/dev/null
	sha256sum build/{x86_64,aarch64,armhf}/bin/* build/dist/* | sort
)

build one 022 LC_ALL=C TZ=UTC >"$scratch/one.txt"
build deeper/second-clone 077 LC_ALL=C.UTF-8 TZ=XYZ-14 >"$scratch/two.txt"
diff "$scratch/one.txt" "$scratch/two.txt"
echo "  SAME    $(wc -l <"$scratch/one.txt") files"
