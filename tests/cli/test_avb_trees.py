"""Hash trees and FEC, judged by veritysetup and Python's hashlib."""

import hashlib
import re

import pytest

from support import tools
from support.avb import add_hash, add_tree, avb, info, noise
from support.device import flip

HASHES = {"sha1": hashlib.sha1, "sha256": hashlib.sha256, "sha512": hashlib.sha512,
          "blake2b-256": lambda data: hashlib.blake2b(data, digest_size=32)}


def part(image, offset, size):
    with image.open("rb") as file:
        file.seek(offset)
        return file.read(size)


@pytest.mark.parametrize("name, size, block, roots", [
    ("sha1", 147 * 4096, 4096, 2),
    ("sha256", 129 * 4096, 4096, 24),
    ("sha256", 9 << 20, 4096, 2),
    ("sha256", 4096, 4096, 2),
    ("sha512", 1 << 20, 512, 3),
    ("sha256", 300 * 4096, 1024, 8),
])
def test_tree_and_fec_are_the_bytes_that_veritysetup_makes(tmp_path, name, size, block, roots):
    image = noise(tmp_path / "system.img", size)
    add_tree(image, "--hash_algorithm", name, "--block_size", block, "--fec_num_roots", roots)
    tree = info(image)["descriptors"][0]
    data, hashes, fec = (tmp_path / file for file in ("data", "hashes", "fec"))
    data.write_bytes(part(image, 0, tree["image_size"]))
    # The padding after the tree is covered by the codes.
    hashes.write_bytes(bytes(tree["fec_offset"] - tree["tree_offset"]))
    report = tools.run("veritysetup", "format", data, hashes, "--no-superblock", "--hash", name,
                       "--salt", "5a17", "--data-block-size", block, "--hash-block-size", block,
                       "--fec-device", fec, "--fec-roots", roots).stdout
    assert re.search(r"Root hash:\s+(\w+)", report)[1] == tree["root_digest"]
    assert part(image, tree["tree_offset"], hashes.stat().st_size) == hashes.read_bytes()
    assert part(image, tree["fec_offset"], tree["fec_size"]) == fec.read_bytes()
    avb("verify_image", "--image", image)


@pytest.mark.parametrize("launcher, arch", [
    ((), "x86_64"),
    (("qemu-x86_64", "-cpu", "qemu64"), "x86_64"),
    (("qemu-aarch64", "-cpu", "cortex-a53"), "aarch64"),
    (("qemu-arm",), "armhf"),
], ids=["native", "x86-without-sha", "arm64-with-sha", "armhf"])
def test_every_architecture_gives_the_same_bytes(tmp_path, launcher, arch):
    """The salts end before, on and after the places where a hash's padding changes shape."""
    for name, function in HASHES.items():
        for salt in (b"", b"s" * 55, b"s" * 56, b"s" * 64, b"s" * 131):
            image = noise(tmp_path / "system.img", 3 * 4096)
            data = image.read_bytes()
            flags = ("--image", image, "--hash_algorithm", name, "--salt", salt.hex())
            tools.run(*launcher, tools.binary("avb", arch), "add_hashtree_footer", *flags)
            level = b"".join(function(salt + data[at:at + 4096]).digest().ljust(32, b"\0")
                             for at in range(0, len(data), 4096)).ljust(4096, b"\0")
            root = info(image)["descriptors"][0]["root_digest"]
            assert root == function(salt + level).hexdigest()
            theirs = image.read_bytes()
            avb("add_hashtree_footer", *flags)
            assert image.read_bytes() == theirs


@pytest.mark.parametrize("name", HASHES)
def test_hash_footer(tmp_path, name):
    image = noise(tmp_path / "boot.img", 300001)
    wanted = HASHES[name](b"\x5a\x17" + image.read_bytes()).hexdigest()
    add_hash(image, "--hash_algorithm", name)
    assert avb("print_partition_digests", "--image", image).stdout == f"boot: {wanted}\n"


def test_offsets_past_4_gib(tmp_path):
    """The image is a hole but for its last block, so each level has only two kinds of block."""
    image, blocks = tmp_path / "system.img", (1 << 20) + 1
    with image.open("wb") as file:
        file.seek((blocks - 1) * 4096)
        file.write(b"x" * 4096)
    add_tree(image, "--do_not_generate_fec")
    usual, last, levels = bytes(4096), b"x" * 4096, []
    while blocks > 1:
        usual, last = (hashlib.sha256(b"\x5a\x17" + block).digest() for block in (usual, last))
        usual, last = usual * 128, (usual * ((blocks - 1) % 128) + last).ljust(4096, b"\0")
        blocks = -(-blocks // 128)
        levels.insert(0, usual * (blocks - 1) + last)
    tree = info(image)["descriptors"][0]
    assert tree["root_digest"] == hashlib.sha256(b"\x5a\x17" + last).hexdigest()
    assert tree["tree_offset"] == (4 << 30) + 4096
    assert part(image, tree["tree_offset"], tree["tree_size"]) == b"".join(levels)
    assert [file.name for file in tmp_path.iterdir()] == ["system.img"]


def test_damage_to_data_and_to_the_tree_are_told_apart(tmp_path):
    image = noise(tmp_path / "system.img", 1 << 20)
    add_tree(image)
    for offset, message in ((5000, "does not match the hash tree descriptor of system"),
                            ((1 << 20) + 5000, "stored hash tree is wrong at byte 1053576")):
        flip(image, offset)
        assert message in avb("verify_image", "--image", image, status=1).stderr
        flip(image, offset)
    avb("zero_hashtree", "--image", image)
    assert "has been zeroed" in avb("verify_image", "--image", image, status=1).stderr
    avb("verify_image", "--image", image, "--accept_zeroed_hashtree")
    flip(image, 0)
    avb("verify_image", "--image", image, "--accept_zeroed_hashtree", status=1)


@pytest.mark.parametrize("verb, most", [("add_hashtree_footer", 10235904),
                                        ("add_hash_footer", 10416128)])
def test_the_largest_image_fits_and_no_larger(tmp_path, verb, most):
    flags = (verb, "--partition_size", 10 << 20, "--partition_name", "system")
    assert avb(*flags, "--calc_max_image_size").stdout == f"{most}\n"
    image = noise(tmp_path / "system.img", most + 1)
    assert f"at most {most} bytes" in avb(*flags, "--image", image, status=1).stderr
    assert image.stat().st_size == most + 1
    avb(*flags, "--image", noise(image, most))
    assert image.stat().st_size == 10 << 20


@pytest.mark.parametrize("add", [add_tree, add_hash])
def test_a_sparse_image_stays_sparse_and_expands_to_the_same(tmp_path, add):
    raw, sparse = noise(tmp_path / "system.raw", 40960), tmp_path / "system.img"
    raw.write_bytes(raw.read_bytes() + bytes(409600) + b"\x55" * 8192)
    tools.run("img2simg", raw, sparse)
    for step in (lambda image: add(image, "--partition_size", "8M"),
                 lambda image: add(image, "--salt", "02", "--partition_size", "2M"),
                 lambda image: avb("resize_image", "--image", image, "--partition_size", "4M"),
                 lambda image: avb("verify_image", "--image", image),
                 lambda image: avb("erase_footer", "--image", image)):
        step(raw)
        step(sparse)
        tools.run("simg2img", sparse, tmp_path / "expanded")
        assert (tmp_path / "expanded").read_bytes() == raw.read_bytes()
        assert sparse.stat().st_size < 100000
