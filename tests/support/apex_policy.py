"""SEPolicy.zip, with the certificate and signature that openssl makes for it."""

import io
import zipfile

from support.device import private_key
from support.tools import run

ORIGINAL = "system/etc/selinux/apex/SEPolicy.zip"
UPDATE = "metadata/sepolicy/SEPolicy.zip"
CERTIFICATE = "system/etc/selinux/com.android.sepolicy.cert-release.der"


def archive(members, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as file:
        for name, text in members.items():
            file.writestr(name, text)
    return data.getvalue()


def key_file(folder, name):
    path = folder / f"{name}.pem"
    path.write_text(private_key(name))
    return path


def certificate(folder, key="release"):
    return run("openssl", "req", "-x509", "-key", key_file(folder, key), "-subj", "/CN=policy",
               "-outform", "DER", text=False).stdout


def signature(folder, data, key="release", digest="sha256"):
    return run("openssl", "dgst", f"-{digest}", "-sign", key_file(folder, key), input=data,
               text=False).stdout


def signed_update(folder, members):
    """Files, as for initramfs.write_tree."""
    data = archive(members)
    return {UPDATE: data, UPDATE + ".sig": signature(folder, data),
            CERTIFICATE: certificate(folder)}
