"""Bad input, a full disk and an interrupt get a clear error and cost nothing."""

import os
import resource
import struct

import pytest

from support import tools
from support.avb import KEY, add_hash, add_tree, avb, noise


@pytest.fixture
def image(tmp_path):
    return noise(tmp_path / "system.img", 100000)


def test_footers_replace_each_other_and_erase_to_the_original(image):
    original = image.read_bytes()
    add_hash(image)
    with_hash = image.read_bytes()
    avb("extract_vbmeta_image", "--image", image, "--output", image.with_name("vbmeta"))
    for again in (add_hash, lambda _: avb("append_vbmeta_image", "--image", image, "--vbmeta_image",
                                          image.with_name("vbmeta"), "--partition_size", "1M")):
        add_tree(image, "--partition_size", "2M")
        again(image)
        assert image.read_bytes() == with_hash
    for size in ("4M", "112K", "1M"):
        avb("resize_image", "--image", image, "--partition_size", size)
    assert image.read_bytes() == with_hash
    avb("erase_footer", "--image", image)
    assert image.read_bytes() == original
    assert "no AVB footer" in avb("erase_footer", "--image", image, status=1).stderr


def test_a_tree_without_a_footer(image):
    assert "not a multiple of the block size" in add_tree(image, status=1).stderr
    image.write_bytes(image.read_bytes().ljust(25 * 4096, b"\0"))
    twin = image.with_suffix(".twin")
    twin.write_bytes(image.read_bytes())
    add_tree(image, "--do_not_append_vbmeta_image")
    add_tree(twin)
    avb("erase_footer", "--image", twin, "--keep_hashtree")
    assert image.stat().st_size == (25 + 1 + 2) * 4096
    assert image.read_bytes() == twin.read_bytes()


@pytest.mark.parametrize("command", ["erase_footer --keep_hashtree", "zero_hashtree"])
def test_another_images_tree_cuts_nothing(image, command):
    add_tree(small := noise(image.with_name("small.img"), 8192))
    add_hash(image, "--include_descriptors_from_image", small)
    before = image.read_bytes()
    assert "another image's" in avb(*command.split(), "--image", image, status=1).stderr
    assert image.read_bytes() == before


def test_a_vbmeta_that_grows_over_other_data_says_so(image):
    add_hash(image)
    vbmeta = image.with_name("vbmeta.img")
    for tail, warned in ((bytes(4096), False), (b"vendor's own", True)):
        avb("make_vbmeta_image", "--output", vbmeta, "--include_descriptors_from_image", image)
        vbmeta.write_bytes(vbmeta.read_bytes() + tail)
        done = avb("replace_descriptor", "--image", vbmeta, "--from_image", image, "--key", KEY)
        assert ("has grown over" in done.stderr) == warned


def test_sparse_blocks_smaller_than_a_footer_are_refused(image):
    image.write_bytes(struct.pack("<I4H4I2H2I", 0xed26ff3a, 1, 0, 28, 12, 16, 256, 1, 0,
                                  0xcac3, 0, 256, 12))
    assert "sparse block size, 16," in add_hash(image, status=1).stderr


@pytest.mark.parametrize("flags, status, message", [
    ("--algorithm SHA256_ED25519", 1, 'unknown algorithm "SHA256_ED25519"'),
    ("--hash_algorithm md5", 1, 'unknown hash algorithm "md5"'),
    ("--algorithm SHA256_RSA2048", 1, "needs --key"),
    (f"--algorithm SHA256_RSA2048 --key {KEY} --signing_helper false", 1, "status 1"),
    ("--partition_size 1000000", 1, "not a multiple"),
    ("--partition_size 128K", 1, "does not fit"),
    ("--partition_size 4K", 1, "too small"),
    ("--output_vbmeta_image no/such/directory", 1, "No such file"),
    (f"--chain_partition a:1:{KEY} --chain_partition b:1:{KEY}", 1, "already in use"),
    (f"--prop a:{'x' * 70000}", 1, "only 64 KiB"),
    ("--chain_partition a:b", 2, "NAME:LOCATION:KEY"),
    ("--prop a", 2, "KEY:VALUE"),
    ("--salt xyz", 2, "hex digits"),
    ("--block_size 3000", 2, "power of two"),
    ("--fec_num_roots 25", 2, "from 2 to 24"),
    ("--data_size 4096", 2, "only for block devices"),
], ids=lambda value: str(value)[:24])
def test_a_refused_command_keeps_the_old_footer(image, flags, status, message):
    add_hash(image)
    before = image.read_bytes()
    assert message in add_tree(image, *flags.split(), status=status).stderr
    assert image.read_bytes() == before


@pytest.mark.parametrize("offset, value, message", [
    (4, 2, "requires libavb 2.0"),
    (8, 4, "requires libavb 1.4"),
    (28, 7, "unknown algorithm type 7"),
    (20, 0xffffffff, "not multiples of 64 in 64 KiB"),
    (104, 0xffffffff, "descriptor list"),
    (256 + 8, 0xffffffff, "descriptor 1"),
    (256 + 16, 0xffffffff, "descriptor 1"),
])
def test_a_strange_vbmeta_is_refused_by_name(tmp_path, offset, value, message):
    vbmeta = tmp_path / "vbmeta.img"
    avb("make_vbmeta_image", "--output", vbmeta, "--prop", "a:b")
    data = bytearray(vbmeta.read_bytes())
    struct.pack_into(">L", data, offset, value)
    vbmeta.write_bytes(data)
    assert message in avb("info_image", "--image", vbmeta, status=1).stderr


def test_truncated_files_give_both_sizes(image):
    vbmeta = image.with_name("vbmeta.img")
    avb("make_vbmeta_image", "--output", vbmeta, "--prop", "a:b")
    for size, needed in ((300, 320), (100, 256)):
        os.truncate(vbmeta, size)
        message = avb("info_image", "--image", vbmeta, status=1).stderr
        assert str(size) in message and str(needed) in message
    add_hash(image)
    damaged = image.read_bytes()[-50000:]
    image.write_bytes(damaged)
    assert "footer does not fit" in add_hash(image, status=1).stderr
    assert image.read_bytes() == damaged


@pytest.mark.parametrize("sparse", [False, True])
def test_a_limit_on_file_size_costs_nothing(image, sparse):
    add_hash(image)
    if sparse:
        tools.run("img2simg", image.rename(image.with_suffix(".raw")), image)
    before = {file: file.read_bytes() for file in image.parent.iterdir()}
    done = add_tree(image, status=1,
                    preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000)))
    assert "too large" in done.stderr
    assert {file: file.read_bytes() for file in image.parent.iterdir()} == before


def test_versions_and_verbs_that_we_lack():
    assert avb("version").stdout.split()[:2] == ["avbtool", "1.3.0"]
    for flags, version in (("", 0), ("--do_not_use_ab", 1), ("--check_at_most_once", 1),
                           ("--rollback_index_location 1", 2),
                           ("--chain_partition_do_not_use_ab a:1:key", 3)):
        assert avb("add_hashtree_footer", "--print_required_libavb_version",
                   *flags.split()).stdout == f"1.{version}\n"
    assert "make_certificate is not supported" in avb("make_certificate", status=1).stderr
