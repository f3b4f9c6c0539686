"""Whatever goes wrong with the output of an image tool, the user's files stay as they were."""

import os
import pty
import random
import resource
import select
import shutil
import signal
import stat
import subprocess
import time
from pathlib import Path

import pytest
from support import jobs, newc, tools

# Root without capabilities is bound by the modes of files, like any other user.
AS_USER = () if os.geteuid() else ("setpriv", "--bounding-set=-all", "--inh-caps=-all")
each_writer = pytest.mark.parametrize("command", jobs.WRITERS, ids=lambda text: text.split()[1])


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    jobs.make_inputs(folder := tmp_path_factory.mktemp("inputs"))
    return folder


@pytest.fixture(autouse=True)
def copies(in_scratch, inputs, tmp_path):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    Path("old").write_text("precious")
    Path("empty").touch()


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def limit(kind, size):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (size, size))}


@each_writer
def test_an_input_is_not_replaced_under_any_name(command):
    for index, name in enumerate(jobs.WRITERS[command].split()):
        os.symlink(name, f"link{index}")
        before = everything()
        for output in (name, f"link{index}"):
            assert "would replace" in jobs.run(command, output, status=2).stderr
        assert everything() == before


@each_writer
def test_a_write_that_fails_leaves_no_trace(command):
    before = everything()
    for output in ("old", "empty", "new"):
        done = jobs.run(command, output, status=1, **limit(resource.RLIMIT_FSIZE, 20))
        assert "too large" in done.stderr
    assert everything() == before


@each_writer
def test_read_only_files_and_directories_are_respected(command):
    os.mkdir("locked")
    shutil.copy("old", "locked")
    os.chmod("old", 0o444)
    os.chmod("locked", 0o555)
    before = everything()
    for output in ("old", "locked/old", "locked/new"):
        assert "Permission denied" in jobs.run(command, output, launcher=AS_USER, status=1).stderr
    assert everything() == before


@each_writer
def test_links_are_followed_and_an_open_empty_file_is_filled(command):
    """Android's releasetools read the result through the temporary file that they hold open."""
    os.mkdir("links")
    for name in ("old", "new"):
        os.symlink(f"../{name}", f"links/{name}")
        jobs.run(command, f"links/{name}")
        assert os.path.islink(f"links/{name}")
    with open("empty", "rb") as held:
        jobs.run(command, "empty")
        assert held.read() == Path("old").read_bytes() == Path("new").read_bytes() != b""


def test_an_edit_may_replace_the_image_that_it_starts_from():
    for command, image in (("ramdisk inject boot --init init -o", "boot"),
                           ("avb replace_descriptor --image vbmeta --from_image data --key key "
                            "--partition_name boot --output", "vbmeta")):
        before = Path(image).read_bytes()
        jobs.run(command, "new")
        jobs.run(command, image)
        assert Path(image).read_bytes() == Path("new").read_bytes() != before


@pytest.mark.parametrize("command, status", [
    ("ramdisk mkbootimg --header_version 4 --vendor_boot old -o no/directory", 1),
    ("ramdisk mkbootimg --header_version 4 --vendor_boot no/directory -o old", 1),
    ("ramdisk mkbootimg --header_version 4 --vendor_boot old -o old", 2),
    ("avb add_hashtree_footer --image locked --output_vbmeta_image old", 1),
    ("fsmount mksuper -D super:2M -D b:2M -m 4096 -s 1 -p a:none:0 -i a=super_b.img -o .", 2),
])
def test_of_two_outputs_both_are_written_or_neither(command, status):
    shutil.copy("data", "super_b.img")
    os.chmod(shutil.copy("data", "locked"), 0o444)
    before = everything()
    jobs.run(command, launcher=AS_USER, status=status)
    assert everything() == before


def test_a_failed_unpack_leaves_its_directory_as_it_was():
    Path("big").write_bytes(newc.compress("gzip", newc.archive(
        newc.entry("large", bytes(100000)), newc.entry("a/b/c", b"x"),
        newc.symlink("outside", Path("work").resolve()))))
    os.mkdir("existing")
    os.symlink("existing", "link")
    before = everything()
    for folder in ("new", "existing", "link"):
        done = jobs.run("ramdisk unpack big", folder, status=1,
                        **limit(resource.RLIMIT_FSIZE, 50000))
        assert "too large" in done.stderr and everything() == before


