"""devnodes coldboot against busybox mdev -s: interleaved in one guest, each on an empty /dev."""

import re
import statistics

from support import qemu, tools

ROUNDS = 9
COMMANDS = {
    "mdev": "busybox mdev -s",
    "devnodes": "devnodes coldboot",
    "devnodes, /dev rules": "devnodes coldboot -c /dev.rc",
    "devnodes, /dev and /sys rules": "devnodes coldboot -c /dev.rc -c /sys.rc",
}
FILES = {
    "bin/devnodes": tools.binary("devnodes"),
    "dev.rc": "".join(f"/dev/node{n}* 0660 root system\n" for n in range(50)),
    "sys.rc": "/sys/devices/system/cpu/cpu* online 0664 system system\n",
}
# Each sample is five runs, since /proc/uptime counts only hundredths of a second.
SCRIPT = """
sample() {
    for _ in 1 2 3 4 5; do mount -t tmpfs dev /dev; done
    read -r start _ </proc/uptime
    for _ in 1 2 3 4 5; do $2 || exit 1; umount /dev; done
    read -r end _ </proc/uptime
    echo "SAMPLE $1 $start $end"
}
"""


def main():
    one_round = "".join(f"sample {n} '{command}'\n" for n, command in enumerate(COMMANDS.values()))
    output = qemu.run_script(SCRIPT + one_round * ROUNDS, FILES, devtmpfs=False,
                             modules=["loop", "brd"])
    times = [[float(end) - float(start)
              for start, end in re.findall(rf"SAMPLE {n} (\S+) (\S+)", output)]
             for n in range(len(COMMANDS))]
    for name, samples in zip(COMMANDS, times):
        ratio = statistics.median(ours / mdev for ours, mdev in zip(samples, times[0]))
        print(f"{name}: {statistics.median(samples) * 200:.0f} ms, {ratio:.2f} x mdev")


if __name__ == "__main__":
    main()
