#!/bin/bash
# Installs or packs what make has built. The Makefile sets the variables in capitals.
# Usage: package.sh install|uninstall PREFIX | tarball|deb DIR | reference FILE
set -euo pipefail
shopt -s nullglob
umask 022
export LC_ALL=C TZ=UTC

VERSION=$(sed -n 's/^#define KINDLING_VERSION "\(.*\)"/\1/p' common/base.h)
# Sources that came without their history go by the Makefile's time.
: "${SOURCE_DATE_EPOCH:=$(git log -1 --format=%ct 2>/dev/null || stat -c %Y Makefile)}"
export VERSION SOURCE_DATE_EPOCH
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# shellcheck source=scripts/package/layout.sh
. scripts/package/layout.sh

# seal DIR: drops what the clock, and a setgid directory above, left on the files.
seal() {
	chmod -R g-s "$1"
	find "$1" -exec touch --no-dereference --date "@$SOURCE_DATE_EPOCH" {} +
}

# publish FILE DIR
publish() {
	mkdir -p "$2"
	mv "$1" "$2/"
	echo "  PACK    $2/${1##*/}"
}

package_install() {
	lay_out "$scratch/prefix"
	put_tree "$scratch/prefix" "$1"
}

package_uninstall() { remove_from "$1"; }

package_reference() { describe reference "$1" "${COMMANDS[@]}" "${PROPERTY_TOOLS[@]}"; }

package_tarball() {
	local name=kindling-$VERSION-$ARCH
	lay_out "$scratch/$name"
	seal "$scratch/$name"
	tar --create --directory "$scratch" --format gnu --sort name --owner 0 --group 0 \
		--numeric-owner "$name" | gzip --no-name >"$scratch/$name.tar.gz"
	publish "$scratch/$name.tar.gz" "$1"
}

# debianize PREFIX MAINTAINER: what Debian's policy asks of the installed files.
debianize() {
	local doc=$1/$DOC
	mv "$doc/NOTICE" "$doc/copyright"
	rm -rf "$doc/licences/common-licenses"
	printf 'kindling (%s) unstable; urgency=medium\n\n  * Kindling %s.\n\n -- %s  %s\n' \
		"$VERSION" "$VERSION" "$2" "$(date --rfc-email --date "@$SOURCE_DATE_EPOCH")" \
		>"$doc/changelog"
	gzip -9 --no-name "$doc/changelog" "$1"/share/man/*/*
	install -D -m 644 scripts/package/lintian-overrides "$1/share/lintian/overrides/kindling"
}

package_deb() {
	local -A debian_names=([x86_64]=amd64 [aarch64]=arm64 [armhf]=armhf)
	local root=$scratch/root arch=${debian_names[$ARCH]} address kib
	address=$(git config user.email 2>/dev/null || echo kindling@example.invalid)
	local maintainer="Kindling <$address>" deb=$scratch/kindling_${VERSION}_$arch.deb
	lay_out "$root/usr"
	debianize "$root/usr" "$maintainer"
	# du would count the blocks of this machine's filesystem.
	kib=$(find "$root" -printf '%y %s\n' |
		awk '{ kib += $1 == "f" ? int(($2 + 1023) / 1024) : 1 } END { print kib }')
	mkdir "$root/DEBIAN"
	cat - scripts/package/control >"$root/DEBIAN/control" <<-END
		Package: kindling
		Version: $VERSION
		Architecture: $arch
		Maintainer: $maintainer
		Installed-Size: $kib
		Recommends: $(scripts/host-packages.sh --list demo kernel | sed 's/ /, /g')
	END
	(cd "$root" && find usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
	seal "$root"
	dpkg-deb --root-owner-group -Zxz --build "$root" "$deb" >/dev/null
	publish "$deb" "$1"
}

"package_$1" "$2"
