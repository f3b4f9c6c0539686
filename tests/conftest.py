"""Fixtures for every pytest folder."""

import pytest

pytest.register_assert_rewrite("support")

from support import tools  # noqa: E402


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
