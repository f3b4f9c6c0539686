#!/bin/bash
# A seed: a name, a version, its name, and a field that init passes over.
printf '\n\x05com.a\x10\x81\x01\x2a\x031.0\x30\x01' >"$1/manifest"
