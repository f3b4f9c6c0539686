"""The cost of a get and a set among 10,000 properties, against that among 1,000."""

import statistics
import tempfile

from support import tools

RUNS = 15


def nanoseconds(count):
    """For one add, set and get. The names come in order, which is the worst case for the tree."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as root:
        probe = tools.guest_program("property_probe")
        times = tools.run(probe, "time", root, f"{root}/properties", count).stdout
    return [int(word) for word in times.split()]


def main():
    runs = [(nanoseconds(1000), nanoseconds(10000)) for _ in range(RUNS)]
    for index, step in enumerate(("add", "set", "get")):
        few, many = (statistics.median(run[size][index] for run in runs) for size in (0, 1))
        print(f"property {step}: {many / few:.2f} times the cost at 10,000 as at 1,000 "
              f"({many:.0f} ns against {few:.0f} ns)")


if __name__ == "__main__":
    main()
