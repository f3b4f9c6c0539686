#!/bin/bash
# Installs the Debian packages that a group of make targets needs, if any is missing.
# Usage: host-packages.sh [--list | --check] GROUP...
# --list prints the packages, and --check fails with the names of those that are missing.
set -euo pipefail

mode=--install
[[ $1 != --* ]] || { mode=$1 && shift; }

declare -A groups=(
	[build]="gcc libc6-dev binutils"
	[build-x86_64]=""
	[build-aarch64]="gcc-aarch64-linux-gnu"
	[build-armhf]="gcc-arm-linux-gnueabihf"
	[sanitize]="gcc libc6-dev libcmocka-dev libselinux1-dev libsepol-dev libpcre2-dev zlib1g-dev
		liblz4-dev liblzma-dev libzstd-dev libmbedtls-dev libjansson-dev libbrotli-dev libbz2-dev
		libarchive-dev libfdt-dev libsquashfs-dev"
	[fuzz]="clang libclang-rt-dev"
	[keys]="openssl"
	[kernel]="kmod xz-utils zstd"
	[demo]="qemu-system-x86 erofs-utils e2fsprogs gdisk"
	[test]="python3-pytest python3-pytest-xdist qemu-system-arm qemu-user cpio cryptsetup-bin
		openssl secilc android-sdk-libsparse-utils device-tree-compiler f2fs-tools lz4 git
		groff-base kmod xz-utils zstd python3-selinux libelf1 brotli bzip2 lzop zip mkbootimg
		u-boot-tools squashfs-tools"
	[android]="checkpolicy"
	[systemd]="mmdebstrap"
	[package]="python3 xz-utils"
	[bench]="initramfs-tools-core busybox dmsetup time"
	[lint]="clang-format clang-tidy shellcheck flake8"
)

# Debian names the x86-64 compiler differently where it is not the native one.
[ "$(uname -m)" = x86_64 ] || groups[build-x86_64]=gcc-x86-64-linux-gnu

wanted=()
for group in "$@"; do
	read -rd '' -a packages <<<"${groups[$group]}" || true
	wanted+=("${packages[@]}")
done
[ "$mode" != --list ] || exec echo "${wanted[*]}"

if ! command -v dpkg-query >/dev/null; then
	echo "This is not Debian; make sure that the like of these is installed: ${wanted[*]}" >&2
	exit 0
fi

# Parallel make jobs take turns, since apt refuses to run twice at once.
exec 9<"$0"
flock 9

installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "${wanted[@]}" 2>/dev/null || true)
missing=()
for package in "${wanted[@]}"; do
	grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0
if [ "$mode" = --check ]; then
	echo "Some programs are missing. Run: sudo apt-get install ${missing[*]}" >&2
	exit 1
fi

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
echo "Installing ${missing[*]}" >&2
# One broken source fails the update; the install says whether that matters.
"${as_root[@]}" apt-get -qq update || true
"${as_root[@]}" apt-get -qq install -y --no-install-recommends "${missing[@]}" >/dev/null
