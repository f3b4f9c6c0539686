"""The time and the peak memory of a command, for benchmarks."""
import os
import time
from types import SimpleNamespace

from support.tools import run


def measure(command, cpus=2):
    """GNU time is small, so the peak is the command's own and not that of a forked Python."""
    chosen = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cpus]))
    start = time.monotonic()
    done = run("taskset", "-c", chosen, "/usr/bin/time", "-f", "%M", "sh", "-c", command)
    return SimpleNamespace(seconds=time.monotonic() - start,
                           mib=int(done.stderr.split()[-1]) / 1024)
