#!/bin/bash
# Fails if a source includes a header of a directory that no rule gives it.
# Usage: check-includes.sh "DIR/ MAY_INCLUDE..."...
set -euo pipefail

directories=() allowed=()
for rule in "$@"; do
	read -r directory uses <<<"$rule"
	directories+=("$directory")
	allowed+=(-e "^$directory.*\"(${uses// /|})/")
done
if grep -rnE '^#include "' "${directories[@]}" | sort -u | grep -vE "${allowed[@]}"; then
	echo "These includes point up or sideways; the Makefile's uses.DIR gives the order." >&2
	exit 1
fi
