"""Many named checks in one boot: each is a shell command whose output and status are kept."""

import re
from dataclasses import dataclass


@dataclass
class Result:
    status: int
    text: str

    @property
    def lines(self):
        return self.text.splitlines()


def script(steps):
    """A shell script that runs {name: commands} in order, all in one shell."""
    return "".join(f'echo "STEP {name}"\n{{\n{commands}\n}} 2>&1\necho "STATUS $?"\n'
                   for name, commands in steps.items())


def results(output):
    """{name: Result} from what that script printed."""
    found = re.findall(r"^STEP (\S+)\n(.*?)STATUS (\d+)$", output, re.M | re.S)
    return {name: Result(int(status), text) for name, text, status in found}
