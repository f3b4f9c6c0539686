"""getprop and setprop away from a device, and labels and policies on every architecture."""

import pytest

from support import initramfs, system, tools

EMULATORS = {"x86_64": (), "aarch64": ("qemu-aarch64",), "armhf": ("qemu-arm",)}
LONG = "v" * 300


def probe(arch, *argv, **options):
    program = tools.guest_program("property_probe", arch)
    return tools.run(*EMULATORS[arch], program, *argv, **options)


def fill(root, arch="x86_64"):
    initramfs.write_tree(root, {
        "system/build.prop": f"b.number=7\na.empty=\nro.long={LONG}\n",
        "plat_property_contexts": "b.number u:object_r:b_prop:s0 exact int\n"})
    probe(arch, "fill", root, root / "properties")
    return root / "properties"


def test_getprop_prints_as_androids_does(tmp_path):
    folder = fill(tmp_path)

    def getprop(*argv, **options):
        return tools.kindling("getprop", "--dir", folder, *argv, **options).stdout

    assert getprop("b.number", "unused") == "7\n"
    assert getprop("ro.long") == LONG + "\n"
    assert getprop("absent") == "\n"
    assert getprop("a.empty", "default") == getprop("absent", "default") == "default\n"
    assert getprop("-T", "b.number") == "int\n"
    assert getprop("-Z", "absent") == "u:object_r:default_prop:s0\n"
    assert getprop().startswith("[a.empty]: []\n[b.number]: [7]\n[persist.sys.usb.config]: [")
    assert "[b.number]: [u:object_r:b_prop:s0]\n" in getprop("-Z")
    assert getprop("-T", "-Z", status=2) == getprop("a", "b", "c", status=2) == ""


def test_getprop_refuses_a_directory_that_is_cut_short(tmp_path):
    info = fill(tmp_path) / "property_info"
    info.chmod(0o644)
    info.write_bytes(info.read_bytes()[:-4])
    done = tools.kindling("getprop", "--dir", info.parent, status=1)
    assert "not a whole property_info" in done.stderr


@pytest.mark.parametrize("name, value, cause", [
    ("a..b", "-1", "a dot needs a word on each side"), ("a", LONG, "only ro.* may pass 91")])
def test_setprop_names_what_init_would_refuse(name, value, cause):
    assert cause in tools.kindling("setprop", name, value, status=1).stderr


@pytest.mark.parametrize("arch", ["aarch64", "armhf"])
def test_properties_are_the_same_bytes_on_every_architecture(tmp_path, arch):
    ours, theirs = fill(tmp_path / "x86_64"), fill(tmp_path / arch, arch)
    tools.run("diff", "-r", ours, theirs)


@pytest.mark.parametrize("arch", EMULATORS)
def test_label_lookup(tmp_path, arch):
    queries = tmp_path / "queries"
    queries.write_text("20000 /dev/tty1\n60000 /dev/block/vda /dev/block/by-name/userdata\n"
                       "0 /a/b\n")
    rules = system.POLICY / "system/etc/selinux/plat_file_contexts"
    assert probe(arch, "lookup", rules, queries).stdout.split() == [
        "u:object_r:tty_device:s0", "u:object_r:data_block_device:s0", "none"]


@pytest.mark.parametrize("arch", EMULATORS)
def test_the_split_policy_compiles_to_secilcs_bytes(tmp_path, arch):
    sources = [system.POLICY / name for name in (
        "system/etc/selinux/plat_sepolicy.cil", "system/etc/selinux/mapping/202404.cil",
        "vendor/etc/selinux/plat_pub_versioned.cil", "vendor/etc/selinux/vendor_sepolicy.cil")]
    judged = tmp_path / "sepolicy"
    tools.run("secilc", *"-m -M true -G -N -c 30 -f /dev/null -o".split(), judged, *sources)
    assert probe(arch, "policy", system.POLICY, text=False).stdout == judged.read_bytes()
