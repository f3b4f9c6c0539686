"""Fixtures for every pytest directory."""

import ctypes
import signal

import pytest

pytest.register_assert_rewrite("support")

from support import tools  # noqa: E402
from support.device import Device  # noqa: E402

PR_CAPBSET_DROP = 24
GUESTS_ONLY = {"CAP_SYS_MODULE": 16, "CAP_SYS_ADMIN": 21, "CAP_SYS_BOOT": 22, "CAP_MKNOD": 27}

# Tests give modload, devnodes and fsmount flags such as --dry-run. Should one of those break, root
# must still not load, mount or reboot here. For another user the call fails, and is not needed.
for capability in GUESTS_ONLY.values():
    ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, ctypes.c_ulong(capability))

# A shell's background job ignores SIGINT, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def tmp_path(tmp_path_factory):
    """Unlike pytest's, it is not named after the test: a quoted path must satisfy no assertion."""
    return tmp_path_factory.mktemp("t")


@pytest.fixture
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def device(tmp_path):
    return Device(tmp_path)


@pytest.fixture(scope="session")
def corpus():
    return tools.DATA / "corpus"


@pytest.fixture(scope="session")
def vectors(tmp_path_factory):
    """The unpacked vectors: avb/, boot/ and super/. Copy a file before changing it."""
    folder = tmp_path_factory.mktemp("vectors")
    for bundle in (tools.DATA / "vectors").glob("*.tar.xz"):
        tools.run("tar", "-xf", bundle, "-C", folder)
    assert all(any(folder.glob(f"{name}/*.img")) for name in ("avb", "boot", "super"))
    return folder
