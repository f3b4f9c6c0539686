"""Where things are, and how to run our commands and the independent judges."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
DATA = Path(os.getenv("KINDLING_DATA", ROOT.parent / "shared"))
# KINDLING_BIN=build/asan/bin runs the command tests under the sanitizers.
COMMANDS = Path(os.getenv("KINDLING_BIN", BUILD / "x86_64/bin")).resolve()

os.environ["PATH"] += ":/usr/sbin:/sbin"


def binary(name, arch="x86_64"):
    """A shipped program, for copying into a guest."""
    return BUILD / arch / "bin" / name


def guest_program(name, arch="x86_64"):
    """The program built from tests/guest/NAME.c."""
    return BUILD / arch / "guest" / name


def run(*argv, status=0, **options):
    """Run a command, capture its text and assert its exit status, unless that is None."""
    options = {"text": True, "errors": "replace", "timeout": 600, **options}
    if not options["text"]:
        del options["errors"]
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([str(word) for word in argv], capture_output=True, **options)
    assert status in (None, done.returncode), (
        f"{' '.join(done.args)} exited with {done.returncode}\n{done.stdout}{done.stderr}")
    return done


def kindling(name, *argv, **options):
    """Run one of our commands. The inits run only in guests."""
    assert not name.endswith("-init")
    return run(COMMANDS / name, *argv, **options)
