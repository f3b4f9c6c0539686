"""The Makefile, in a copy of the sources whose path has a space."""

import re
import shutil

import pytest

from support.package import make
from support.tools import BUILD, ROOT, run

OBJECT = "build/x86_64/obj/common/arena.o"


@pytest.fixture
def tree(tmp_path):
    tree = tmp_path / "with a space"
    for folder in ("common", "scripts"):
        shutil.copytree(ROOT / folder, tree / folder)
    shutil.copy(ROOT / "Makefile", tree)
    for name in ("one", "two"):
        (tree / name).symlink_to(BUILD / "x86_64/sysroot")
    return tree


@pytest.mark.parametrize("change", ["SYSROOT=two", "CFLAGS=-DNAME='\"a, b\"'"])
def test_a_change_of_flags_compiles_again_once(tree, change):
    def compiles(*variables):
        return "arena.c" in make("-C", tree, "V=1", "SYSROOT=one", *variables, OBJECT).stdout

    assert [compiles(), compiles(), compiles(change), compiles(change), compiles()] == [
        True, False, True, False, True]
    assert bytes(tree) not in (tree / OBJECT).read_bytes()


def test_an_include_that_points_up_is_refused(tree):
    check = (ROOT / "scripts/check-includes.sh", "common/ common", "common/glibc/ avb")
    (tree / "common/glibc/excepted.c").write_text('#include "avb/vbmeta.h"\n')
    run(*check, cwd=tree)
    (tree / "common/up.c").write_text('#include "avb/vbmeta.h"\n')
    assert run(*check, cwd=tree, status=1).stdout == 'common/up.c:1:#include "avb/vbmeta.h"\n'


@pytest.mark.parametrize("files, fault", [
    ({"init": "boot", "boot": "", "tool": "pack", "offline/pack": "boot"}, ""),
    ({"init": "boot", "boot": "pack", "offline/pack": ""}, "init.c would link offline/pack.c"),
    ({"init": "boot", "boot": "init"}, "boot.c calls init in init.c, which closes a circle"),
    ({"init": "", **{f"full/f{number}": "" for number in range(21)}}, "full/ has 21 .c files"),
])
def test_calls_that_break_the_layout_are_refused(tmp_path, files, fault):
    for name, callee in files.items():
        source = tmp_path / f"{name}.c"
        source.parent.mkdir(exist_ok=True)
        source.write_text(f"void {source.stem}(void) {{ {callee and f'{callee}();'} }}\n")
        run("gcc", "-w", "-c", source, "-o", source.with_suffix(".o"))
    done = run(ROOT / "scripts/check-calls.py", "--objects", ".", "--inits", "init.c",
               "--workstation", "offline/", "--sources", *(f"{name}.c" for name in files),
               cwd=tmp_path, status=int(bool(fault)))
    assert fault in done.stderr


@pytest.mark.parametrize("kib, status", [(280, 0), (320, 2)])
def test_an_init_past_its_size_limit_fails_the_build_and_is_removed(tree, kib, status):
    init = "build/x86_64/bin/first-stage-init"
    shutil.rmtree(tree / "common")
    (tree / "firststage").mkdir()
    (tree / "firststage/trim.ld").write_text(
        "SECTIONS { /DISCARD/ : { *(.eh_frame) } } INSERT AFTER .text;\n")
    (tree / "firststage/main.c").write_text(
        f"char ballast[{kib << 10}] = {{ 1, 2 }};\n"
        "int main(int argc, char **argv) { return ballast[argc] + !argv; }\n")
    done = make("-C", tree, "SYSROOT=one", init, status=status)
    assert ("the limit is 320 KiB" in done.stderr) == bool(status) != (tree / init).exists()


def test_the_architecture_page_names_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text()
    named = re.findall(r"`(\w+/[\w/]+\.(?:[ch]|py))`", page)
    assert len(named) > 30 and not [name for name in named if not (ROOT / name).is_file()]
