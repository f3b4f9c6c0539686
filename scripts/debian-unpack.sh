#!/bin/bash
# Unpacks Debian packages of any architecture into a directory. It needs no root and installs nothing:
# apt runs on a private state directory, and the downloads are kept there.
# Usage: debian-unpack.sh CACHE ARCH DIR PACKAGE...
set -euo pipefail

declare -A debian_names=([x86_64]=amd64 [aarch64]=arm64 [armhf]=armhf)
arch=${debian_names[$2]}
state=$(realpath -m "$1/apt/$arch")
directory=$3
shift 3

mkdir -p "$state/lists/partial" "$state/debs" "$directory"
touch "$state/status"
exec 9>"$state/lock"
flock 9

apt=(-o "APT::Architecture=$arch" -o "APT::Architectures=$arch" -o "Dir::State::Lists=$state/lists"
	-o "Dir::State::status=$state/status" -o "Dir::Cache=$state" -o Acquire::Languages=none
	-o Acquire::Retries=3 -o Debug::NoLocking=1 -o "APT::Sandbox::User=$(id -un)")
updated=

# Sets deb to the path of a package's file, downloading it if need be.
fetch() {
	if ! compgen -G "$state/debs/$1_*.deb" >/dev/null; then
		# A third-party source that cannot be reached is no matter; a missing package is.
		[ -n "$updated" ] || apt-get -qq "${apt[@]}" update 2>"$state/update.log" || true
		updated=yes
		# Aside, so that an interrupted download is not taken for a whole one next time.
		rm -rf "$state/new"
		mkdir "$state/new"
		if ! (cd "$state/new" && apt-get -qq "${apt[@]}" download "$1"); then
			cat "$state/update.log" >&2
			echo "cannot download $1 for $arch" >&2
			exit 1
		fi
		mv "$state"/new/*.deb "$state/debs/"
	fi
	deb=$(compgen -G "$state/debs/$1_*.deb" | sort -V | tail -n 1)
}

for package in "$@"; do
	fetch "$package"
	# linux-image-ARCH only names the current kernel.
	if [[ $package == linux-image-* ]]; then
		fetch "$(dpkg-deb -f "$deb" Depends | cut -d ' ' -f 1)"
	fi
	dpkg-deb -x "$deb" "$directory"
done
