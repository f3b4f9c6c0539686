"""make install, dist and deb: what they hold, judged by tar, dpkg, groff and bash."""

import re
import shlex
import tarfile

import pytest

from support import kernels, package
from support.package import ARCHES, INITS, PROPERTY_TOOLS, TOOLS, make
from support.tools import ROOT, binary, kindling, run

COMMANDS = (*TOOLS, "kindling-demo")
EPOCH = 1700000000


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    root = tmp_path_factory.mktemp("install") / "with a space"
    make("install", f"DESTDIR={root}", "PREFIX=/opt/k", "ARCH=x86_64", umask=0o077)
    return root / "opt/k"


@pytest.fixture(scope="module")
def tarballs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    make("dist", f"DIST={folder}", f"SOURCE_DATE_EPOCH={EPOCH}")
    return {arch: next(folder.glob(f"kindling-*-{arch}.tar.gz")) for arch in ARCHES}


@pytest.fixture(scope="module")
def unpacked(tarballs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    run("tar", "-xf", tarballs["x86_64"], "-C", folder)
    only, = folder.iterdir()
    return only


def test_only_tools_are_on_the_path_and_everyone_can_read_everything(prefix):
    assert files_in(prefix / "bin") == set(COMMANDS)
    assert files_in(prefix / "lib/kindling") == {f"x86_64/{n}" for n in INITS + PROPERTY_TOOLS}
    assert {path.stat().st_mode & 0o777 for path in prefix.rglob("*")} == {0o644, 0o755}


def test_uninstall_removes_ours_and_nothing_else(tmp_path):
    (tmp_path / "bin").mkdir(mode=0o750)
    (tmp_path / "bin/getprop").write_text("someone else's")
    make("install", f"PREFIX={tmp_path}", "ARCH=aarch64", "SYSROOT=")
    assert (tmp_path / "bin/avb").read_bytes() == binary("avb", "aarch64").read_bytes()
    assert "no inits" in run(tmp_path / "bin/kindling-demo", cwd=tmp_path, status=1).stderr
    make("uninstall", f"PREFIX={tmp_path}")
    assert files_in(tmp_path) == {"bin/getprop"}
    assert (tmp_path / "bin").stat().st_mode & 0o777 == 0o750


@pytest.mark.parametrize("name", COMMANDS + PROPERTY_TOOLS + INITS)
def test_manual_has_no_warning_and_every_word_of_the_help(prefix, name):
    page, = prefix.glob(f"share/man/man?/{name}.?")
    shown = run("groff", "-man", "-ww", "-Tutf8", "-P-cbou", "-rLL=1000n", page)
    assert not shown.stderr and f"{name} - " in shown.stdout
    if name in INITS:
        return
    program = prefix / ("bin" if name in COMMANDS else "lib/kindling/x86_64") / name
    verbs = re.findall(r"^  ([a-z][\w-]*)(?:  |$)", run(program, "--help").stdout, re.M)
    for verb in ([], *([verb] for verb in verbs)):
        text = re.sub("(?m)^(Usage:|Options:|Example:|Verbs,.*)", "",
                      run(program, *verb, "--help").stdout)
        assert [word for word in text.split() if word.rstrip(".") not in shown.stdout] == []


@pytest.mark.parametrize("line, wanted", [
    ("avb add_h", "add_hash_footer add_hashtree_footer"),
    ("avb info_image --im", "--image"),
    ("ramdisk inject --o", "--output"),
    ("ramdisk inject --output -", ""),
    ("ramdisk info in", ""),
    ("modload --dir x --dry", "--dry-run"),
    ("bootcheck li", "lint linux.img"),
    ("fsmount li", ""),
    ("kindling-demo s", "shell"),
])
def test_completion(prefix, tmp_path, line, wanted):
    name = line.split()[0]
    (tmp_path / "linux.img").touch()
    script = f"""
        . {shlex.quote(f"{prefix}/share/bash-completion/completions/{name}")}
        COMP_WORDS=({line}) COMP_CWORD={line.count(" ")}
        $(complete -p {name} | sed 's/.*-F //; s/ .*//')
        echo "${{COMPREPLY[*]}}"
    """
    done = run("bash", "-c", script, cwd=tmp_path)
    assert (sorted(done.stdout.split()), done.stderr) == (wanted.split(), "")


def test_demo_command_keeps_the_contract(prefix, tmp_path):
    demo = prefix / "bin/kindling-demo"
    version = kindling("avb", "--version").stdout.removeprefix("avb")
    assert run(demo, "--version").stdout == f"kindling-demo{version}"
    assert "--help" in run(demo, "shell", "surplus", status=2, cwd=tmp_path).stderr
    run("sh", "-c", '"$0" --help >/dev/full', demo, status=1)


def test_command_reference_is_current(tmp_path):
    make("reference", f"REFERENCE={tmp_path}/commands.md")
    assert (ROOT / "docs/commands.md").read_text() == (tmp_path / "commands.md").read_text(), (
        "a command's help has changed: run `make reference`")


@pytest.mark.parametrize("arch", ARCHES)
def test_tarball_has_its_own_tools_and_nothing_of_this_machine(tarballs, arch):
    with tarfile.open(tarballs[arch]) as tar:
        top = tar.getnames()[0]
        assert {(entry.uid, entry.gid, entry.uname, entry.mtime) for entry in tar} == {
            (0, 0, "", EPOCH)}
        assert tar.extractfile(f"{top}/bin/avb").read() == binary("avb", arch).read_bytes()
        assert not [entry.name for entry in tar
                    if entry.isfile() and f"{ROOT}/".encode() in tar.extractfile(entry).read()]


def test_packing_again_gives_the_same_bytes(tarballs, tmp_path):
    make("dist-x86_64", f"DIST={tmp_path}", f"SOURCE_DATE_EPOCH={EPOCH}", umask=0o077)
    run("cmp", tarballs["x86_64"], tmp_path / tarballs["x86_64"].name)


@pytest.mark.parametrize("arch", ARCHES)
def test_ramdisk_finds_the_inits_for_any_architecture_through_a_link(unpacked, tmp_path, arch):
    (tmp_path / "link").symlink_to(unpacked / "bin/ramdisk")
    (tmp_path / "fstab").write_text("system /system erofs ro wait,logical\n")
    run("./link", "create", "--fstab", "fstab", "--second-stage", "--compression", "none",
        "--kernel", kernels.kernel(arch).vmlinuz, "--output", "ramdisk", cwd=tmp_path)
    packed = (tmp_path / "ramdisk").read_bytes()
    assert all(binary(name, arch).read_bytes() in packed for name in INITS)


def test_every_linked_library_has_its_whole_licence(unpacked):
    licences = unpacked / "share/doc/kindling/licences"
    texts = {path.name: path.read_text() for path in licences.iterdir() if path.is_file()}
    maps = "".join((binary(name).parents[1] / f"debug/{name}.map").read_text()
                   for name in TOOLS + INITS)
    packages = {"c": "musl", "z": "zlib1g", "selinux": "libselinux1", "pcre2-8": "libpcre2",
                "mbedcrypto": "libmbedtls", "brotlidec": "libbrotli", "brotlicommon": "libbrotli"}
    linked = {packages.get(name, f"lib{name}") for name in re.findall(r"/lib([\w-]+)\.a\(", maps)}
    assert "musl" in linked and linked <= texts.keys() and "libgcc" in texts
    cited = set(re.findall(r"common-licenses/([\w.-]*\w)", "".join(texts.values())))
    assert "LGPL-2.1" in cited and cited == files_in(licences / "common-licenses")


def test_deb(unpacked, tmp_path):
    deb, prefix = package.unpacked_deb(tmp_path, "ARCH=x86_64")
    fields = dict(re.findall(r"^(\S+): (.*)", run("dpkg-deb", "--field", deb).stdout, re.M))
    assert (fields["Package"], fields["Architecture"]) == ("kindling", "amd64")
    assert fields["Version"] == kindling("avb", "--version").stdout.split()[-1]
    assert re.fullmatch(r"Kindling <\S+@\S+>", fields["Maintainer"])
    assert "qemu-system-x86" in fields["Recommends"].split(", ")
    for folder in ("bin", "lib", "share/kindling", "share/doc/kindling/docs"):
        run("diff", "-r", unpacked / folder, prefix / folder)

    # No maintainer script: installing must not touch how the machine boots.
    run("dpkg-deb", "--control", deb, tmp_path / "control")
    assert files_in(tmp_path / "control") == {"control", "md5sums"}
    checked = run("md5sum", "--check", tmp_path / "control/md5sums", cwd=prefix.parent).stdout
    assert checked.count(": OK\n") == len(files_in(prefix))
    assert {line.split()[1] for line in run("dpkg-deb", "-c", deb).stdout.splitlines()} == {
        "root/root"}
