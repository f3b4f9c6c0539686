"""A shipped system's own init against Kindling's, from the first stage's hand-off on.

DUMP, VENDOR, APEXES and OUTPUT are as for `make test-android`. RUNS counts the timed rounds.
"""

import os
import re
import statistics
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

from android import probe
from android.__main__ import empty_output, make_phone
from android.phone import COUNTED, KINDLING, OWN
from support import initramfs
from support.tools import BUILD, binary

RUNS = int(os.getenv("RUNS", 3))
PHASES = ("early-init", "init", "late-init", "fs", "post-fs", "late-fs", "post-fs-data",
          "zygote-start", "boot", "nonencrypted")
MAIN = "/system/etc/init/hw/init.rc"
MARKS = "".join(f'on {phase}\n    write /dev/kmsg "bench: {phase}"\n' for phase in PHASES)
RUNTIME = "events/sched/sched_stat_runtime"
# The scheduler sums each task's time by its name, which is "first" until the hand-off.
SHIM = f"""#!/busybox sh
/busybox mount -t tracefs tracefs /mnt
echo hist:keys=comm,pid:vals=runtime:size=16384 >/mnt/{RUNTIME}/trigger
/busybox umount /mnt
exec /first
"""
PROBE = f"""#!/system/bin/busybox sh
export PATH=/nonexistent
{{
    cat /sys/kernel/tracing/{RUNTIME}/hist
    grep ^Pss: /proc/1/smaps_rollup
    echo "subcontext $(grep -la 'init.subcontext' /proc/[0-9]*/cmdline | cut -d/ -f3 | xargs)"
    dmesg
}} | dd of=/dev/block/by-name/report conv=fsync
poweroff -fn
"""


def build():
    paths = {name: Path(os.environ[name]).resolve() if os.getenv(name) else None
             for name in ("DUMP", "VENDOR", "APEXES")}
    output = empty_output(Path(os.getenv("OUTPUT") or BUILD / "android-bench"))
    options = SimpleNamespace(**{name.lower(): path for name, path in paths.items()})
    phone = make_phone(options, output)
    firmware, busybox = phone.firmware, phone.kernel.busybox
    firmware.write(MAIN, MARKS + firmware.text(MAIN))
    firmware.write(probe.PROGRAM, PROBE, 0o755)
    firmware.write("/system/bin/busybox", busybox.read_bytes(), 0o755)
    for init in (OWN, KINDLING):
        phone.install(init)
        with open(phone.ramdisks[init], "ab") as ramdisk:
            ramdisk.write(initramfs.archive({"shim": SHIM, "busybox": busybox,
                                             "first": binary("first-stage-init", "aarch64")}))
    return phone, output


def boot(phone, output, init, counted):
    """A first boot, with the console quiet: AOSP's init logs more, and a console is slow."""
    log, report = phone.boot(init, phone.new_state("state"),
                             "quiet loglevel=0 " + "rdinit=/shim" * counted, 900,
                             COUNTED if counted else (), tracefs=True)
    report = report.rstrip(b"\0").decode(errors="replace")
    assert "bench: nonencrypted" in report, f"the {init} init did not get there:\n{log}{report}"
    (output / f"{init}{'-counted' * counted}.log").write_text(report[report.index("\n[") + 1:])
    return report


def times_of(report):
    """{phase: seconds from the hand-off to its start}"""
    start = float(re.search(r"([\d.]+)\] init: first stage took", report)[1])
    return {phase: float(re.search(rf"([\d.]+)\] bench: {phase}$", report, re.M)[1]) - start
            for phase in PHASES}


def work_of(report):
    """{part: millions of instructions}, the kernel's on its behalf included."""
    subcontext, work = re.search(r"^subcontext (.*)", report, re.M)[1].split(), Counter()
    for name, pid, ns in re.findall(r"comm: (.*?) *, pid: *(\d+) }.* runtime: *(\d+)", report):
        part = ("ueventd and its workers" if name == "ueventd" else "daemons and the kernel"
                if name != "init" else "PID 1" if pid == "1" else "subcontext"
                if pid in subcontext else "init's threads and forks")
        work[part] += int(ns) / 1e6 * (name not in ("first", "shim", "swapper/0"))
    work["all of init"] = work.total() - work["daemons and the kernel"]
    return dict(sorted(work.items()))


def table(title, rounds, digits):
    """`rounds` holds a pair of {row: figure} each. A ratio is the median of the rounds' ratios."""
    print(f"{title:44}{OWN:>9}{KINDLING:>10}   ratio")
    for row in rounds[0][0]:
        own, ours = ([pair[side].get(row, 0) for pair in rounds] for side in (0, 1))
        ratio = statistics.median(b / a for a, b in zip(own, ours))
        print(f"  {row:42}{statistics.median(own):9.{digits}f}"
              f"{statistics.median(ours):10.{digits}f}{ratio:8.2f}", flush=True)


def phases_of(report):
    times = times_of(report)
    starts = [("hand-off", 0), *times.items()]
    return {**{f"{name} to {after}": end - start
               for (name, start), (after, end) in zip(starts, starts[1:])},
            **{f"hand-off to {phase}": times[phase] for phase in ("fs", "nonencrypted")}}


def main():
    if not os.getenv("DUMP"):
        print("SKIPPED: the android benchmark needs a firmware; name one with DUMP=DIR")
        return
    phone, output = build()
    counted = [boot(phone, output, init, True) for init in (OWN, KINDLING)]
    table("Seconds, at one instruction a nanosecond", [[*map(phases_of, counted)]], 3)
    table("Millions of instructions", [[*map(work_of, counted)]], 0)
    table("Proportional set, KiB", [[{"PID 1": int(re.search(r"Pss: *(\d+)", report)[1])}
                                     for report in counted]], 0)
    if RUNS:
        table(f"Seconds, median of {RUNS} interleaved rounds",
              [[phases_of(boot(phone, output, init, False)) for init in (OWN, KINDLING)]
               for _ in range(RUNS)], 2)


if __name__ == "__main__":
    main()
