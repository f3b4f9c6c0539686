#!/bin/bash
# Seeds: a stored and a deflated archive, and a certificate.
set -e
for method in 0 8; do
	/usr/bin/python3 -c "import sys, zipfile
with zipfile.ZipFile(sys.argv[1], 'w', $method) as file:
    file.writestr('first', '')
    file.writestr('member', 'text ' * 20)" "$1/method$method.zip"
done
openssl req -x509 -newkey rsa:1024 -nodes -keyout /dev/null -subj /CN=seed -outform DER \
	-out "$1/certificate" 2>/dev/null
