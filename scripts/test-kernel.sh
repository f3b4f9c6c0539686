#!/bin/bash
# Unpacks a Debian kernel and a static busybox for QEMU guests, as vmlinuz, lib/modules and busybox.
# Usage: test-kernel.sh CACHE NAME
set -euo pipefail

cache=$1 name=$2
declare -A packages=([x86_64]=amd64 [x86_64-6.12]=6.12-amd64 [aarch64]=arm64 [armhf]=armmp)
directory=$cache/kernels/$name
PATH=$PATH:/usr/sbin:/sbin

mkdir -p "$cache/kernels"
exec 9>"$directory.lock"
flock 9
[ ! -e "$directory/.complete" ] || exit 0

rm -rf "$directory"
"$(dirname "$0")/debian-unpack.sh" "$cache" "${name%%-*}" "$directory" \
	"linux-image-${packages[$name]}" busybox-static
cd "$directory"
[ ! -d usr/lib/modules ] || { mkdir -p lib && mv usr/lib/modules lib/; }
mv "$(find bin usr/bin -name busybox 2>/dev/null || true)" busybox
mv boot/vmlinuz-* vmlinuz
mv boot/config-* config
rm -rf boot bin usr
depmod -b . "$(ls lib/modules)"

# An emulated CPU spends seconds unpacking an x86 kernel, and QEMU can start the unpacked one.
if [[ $name == x86_64* ]]; then
	setup=$((($(od -An -tu1 -j $((0x1f1)) -N 1 vmlinuz) + 1) * 512))
	read -r offset length < <(od -An -tu4 -j $((0x248)) -N 8 vmlinuz)
	dd if=vmlinuz of=payload iflag=skip_bytes,count_bytes bs=1M status=none \
		skip=$((setup + offset)) count=$((length - 4))
	if grep -qx CONFIG_KERNEL_XZ=y config; then xz -dc; else zstd -dc; fi <payload >vmlinux
	rm payload
fi
touch .complete
