"""Writes manual pages, bash completion or the command reference from the programs' --help.

Usage: describe.py manuals|completions DIR PROGRAM...
       describe.py reference FILE PROGRAM...
Manual pages take VERSION and SOURCE_DATE_EPOCH from the environment.
"""

import os
import sys
import time
from pathlib import Path

import helptext

HERE = Path(__file__).parent
STANDARD_OPTIONS = ("help", "version")
ROFF_ESCAPES = str.maketrans({"\\": r"\e", "-": r"\-", "'": r"\(aq", "`": r"\(ga", '"': r"\(dq",
                              "^": r"\(ha", "~": r"\(ti"})

EXIT_STATUS = """.SH EXIT STATUS
0 for success, 1 for a failure or a fault found, 2 for wrong usage.
"""

COMPLETION = """# bash completion for {name}, made from its --help.
{function}() {{
    local word=${{COMP_WORDS[COMP_CWORD]}} verb= flags valued
    ((COMP_CWORD == 1)) || verb=${{COMP_WORDS[1]}}
    case $verb in
{cases}    esac
    COMPREPLY=()
    if [[ " $valued " == *" ${{COMP_WORDS[COMP_CWORD - 1]}} "* ]]; then
        return
    elif [[ $word == -* ]]; then
        mapfile -t COMPREPLY < <(compgen -W "$flags $valued" -- "$word")
    elif ((COMP_CWORD == 1)); then
        mapfile -t COMPREPLY < <(compgen -W "{verbs}"{files} -- "$word")
    fi
}}
complete -o default -o filenames -F {function} {name}
"""

REFERENCE = """# Commands

<!-- `make reference` writes this page from the commands' own help. -->

`COMMAND --help`, `COMMAND VERB --help` and `man COMMAND` give every option and an example. Results
go to standard output and diagnostics to standard error. The exit status is 0 for success, 1 for a
failure or a fault found, and 2 for wrong usage. [install.md](install.md) says where each program
is installed.

`first-stage-init` and `second-stage-init` are not commands: a device runs them as `/init` and
`/system/bin/init`.
"""


def roff(text):
    """Text that roff prints as it is, and that can be pasted into a shell."""
    lines = text.translate(ROFF_ESCAPES).split("\n")
    return "".join(("\\&" if line.startswith(".") else "") + line + "\n" for line in lines)


def roff_usage(page):
    return f".B {roff(page.name)}{roff(page.usage.removeprefix(page.name).strip())}"


def roff_options(options):
    text = ""
    for option in options:
        letter = f"-{option.letter}, " if option.letter else ""
        value = f" \\fI{roff(option.value).strip()}\\fR" if option.value else ""
        text += f".TP\n\\fB{roff(f'{letter}--{option.name}').strip()}\\fR{value}\n"
        text += roff(option.text)
    return text


def roff_example(page):
    return f".PP\n.RS 4\n{roff(page.example)}.RE\n"


def roff_verb(verb):
    options = [option for option in verb.options if option.name not in STANDARD_OPTIONS]
    return (f".SS {roff(verb.verb)}{roff_usage(verb)}.PP\n{roff(verb.summary + '.')}"
            f"{roff_options(options)}.PP\nExample:\n{roff_example(verb)}")


def roff_command(page):
    verbs = "".join(map(roff_verb, page.verbs))
    return (f".SH NAME\n{page.name} \\- {roff(page.summary)}"
            f".SH SYNOPSIS\n{roff_usage(page)}.SH OPTIONS\n{roff_options(page.options)}"
            + (f".SH VERBS\n{verbs}" if verbs else "")
            + f"{EXIT_STATUS}.SH EXAMPLE\n{roff_example(page).removeprefix('.PP').lstrip()}")


def write_manuals(folder, pages):
    bodies = {(page.name, "1"): roff_command(page) for page in pages}
    bodies |= {(path.stem, "8"): path.read_text() for path in sorted(HERE.glob("*.8"))}
    date = time.strftime("%Y-%m-%d", time.gmtime(int(os.environ["SOURCE_DATE_EPOCH"])))
    for (name, section), body in bodies.items():
        others = " ,\n".join(f".BR {other} ({number})" for other, number in sorted(bodies)
                             if other != name).replace(" ,", ",")
        write(folder / f"man{section}/{name}.{section}",
              f'.TH {name.upper()} {section} {date} "Kindling {os.environ["VERSION"]}"\n'
              f".nh\n.ad l\n{body}.SH SEE ALSO\n{others}\n"
              ".PP\nThe guides and references are in\n.I share/doc/kindling\n"
              "under the installation's prefix.\n")


def completion_case(pattern, page):
    def spellings(valued):
        return " ".join(f"--{option.name}" + (f" -{option.letter}" if option.letter else "")
                        for option in page.options if bool(option.value) == valued)

    return f"    {pattern}) flags='{spellings(False)}' valued='{spellings(True)}' ;;\n"


def write_completions(folder, pages):
    for page in pages:
        cases = [completion_case(verb.verb, verb) for verb in page.verbs]
        write(folder / page.name, COMPLETION.format(
            name=page.name, function="_kindling_" + page.name.replace("-", "_"),
            cases="".join(cases) + completion_case("*", page),
            verbs=" ".join(verb.verb for verb in page.verbs),
            files="" if page.needs_verb else " -f"))


def reference_section(page):
    text = f"\n## {page.name}\n\n{page.summary}.\n"
    if not page.needs_verb:
        text += f"\n    {page.usage}\n"
    if page.verbs:
        text += "\n| Verb | Arguments | What it does |\n| --- | --- | --- |\n"
    for verb in page.verbs:
        needs = helptext.one_line(verb.usage.removeprefix(verb.name).replace("[OPTION...]", ""))
        cells = (f"`{verb.verb}`", needs and f"`{needs}`", verb.summary)
        text += "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"
    return text


def write_reference(path, pages):
    pages = sorted(pages, key=lambda page: page.name)
    write(path, REFERENCE + "".join(map(reference_section, pages)))


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


WRITERS = {"manuals": write_manuals, "completions": write_completions, "reference": write_reference}

if __name__ == "__main__":
    if len(sys.argv) < 4 or sys.argv[1] not in WRITERS:
        sys.exit(__doc__)
    WRITERS[sys.argv[1]](Path(sys.argv[2]), [helptext.read(program) for program in sys.argv[3:]])
