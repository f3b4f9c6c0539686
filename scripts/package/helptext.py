"""Reads a command's --help, the one source of its manual page, completion and reference."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

OPTION = re.compile(r"(?:-(\w), )?--(\S+)(?: (\S+))?")
# A term, then its text after a wide gap or on deeply indented lines.
ROW = re.compile(r"^ {2,6}(\S+(?: \S+)*)(.*(?:\n {7,}.*)*)", re.M)


@dataclass
class Option:
    letter: str
    name: str
    value: str
    text: str


@dataclass
class Help:
    """`name` is "avb" or "avb info_image". Only a whole command has `verbs`."""

    name: str
    usage: str
    summary: str
    options: list
    example: str
    verbs: list

    @property
    def verb(self):
        return self.name.partition(" ")[2]

    @property
    def needs_verb(self):
        return self.usage.startswith(f"{self.name} VERB")


def one_line(text):
    return " ".join(text.split())


def rows(section):
    return [(term, one_line(text)) for term, text in ROW.findall(section)]


def read(program, *verb):
    """Run `program [verb] --help`, and that of each verb that it lists."""
    name = " ".join((Path(program).name, *verb))
    text = subprocess.run([program, *verb, "--help"], check=True, text=True,
                          stdout=subprocess.PIPE, timeout=600).stdout
    usage, summary, *rest = text.strip().split("\n\n")
    sections = {re.match(r"\w*", part)[0]: part.partition("\n")[2] for part in rest}
    if not usage.startswith(f"Usage: {name}") or sections.keys() - {"Verbs"} != {
            "Options", "Example"}:
        raise ValueError(f"'{name} --help' must be a usage line, a summary, Options and Example")
    options = [Option(*OPTION.fullmatch(term).groups(""), text)
               for term, text in rows(sections["Options"])]
    verbs = [read(program, term) for term, _ in rows(sections.get("Verbs", ""))]
    return Help(name, usage.removeprefix("Usage: "), one_line(summary).removesuffix("."), options,
                re.sub(r"^  ", "", sections["Example"], flags=re.M), verbs)
