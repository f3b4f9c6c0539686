"""Real devices' .prop, property_contexts and file_contexts files."""

import ctypes
import re
import stat

import pytest

from support import initramfs, tools

PROBE = tools.guest_program("property_probe")
MODES = (stat.S_IFREG, stat.S_IFDIR, stat.S_IFCHR, stat.S_IFBLK)


def files_of(kind):
    folder = tools.DATA / "corpus" / kind
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    assert paths
    return pytest.mark.parametrize("path", paths, ids=[str(p.relative_to(folder)) for p in paths])


def statements(path):
    lines = enumerate(path.read_text(encoding="utf-8-sig").split("\n"), 1)
    return [(number, line.strip()) for number, line in lines if line.strip()[:1] not in ("", "#")]


def reported_lines(done, path):
    return [int(n) for n in re.findall(rf"^{re.escape(str(path))}:(\d+): ", done.stderr, re.M)]


@files_of("props")
def test_prop_files(path):
    wanted, bad = {}, []
    for number, line in statements(path):
        match = re.fullmatch(r"([\w@:-]+(?:\.[\w@:-]+)*)\s*=\s*(.*)", line)
        if match and (len(match[2].encode()) < 92 or match[1].startswith("ro.")):
            wanted[match[1]] = match[2]
        elif not line.startswith("import "):
            bad.append(number)
    done = tools.run(PROBE, "props", path)
    assert dict(line.split("=", 1) for line in done.stdout.splitlines()) == wanted
    assert reported_lines(done, path) == bad


@files_of("property_contexts")
def test_property_contexts(path, tmp_path):
    """Each rule decides for a name that no longer rule covers."""
    rules, bad = {}, []
    for number, line in statements(path):
        name, context, match, *kind = (*line.split(), "prefix")[:max(3, len(line.split()))]
        if ":" not in context or match not in ("prefix", "exact") or (name, match) in rules:
            bad.append(number)
        else:
            rules[name, match] = context, " ".join(kind)
    names = {name + ("" if match == "exact" else "@"): rule
             for (name, match), rule in rules.items() if not re.search(r"[*$]|^ctl\.", name)}
    for command in ("sys.powerctl", "selinux.restorecon_recursive"):
        names.pop(command, None)
    initramfs.write_tree(tmp_path, {"plat_property_contexts": path,
                                    "system/build.prop": "".join(f"{name}=\n" for name in names)})
    done = tools.run(PROBE, "fill", tmp_path, tmp_path / "out")
    assert reported_lines(done, "/plat_property_contexts") == bad

    def listing(flag):
        text = tools.kindling("getprop", "--dir", tmp_path / "out", flag).stdout
        return dict(re.findall(r"^\[(.*)\]: \[(.*)\]$", text, re.M))

    contexts, types = listing("-Z"), listing("-T")
    for name, (context, kind) in names.items():
        assert (name, contexts[name]) == (name, context)
        assert kind in ("", types[name])


class Libselinux:
    """The host's own library, as the judge of labels."""

    class Option(ctypes.Structure):
        _fields_ = [("type", ctypes.c_int), ("value", ctypes.c_char_p)]

    def __init__(self, path):
        self.library = ctypes.CDLL("libselinux.so.1")
        self.library.selabel_open.restype = ctypes.c_void_p
        path_option = self.Option(3, bytes(path))
        self.handle = ctypes.c_void_p(self.library.selabel_open(0, ctypes.byref(path_option), 1))
        assert self.handle

    def label(self, mode, path, *links):
        context = ctypes.c_char_p()
        aliases = (ctypes.c_char_p * (len(links) + 1))(*(link.encode() for link in links))
        failed = self.library.selabel_lookup_best_match_raw(
            self.handle, ctypes.byref(context), path.encode(), aliases, mode)
        return "none" if failed else context.value.decode()


def example_of(pattern):
    """A path that matches the pattern, more often than not."""
    for old, new in ((r"\[(.)[^]]*\]", r"\1"), (r"\(([^()|]*)[^()]*\)", r"\1"),
                     (r"\(([^()|]*)[^()]*\)", r"\1"), (r"(?<!\\)\.[*+]", "x"), (r"[?*+\\]", "")):
        pattern = re.sub(old, new, pattern)
    return pattern


@files_of("file_contexts")
def test_file_contexts_agree_with_libselinux(path, tmp_path):
    lines = statements(path)
    well_formed = r"\S+\s+(-\S\s+)?(u:\S+?:s0(?=\s|$)|<<none>>).*"
    bad = [number for number, line in lines if not re.fullmatch(well_formed, line)]
    good = [line for number, line in lines if number not in bad]
    examples = [example_of(line.split()[0]) for line in good]
    queries = [(MODES[i % 4], example) for i, example in enumerate(examples)]
    queries += [(0, example + tail) for example in examples for tail in ("", "/below", "0")]
    queries += [(0, examples[i - 2] + "0", examples[i - 1], one) for i, one in enumerate(examples)]
    initramfs.write_tree(tmp_path, {
        "good": "".join(f"{line}\n" for line in good),
        "queries": "".join(f"{mode:o} {' '.join(names)}\n" for mode, *names in queries)})
    done = tools.run(PROBE, "lookup", path, tmp_path / "queries")
    judge = Libselinux(tmp_path / "good")
    assert reported_lines(done, path) == bad
    assert list(zip(queries, done.stdout.split())) == [(q, judge.label(*q)) for q in queries]
    assert done.stdout.count("u:") > len(good)
