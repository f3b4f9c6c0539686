"""first-stage-init leaves the reference devices in the state that AOSP's init does."""

import os
import sys

import pytest

from support import reference
from support.tools import binary, run


@pytest.mark.parametrize("device", sorted(path.name for path in reference.DEVICES.glob("*")))
def test_same_state_as_aosp(device, tmp_path):
    done = run(sys.executable, reference.REFBOOT, "diff", reference.DEVICES / device,
               binary("first-stage-init"),
               env={**os.environ, "KERNEL_ROOT": reference.kernel_root(tmp_path)})
    assert ", 0 unexpected" in done.stdout
