"""modload against real kernels: loads, options, compression, and the cause of each refusal."""

import gzip
import lzma
import re
import struct

from support import initramfs, kernels, qemu, steps, tools

SIGNATURE = b"~Module signature appended~\n"
PARALLEL = ("ext4", "erofs", "dm-verity", "virtio_blk", "virtio_pci", "overlay", "vfat", "loop")


def plain(kernel, name):
    """A module's bytes, unpacked and without the signature that an edit would break."""
    file = kernel.module_files(name)[-1]
    data = lzma.decompress(file.read_bytes()) if file.suffix == ".xz" else file.read_bytes()
    if data.endswith(SIGNATURE):
        data = data[:-len(SIGNATURE)]
        data = data[:-12 - struct.unpack(">I", data[-4:])[0]]
    return data


def with_other_crc(module, symbol):
    at = module.index(symbol.encode().ljust(56, b"\0")) - 8
    return module[:at] + bytes([module[at] ^ 1]) + module[at + 1:]


def folder(name, modules, dep=None):
    dep = dep or "".join(f"{file}:\n" for file in modules)
    return {f"{name}/{file}": data for file, data in {**modules, "modules.dep": dep}.items()}


def boot(kernel, files, checks, **options):
    files = {"bin/modload": tools.binary("modload"), **files}
    return steps.results(
        qemu.run_script(steps.script(checks), files, kernel=kernel.name, **options))


def assert_refused(result, *parts):
    assert result.status == 1
    for part in parts:
        assert part in result.text


def test_linux_6_1():
    kernel, newer = kernels.kernel(), kernels.kernel("x86_64-6.12")
    crc7, dummy = plain(kernel, "crc7"), plain(kernel, "dummy")
    files = {
        **initramfs.android_modules(kernel, PARALLEL),
        "lib/modules/modules.options": "options loop max_loop=3 load_sequential=1\n",
        **folder("packed", {"crc8.ko.gz": gzip.compress(plain(kernel, "crc8")),
                            "crc7.ko.xz": lzma.compress(crc7),
                            "cut.ko.gz": gzip.compress(crc7)[:300]}),
        **folder("bad", {
            "newer.ko": plain(newer, "crc7"),
            "flavour.ko": crc7.replace(b" SMP ", b" XYZ "),
            "arm.ko": plain(kernels.kernel("aarch64"), "crc7"),
            "cut.ko": crc7[:1000], "text.ko": "not a module\n",
            "dummy.ko": with_other_crc(dummy, "ether_setup"),
            "unversioned.ko": dummy.replace(b"ether_setup".ljust(56, b"\0"), bytes(56)),
            "cmac.ko": plain(kernel, "cmac").replace(b"import_ns=", b"ignore_ns="),
            "dm-zero.ko": plain(kernel, "dm-zero")}),
        **folder("chain", {"top.ko": crc7, "middle.ko": crc7},
                 "top.ko: middle.ko base.ko\nmiddle.ko: base.ko\nbase.ko:\n"),
        **folder("crc", {"dm-mod.ko": plain(kernel, "dm-mod"), "dm-zero.ko": with_other_crc(
            plain(kernel, "dm-zero"), "dm_register_target")},
            "dm-zero.ko: dm-mod.ko\ndm-mod.ko:\n"),
        **folder("options", {"nbd.ko": plain(kernel, "nbd")}),
        "options/modules.options": "options nbd nbds_max=many\n",
    }
    got = boot(kernel, files, {
        **{name: f"modload --dir /bad {name}"
           for name in ("newer", "flavour", "arm", "cut", "text", "unversioned", "dummy", "cmac",
                        "dm-zero")},
        "chain": "modload --dir /chain top",
        "option": "modload --dir /options nbd",
        "xz": "modload --dir /packed crc7",
        "cut-gzip": "modload --dir /packed cut",
        "nothing-loaded": "cat /proc/modules",
        "crc": "modload --dir /crc dm-zero",
        "parallel": "modload --jobs 4 && cut -d' ' -f1 /proc/modules",
        "options": "cd /sys/module/loop/parameters; cat max_loop max_part; cd /",
        "unknown-parameter": "dmesg | grep 'unknown parameter'",
        "again": "modload",
        "built-in": "modload printk",
        "gzip": "modload --dir /packed crc8 && grep -c '^crc8 ' /proc/modules",
    }, smp=2, cmdline="loop.max_part=7")

    assert_refused(got["newer"], "built for another kernel", kernel.release, newer.release)
    assert_refused(got["flavour"], "built for another kernel", " SMP ", " XYZ ")
    assert_refused(got["arm"], "another architecture", "x86_64", "aarch64")
    assert_refused(got["cut"], "truncated", "1000 bytes", f"{len(crc7)} bytes")
    assert_refused(got["text"], "not an ELF file")
    assert_refused(got["dummy"], "built for another kernel", "ether_setup has CRC 0x")
    crcs = re.search(r"dm_register_target has CRC (\w+) in the module and (\w+) in the kernel",
                     got["crc"].text)
    assert int(crcs[1], 16) ^ int(crcs[2], 16) == 1
    assert_refused(got["unversioned"], "no symbol version for ether_setup", "Module.symvers")
    assert_refused(got["cmac"], "CRYPTO_INTERNAL", "MODULE_IMPORT_NS")
    assert_refused(got["dm-zero"], "unresolved symbols", "dm_register_target")
    assert_refused(got["chain"], "top, which needs middle, which needs base",
                   "/chain/base.ko is missing")
    assert_refused(got["option"], "`many' invalid for parameter `nbds_max'", "modules.options")
    assert_refused(got["xz"], "cannot unpack", "decompress the modules when packing")
    assert_refused(got["cut-gzip"], "truncated gzip")
    assert got["nothing-loaded"].text == ""

    wanted = {file.stem.replace("-", "_") for file in kernel.module_files(*PARALLEL)}
    # This CPU lacks the instructions for one of the two providers of crc32c.
    assert (got["parallel"].status, set(got["parallel"].lines)) == (0, wanted - {"crc32c_intel"})
    assert got["options"].lines == ["3", "7"]
    assert got["unknown-parameter"].text == ""
    assert got["again"] == got["built-in"] == steps.Result(0, "")
    assert got["gzip"] == steps.Result(0, "1\n")


def test_linux_6_12():
    kernel, older = kernels.kernel("x86_64-6.12"), kernels.kernel()
    zstd = tools.run("zstd", input=plain(kernel, "crc7"), text=False).stdout
    zero = kernel.module_files("dm-zero")[-1]
    files = {
        **initramfs.android_modules(kernel, ["dm-verity"], f"lib/modules/{kernel.release}"),
        **folder("more", {"crc8.ko.gz": gzip.compress(plain(kernel, "crc8")), "crc7.ko.zst": zstd,
                          "older.ko": plain(older, "crc7"), zero.name: zero}),
    }
    got = boot(kernel, files, {
        **{name: f"modload --dir /more {name}" for name in ("crc7", "older", "dm-zero", "crc8")},
        "xz": "modload && cut -d' ' -f1 /proc/modules",
    })

    assert_refused(got["crc7"], "cannot unpack", "gzip or xz", "zstd")
    assert_refused(got["older"], "built for another kernel", kernel.release, older.release)
    assert_refused(got["dm-zero"], "dm-zero.ko.xz has unresolved symbols", "dm_register_target")
    assert got["crc8"] == steps.Result(0, "")
    assert {"crc8", "dm_mod", "dm_bufio", "dm_verity"} <= set(got["xz"].lines)
