"""PID 1 at rest, and what ten times the services cost it. Each size is one QEMU boot."""

from support import qemu, system

IDLE_SECONDS = 10
ROUNDS = 2
SIZES = (100, 1000)
RC = """
on init
    start measure
on property:debug.do=start
    class_start crowd
on property:debug.do=stop
    class_reset crowd
service measure /system/bin/measure
    user root
    oneshot
"""
MEASURE = """
busy() {{ cut -d' ' -f1 /proc/1/schedstat; }}
switches() {{ awk '/ctxt_switches/ {{ sum += $2 }} END {{ print sum }}' /proc/1/status; }}
settle() {{ while before=$(switches); sleep 2; [ $before != $(switches) ]; do :; done; }}
phase() {{
    settle; begin=$(busy); setprop debug.do $1
    await "[ \\"\\$(getprop init.svc.s{last})\\" = $2 ]"
    settle; report $1.$3 $(( $(busy) - begin ))
}}
for round in $(seq 2 {rounds}); do phase start running $round; phase stop stopped $round; done
phase start running 1
before=$(switches); sleep {idle}; report wakeups $(( $(switches) - before ))
report resident $(awk '/VmRSS/ {{ print $2 }}' /proc/1/status)
phase stop stopped 1
setprop sys.powerctl shutdown
"""


def measure(count):
    services = "".join(f"service s{n} /system/bin/sleep 9999\n    class crowd\n    user root\n"
                       for n in range(count))
    script = system.script(MEASURE.format(last=count - 1, idle=IDLE_SECONDS, rounds=ROUNDS))
    files = system.tree(RC + services, {"system/bin/measure": script})
    # Where the mappings fall decides how many page tables a fork makes, by 4% of its cost.
    with system.from_ramdisk(files, "norandmaps", memory=1024, timeout=1200,
                             extra=qemu.COUNTED_CLOCK) as guest:
        seen = {name: int(value) for name, value in system.reports(guest.wait()).items()}
        assert "GAVE UP" not in guest.log
    for phase in ("start", "stop"):
        seen[phase] = min(seen[f"{phase}.{number + 1}"] for number in range(ROUNDS))
    return seen


def main():
    few, many = map(measure, SIZES)
    for count, seen in zip(SIZES, (few, many)):
        print(f"{count} services: PID 1 woke {seen['wakeups']} times in {IDLE_SECONDS} s, "
              f"and has {seen['resident']} KiB resident")
    for phase in ("start", "stop"):
        print(f"PID 1's CPU time to {phase} {SIZES[1]} services, against {SIZES[0]}: "
              f"{many[phase] / few[phase]:.1f} times (best of {ROUNDS})")


if __name__ == "__main__":
    main()
