#!/bin/bash
# A very small disk with two partitions.
set -eu
truncate -s 40K "$1/disk"
sgdisk -a 1 -n 1:0:+2 -c 1:super -n 2:0:+2 -c 2:böot "$1/disk" >/dev/null
