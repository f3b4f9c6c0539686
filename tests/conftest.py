"""Fixtures for every pytest folder."""

import signal

import pytest

pytest.register_assert_rewrite("support")

from support import tools  # noqa: E402

# A shell's background job ignores SIGINT, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def corpus():
    return tools.DATA / "corpus"


@pytest.fixture(scope="session")
def vectors(tmp_path_factory):
    """The unpacked vectors: avb/, boot/ and super/. Copy a file before changing it."""
    folder = tmp_path_factory.mktemp("vectors")
    for bundle in (tools.DATA / "vectors").glob("*.tar.xz"):
        tools.run("tar", "-xf", bundle, "-C", folder)
    return folder