def test_an_interrupted_unpack_is_completed():
    Path("many").write_bytes(newc.archive(*(newc.entry(f"f{index}") for index in range(3000))))
    with subprocess.Popen([tools.COMMANDS / "ramdisk", "unpack", "many", "new"]) as child:
        while not os.path.exists("new") and child.poll() is None:
            time.sleep(0.001)
        child.send_signal(signal.SIGINT)
    jobs.run("ramdisk repack new -o again")
    assert Path("again").read_bytes() == Path("many").read_bytes()


def test_a_user_unpacks_and_repacks_any_name_and_mode():
    Path("odd").write_bytes(newc.archive(
        *(newc.entry(name, b"x") for name in ("a b", "new\nline", b"caf\xe9", '"\\\x1b')),
        newc.entry("closed", mode=stat.S_IFDIR, uid=5), newc.entry("closed/file", b"x", 0o100000),
        newc.entry("nothing"), newc.entry("node", mode=stat.S_IFBLK, node=(8, 0))))
    jobs.run("ramdisk unpack odd 'a directory'", launcher=AS_USER)
    jobs.run("ramdisk repack 'a directory' -o again", launcher=AS_USER)
    assert Path("again").read_bytes() == Path("odd").read_bytes()
    assert os.path.isfile(b"a directory/ramdisk/caf\xe9")


def test_an_input_too_large_for_memory_is_named():
    os.truncate("empty", 900 << 20)
    for kernel in ("empty", "/dev/zero"):
        done = tools.run(tools.binary("ramdisk"), "mkbootimg", "-o", "old", "--kernel", kernel,
                         status=1, **limit(resource.RLIMIT_AS, 256 << 20))
        assert kernel in done.stderr and "memory" in done.stderr


def interrupt_on_a_terminal(command, shown):
    """Press Ctrl-C once the terminal shows this text."""
    name, *words = command.split()
    ours, theirs = pty.openpty()
    with subprocess.Popen([tools.COMMANDS / name, *words], stderr=theirs) as child:
        os.close(theirs)
        try:
            screen = b""
            while shown.encode() not in screen:
                assert select.select([ours], [], [], 120)[0], screen
                screen += os.read(ours, 1000)
        finally:
            child.send_signal(signal.SIGINT)
    os.close(ours)
    assert child.returncode == -signal.SIGINT


HUGE_SUPER = "fsmount mksuper -d 300G -m 4096 -s 1 -p a:none:200G"


@pytest.mark.parametrize("command, shown", [
    (f"{HUGE_SUPER} -i a=huge -o old", "old: "),
    (f"{HUGE_SUPER} -i a=huge -o empty", "empty: "),
    (f"{HUGE_SUPER} -i a=huge -S -o new", "new: "),
    ("fsmount extract sparse a -o old", "old: "),
    ("avb add_hash_footer --image huge --partition_name a --partition_size 300G", "Hash: "),
    ("avb add_hashtree_footer --image huge --hash_algorithm sha256", "Hash tree"),
    ("avb generate_key --bits 8192 --output new", "primes"),
])
def test_long_work_shows_progress_and_can_be_interrupted(command, shown):
    jobs.run(f"{HUGE_SUPER} -F -S -o sparse")
    before = everything()
    Path("huge").touch()
    os.truncate("huge", 200 << 30)
    os.utime("huge", (1, 1))
    interrupt_on_a_terminal(command, shown)
    assert (os.path.getsize("huge"), os.path.getmtime("huge")) == (200 << 30, 1)
    os.remove("huge")
    assert everything() == before


@pytest.mark.parametrize("compression", ["gzip", "lz4", "xz", "zstd"])
def test_compression_shows_progress(compression):
    """The work would take many seconds, so that a fast machine is still at it when interrupted."""
    Path("text").write_text(random.Random(1).randbytes(8 << 20).hex())
    copies = " ".join(f"--add text:/{index}" for index in range(12))
    interrupt_on_a_terminal(f"ramdisk create --fstab fstab --init init {copies} -o old "
                            f"--compression {compression}", "Compressing: ")
    os.remove("text")
    assert Path("old").read_text() == "precious"
