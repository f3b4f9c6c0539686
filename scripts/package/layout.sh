# shellcheck shell=bash
# Which file goes where under a prefix. package.sh sources it, at the top of the source tree.

TOOLS=(modload devnodes fsmount avb ramdisk bootcheck)
COMMANDS=("${TOOLS[@]}" kindling-demo)
# These run on the device. libhybris, too, has a getprop and a setprop, which PATH must still find.
PROPERTY_TOOLS=(getprop setprop)
INITS=(first-stage-init second-stage-init)
DOC=share/doc/kindling

# put DIR FILE...: with modes that owe nothing to the umask of the checkout.
put() {
	local file programs=() texts=()
	for file in "${@:2}"; do
		if [ -x "$file" ]; then programs+=("$file"); else texts+=("$file"); fi
	done
	[ ${#programs[@]} = 0 ] || install -D -m 755 -t "$1" "${programs[@]}"
	[ ${#texts[@]} = 0 ] || install -D -m 644 -t "$1" "${texts[@]}"
}

# put_tree SOURCE DIR
put_tree() {
	local entry files=()
	for entry in "$1"/*; do
		if [ -d "$entry" ]; then
			put_tree "$entry" "$2/${entry##*/}"
		else
			files+=("$entry")
		fi
	done
	put "$2" "${files[@]}"
}

# describe KIND OUTPUT NAME...: from the help of the build that this machine can run.
describe() {
	local name programs=()
	for name in "${@:3}"; do
		programs+=("build/$HOST_ARCH/bin/$name")
		[ "$name" != kindling-demo ] || programs[-1]=scripts/package/$name
	done
	"$PYTHON" -B scripts/package/describe.py "$1" "$2" "${programs[@]}"
}

# put_licences DIR SYSROOT COMPILER
put_licences() {
	local libgcc package name
	mkdir -p "$1"
	if [ -d "$2/licences" ]; then
		put "$1" "$2"/licences/*
	else
		echo "warning: $2 has no licences/ directory, so its libraries' are left out" >&2
	fi
	libgcc=$(realpath "$("$3" -print-libgcc-file-name)")
	if package=$(dpkg-query -S "$libgcc" 2>/dev/null) &&
		[ -e "/usr/share/doc/${package%%:*}/copyright" ]; then
		install -m 644 "/usr/share/doc/${package%%:*}/copyright" "$1/libgcc"
	else
		echo "warning: the licence of $libgcc is not on this machine, and is left out" >&2
	fi
	# Debian's files cite the long texts by a path that other systems lack.
	for name in /usr/share/common-licenses/*; do
		if grep -rqsE "$name([^-.0-9]|\.[^0-9]|\.?$)" "$1"; then
			put "$1/common-licenses" "$name"
		fi
	done
}

# lay_out PREFIX: the tools for ARCH, and the device's programs for each of DEVICE_ARCHES.
lay_out() {
	local device
	put "$1/bin" "${TOOLS[@]/#/build/$ARCH/bin/}" scripts/package/kindling-demo
	for device in $DEVICE_ARCHES; do
		put "$1/lib/kindling/$device" "${INITS[@]/#/build/$device/bin/}" \
			"${PROPERTY_TOOLS[@]/#/build/$device/bin/}"
	done
	put "$1/share/kindling" scripts/{debian-unpack,host-packages,test-kernel}.sh
	put_tree scripts/demo "$1/share/kindling/demo"
	put_tree docs "$1/$DOC/docs"
	put "$1/$DOC" README* scripts/package/NOTICE
	put_licences "$1/$DOC/licences" "$LIBRARIES" "$COMPILER"
	describe manuals "$1/share/man" "${COMMANDS[@]}" "${PROPERTY_TOOLS[@]}"
	describe completions "$1/share/bash-completion/completions" "${COMMANDS[@]}"
}

# remove_from PREFIX: all that lay_out writes, but for the directories that other software shares.
remove_from() {
	local name
	for name in "${COMMANDS[@]}"; do
		rm -f "$1"/{bin,share/bash-completion/completions}/"$name"
	done
	for name in "${COMMANDS[@]}" "${PROPERTY_TOOLS[@]}"; do
		rm -f "$1/share/man/man1/$name.1"
	done
	for name in "${INITS[@]}"; do rm -f "$1/share/man/man8/$name.8"; done
	rm -rf "${1:?}"/{lib/kindling,share/kindling,"$DOC"}
}
