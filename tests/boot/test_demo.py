"""The demo does what the README says, and bootcheck finds no fault in its device."""

import os
import subprocess

from support import kernels
from support.tools import ROOT, binary, kindling, run

DEMO = ROOT / "scripts/demo/demo.sh"
ENVIRONMENT = {**os.environ, "PATH": f"{binary('avb').parent}:{os.environ['PATH']}"}


def test_demo(tmp_path):
    output = run(DEMO, kernels.kernel().root, tmp_path, env=ENVIRONMENT).stdout
    for line in ("/ is mounted from system-verity", "/vendor is mounted from vendor-verity",
                 "SELinux enforcing=1, PID 1 is u:r:init:s0", "service clock is running",
                 "service sensors is running as u:r:vendor_daemon:s0", "is corrupted"):
        assert line in output
    healthy = (tmp_path / "boot.log").read_text()
    assert "warning" not in output and "avc:  denied" not in healthy
    report = kindling("bootcheck", "--deep", "--cmdline", tmp_path / "cmdline.txt",
                      tmp_path / "disk.img")
    assert "no fault found" in report.stdout


def test_demo_shell(tmp_path):
    command = ["timeout", "600", DEMO, kernels.kernel().root, tmp_path, "shell"]
    with subprocess.Popen(command, env=ENVIRONMENT, text=True, errors="replace", bufsize=1,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as demo:
        assert any("exit powers it off" in line for line in demo.stdout)
        until = 'until [ "$(getprop init.svc.clock)" = {} ]; do sleep 0.1; done'
        output, _ = demo.communicate(
            f"stop clock; {until.format('stopped')}; start clock; {until.format('running')}; "
            "setprop persist.note hello; echo note=$(getprop persist.note); exit\n")
    assert "note=hello" in output and demo.returncode == 0
