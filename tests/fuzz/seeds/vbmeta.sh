#!/bin/bash
# Seeds for the vbmeta target: a tree, a hash footer and a signed vbmeta with every descriptor.
set -euo pipefail
key=$(dirname "$0")/../../../build/cache/keys/rsa2048.pem
out=$1

seq 1000 >"$out/tree"
truncate -s 4096 "$out/tree"
seq 100 >"$out/hash"
avb add_hashtree_footer --image "$out/tree" --partition_name system --hash_algorithm sha256 \
	--salt 01 --block_size 512 --prop com.android.build.system.security_patch:2024-01-01
avb add_hash_footer --image "$out/hash" --partition_name boot --salt 02 --dynamic_partition_size
avb resize_image --image "$out/hash" --partition_size 12288
avb make_vbmeta_image --output "$out/chain" --algorithm SHA256_RSA2048 --key "$key" \
	--chain_partition "vbmeta_system:1:$key" --kernel_cmdline quiet \
	--include_descriptors_from_image "$out/hash"
avb make_vbmeta_image --output "$out/bare" --include_descriptors_from_image "$out/tree"
