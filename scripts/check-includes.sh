#!/bin/bash
# Fails if an include points up or sideways in the order of folders.
set -euo pipefail
cd "$(dirname "$0")/.."

low="common|modload|devnodes|avb"
declare -A may=(
	[common]="common"
	[modload]="common|modload"
	[devnodes]="common|devnodes"
	[avb]="common|avb"
	[fsmount]="$low|fsmount"
	[ramdisk]="$low|ramdisk"
	[firststage]="$low|fsmount|ramdisk|firststage"
	[secondstage]="$low|fsmount|ramdisk|secondstage"
)
# Two commands check files with the code that will read them at boot.
exceptions='^(ramdisk/cmd/.*"fsmount/|firststage/check/.*"secondstage/)'

status=0
for folder in "${!may[@]}"; do
	if grep -rsnE '^#include "' "$folder" | grep -vE "\"(${may[$folder]})/|$exceptions"; then
		echo "$folder/ may include only ${may[$folder]//|/, }" >&2
		status=1
	fi
done
exit $status
