"""The cost of reading indexes and planning, at the usual size and at ten times that."""

import random
import resource
import statistics
import tempfile
from pathlib import Path

from support import initramfs, tools

ROUNDS = 15
ALIASES_PER_MODULE = 15


def indexes(count):
    """Every tenth module has a soft dependency by alias, and each has up to eight hard ones."""
    pick = random.Random(count)
    dep, alias, soft = [], [], []
    for n in range(count):
        needs = sorted(pick.sample(range(n), min(n, pick.randrange(9))), reverse=True)
        dep.append(f"m{n}.ko: " + " ".join(f"m{need}.ko" for need in needs))
        alias += [f"alias feature-{n} m{n}"] + [
            f"alias pci:v{n:08X}d{k:08X}sv*sd*bc*sc*i* m{n}" for k in range(ALIASES_PER_MODULE - 1)]
        if n % 10 == 9:
            soft.append(f"softdep m{n} pre: feature-{pick.randrange(n)}")
    load = [f"m{n}.ko" for n in pick.sample(range(count), count)]
    files = {"dep": dep, "alias": alias, "softdep": soft, "load": load}
    return {f"modules.{name}": "\n".join(lines) + "\n" for name, lines in files.items()}


def cpu_ms(folder, count):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = tools.kindling("modload", "--dry-run", "--dir", folder)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert len(done.stdout.splitlines()) == count
    return (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) * 1000


def main():
    counts = (200, 2000)
    with tempfile.TemporaryDirectory() as scratch:
        folders = [initramfs.write_tree(Path(scratch, str(n)), indexes(n)) for n in counts]
        rounds = [[cpu_ms(*case) for case in zip(folders, counts)] for _ in range(ROUNDS)]
    small, large = (statistics.median(times) for times in zip(*rounds))
    for count, time in zip(counts, (small, large)):
        print(f"{count} modules, {count * ALIASES_PER_MODULE} aliases: {time:.1f} ms of CPU")
    print(f"10 x the work takes {large / small:.1f} x the time")


if __name__ == "__main__":
    main()
