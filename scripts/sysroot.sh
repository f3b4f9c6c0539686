#!/bin/bash
# Lays out musl, the kernel's headers and Debian's static libraries as include/, lib/ and licences/.
# Usage: sysroot.sh CACHE ARCH SYSROOT
set -euo pipefail

cache=$1 arch=$2 sysroot=$3
libraries=(libselinux1-dev libsepol-dev libpcre2-dev zlib1g-dev liblz4-dev liblzma-dev libzstd-dev
	libmbedtls-dev libjansson-dev libbrotli-dev libbz2-dev libarchive-dev libfdt-dev
	libsquashfs-dev)
# These -dev packages keep their copyright files in the shared library's package.
licensors=(musl libzstd1 liblz4-1 libjansson4 libbrotli1 libbz2-1.0)

unpacked=$sysroot.unpacked
rm -rf "$sysroot" "$unpacked"
"$(dirname "$0")/debian-unpack.sh" "$cache" "$arch" "$unpacked" \
	musl-dev linux-libc-dev "${libraries[@]}" "${licensors[@]}"

mkdir -p "$sysroot"/{include,lib,licences}
for entry in "$unpacked"/usr/include/*; do
	case $entry in
	*-linux-*) cp -RL "$entry"/* "$sysroot/include/" ;;
	*) cp -RL "$entry" "$sysroot/include/" ;;
	esac
done
cp "$unpacked"/usr/lib/*-linux-*/*.[ao] "$sysroot/lib/"
# These two were built with a 32-bit off_t, which musl does not have; see common/glibc/files32.c.
if [ "$arch" = armhf ]; then
	renames=()
	for name in stat fstat lstat statfs statvfs mmap readdir scandir alphasort fts_open; do
		renames+=(--redefine-sym "$name=glibc32_$name")
	done
	for library in selinux sepol; do
		arm-linux-gnueabihf-objcopy -D "${renames[@]}" "$sysroot/lib/lib$library.a"
	done
fi
for package in musl "${libraries[@]}"; do
	cp "$unpacked/usr/share/doc/$package/copyright" "$sysroot/licences/${package%-dev}"
done
rm -rf "$unpacked"
touch "$sysroot/.complete"
