#!/usr/bin/python3
"""Checks which source files call which, from the symbols of their objects.

It fails on a circle of calls, on a directory of too many files, and on a program that would link a
file from a directory that is only for workstations.
"""

import argparse
import graphlib
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

MAX_FILES = 20

Calls = dict[str, dict[str, str]]  # caller: {callee: one symbol that it uses}


def read_calls(objects: Path, sources: list[str]) -> Calls:
    names = {str(objects / Path(source).with_suffix(".o")): source for source in sources}
    # Naming the format keeps nm from the link-time plug-in, which does not see every reference.
    symbols = subprocess.run(["nm", "--target=elf64-little", "-APg", *names], check=True,
                             capture_output=True, text=True).stdout
    homes, used = {}, defaultdict(list)
    for name, symbol, kind, *_ in map(str.split, symbols.splitlines()):
        if kind == "U":
            used[names[name[:-1]]].append(symbol)
        else:
            homes[symbol] = names[name[:-1]]
    return {source: {homes[symbol]: symbol for symbol in used[source] if symbol in homes}
            for source in sources}


def circles(calls: Calls) -> list[str]:
    try:
        graphlib.TopologicalSorter(calls).prepare()
    except graphlib.CycleError as error:
        files = error.args[1][::-1]
        return [f"{caller} calls {calls[caller][callee]} in {callee}, which closes a circle"
                for caller, callee in zip(files, files[1:])]
    return []


def crowded(sources: list[str]) -> list[str]:
    counts = Counter(Path(source).parent for source in sources)
    return [f"{directory}/ has {count} .c files; divide it at {MAX_FILES}"
            for directory, count in counts.items() if count > MAX_FILES]


def strays(calls: Calls, main: str, workstation: tuple[str, ...]) -> list[str]:
    linked, faults = [main], []
    for caller in linked:
        for callee, symbol in calls[caller].items():
            if callee.startswith(workstation):
                faults.append(f"{main} would link {callee}, which is only for workstations: "
                              f"{caller} calls {symbol}")
            elif callee not in linked:
                linked.append(callee)
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--objects", type=Path, required=True, help="the directory of the objects")
    parser.add_argument("--inits", nargs="+", required=True, help="the main file of each init")
    parser.add_argument("--workstation", nargs="+", required=True, help="what they may not link")
    parser.add_argument("--sources", nargs="+", required=True)
    options = parser.parse_args()
    calls = read_calls(options.objects, options.sources)
    faults = circles(calls) + crowded(options.sources)
    for init in options.inits:
        faults += strays(calls, init, tuple(options.workstation))
    for fault in faults:
        print(fault, file=sys.stderr)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
