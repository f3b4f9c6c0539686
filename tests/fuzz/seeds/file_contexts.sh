#!/bin/bash
# Seeds: the rules of the demo.
cp "$(dirname "$0")"/../../../scripts/demo/sepolicy/*/etc/selinux/*_file_contexts "$1"
