#!/bin/bash
# Seeds: a request in each version of the protocol.
printf '\x01\0\x02\0\x03\0\0\0a.b\x02\0\0\0\xc3\xa9' >"$1/second"
printf '\x01\0\0\0%-32s%-92s' a.b value | tr ' ' '\0' >"$1/first"
