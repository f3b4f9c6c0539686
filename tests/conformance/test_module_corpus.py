"""Every module index of the corpus, against values read from the files by other means."""

import fnmatch
import os
import re
from pathlib import Path

import pytest

from support import initramfs, tools

ROOT = tools.DATA / "corpus/modules"


def each(pattern):
    return pytest.mark.parametrize("file", sorted(ROOT.rglob(pattern)),
                                   ids=lambda file: str(file.relative_to(ROOT)))


def name_of(path):
    return Path(path).name.removesuffix(".ko").replace("-", "_")


def statements(file):
    lines = file.read_text().splitlines() if file.exists() else []
    return [line.replace("pre:", "pre: ").split() for line in lines if re.match(r"[^#]", line)]


def dependencies(folder):
    return {name_of(words[0][:-1]): [name_of(need) for need in words[1:]]
            for words in statements(folder / "modules.dep")}


def plan(folder, *words):
    done = tools.kindling("modload", "--dry-run", "--cmdline", os.devnull, "--dir", folder, *words)
    return done.stdout.splitlines(), done.stderr


def reference_order(folder, names):
    """The plain recursive reading of the indexes."""
    needs, order, seen = dependencies(folder), [], set()
    blocked = {name_of(words[1]) for words in statements(folder / "modules.blocklist")}
    soft = [(name_of(words[1]), words[2], name_of(name))
            for words in statements(folder / "modules.softdep") for name in words[3:]]

    def load(name):
        if name in seen or name in blocked or name not in needs:
            return name in seen
        if not all(load(need) for need in reversed(needs[name])):
            return False
        if name not in seen:
            seen.add(name)
            [load(other) for owner, when, other in soft if (owner, when) == (name, "pre:")]
            order.append(name)
            [load(other) for owner, when, other in soft if (owner, when) == (name, "post:")]
        return True

    for name in names:
        load(name)
    return order


@each("modules.load*")
def test_lists(file):
    paths, diagnostics = plan(file.parent, "--list", file)
    listed = [name_of(words[0]) for words in statements(file)]
    assert [name_of(path) for path in paths] == reference_order(file.parent, listed)
    assert set(paths) <= {words[0][:-1] for words in statements(file.parent / "modules.dep")}
    assert diagnostics == ""


@each("modules.dep")
def test_every_module_follows_its_dependencies(file, tmp_path):
    needs = dependencies(file.parent)
    indexes = {name: file.parent / name for name in ("modules.dep", "modules.softdep")}
    paths, diagnostics = plan(initramfs.write_tree(tmp_path, indexes), *needs)
    place = {name_of(path): position for position, path in enumerate(paths)}
    assert (len(paths), place.keys(), diagnostics) == (len(needs), needs.keys(), "")
    assert all(place[need] < place[name] for name in needs for need in needs[name])


@each("modules.alias")
def test_aliases(file, tmp_path):
    aliases = [(pattern, name_of(module)) for _, pattern, module in statements(file)]
    flat = "".join(f"{module}.ko:\n" for module in {module for _, module in aliases})
    initramfs.write_tree(tmp_path, {"modules.alias": file, "modules.dep": flat})
    for pattern, _ in aliases[::25]:
        device = pattern.replace("*", "0")
        wanted = [module for other, module in aliases if fnmatch.fnmatchcase(device, other)]
        paths, _ = plan(tmp_path, "--devices", device)
        assert wanted and {name_of(path) for path in paths} == set(wanted)


@each("*.options")
def test_options(file, tmp_path):
    lines = statements(file)
    dep = "".join(f"/{name_of(words[1])}.ko:\n" for words in lines)
    initramfs.write_tree(tmp_path, {"modules.options": file, "modules.dep": dep})
    wanted = [" ".join([f"/{name_of(words[1])}.ko", *words[2:]]).replace(" load_sequential=1", "")
              for words in lines]
    assert plan(tmp_path, "--show-options", *(words[1] for words in lines)) == (wanted, "")


@each("*.blocklist")
def test_blocklists(file, tmp_path):
    lines = statements(file)
    names = [name_of(words[1]) for words in lines]
    initramfs.write_tree(tmp_path, {
        "modules.blocklist": file, "modules.load": "\n".join(names),
        "modules.dep": "".join(f"/{name}.ko:\n" for name in names)})
    paths, diagnostics = plan(tmp_path)
    assert paths == [f"/{words[1]}.ko" for words in lines if words[0] != "blocklist"]
    assert diagnostics.count("expected 'blocklist MODULE'") == len(paths)
