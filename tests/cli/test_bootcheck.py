"""bootcheck on mixes of images: what it takes them for, what it assumes, and what it finds."""

import os
import re
import shutil
import struct

import pytest

from bootcheck_inputs import INIT, SECOND_STAGE, boot_image, cmdline, ramdisk, toy_kernel
from support import initramfs
from support.bootcheck import check, documented_ids, write
from support.device import FSTAB, MIB, VBMETA_FLAGS, Device, flip
from support.tools import ROOT, binary, kindling, run

BOOT_PAGE_SIZE, BOOT_VERSION = 36, 40  # where the header has them


def add_footer(image, size=MIB):
    kindling("avb", "add_hash_footer", "--image", image, "--partition_name", "boot",
             "--partition_size", size)
    return image


def signed_boot(device, marker="old"):
    image = device.folder / "boot.img"
    kindling("ramdisk", "mkbootimg", "--header_version", 4, "--cmdline", marker, "--kernel",
             toy_kernel(device.folder), "-o", image)
    return add_footer(image)


def outcomes(report):
    return {mount["target"]: mount["outcome"] for mount in report["mounts"]}


# ---- The report

def test_text_shows_the_boot_and_never_promises_one(device):
    device.ramdisk["lib/modules/modules.load"] = "virtio_blk\ndm-verity\nerofs\next4\n"
    text = kindling("bootcheck", *cmdline(device), device.kernel.image, device.make_disk(),
                    ramdisk(device.folder, device.ramdisk_files())).stdout
    for line in (rf"Kernel +{re.escape(device.kernel.release)}, x86_64",
                 r"Init +/init from \S+ramdisk.cpio: x86_64, static; suits the kernel",
                 r"Mode +normal: the ramdisk has no /system/bin/recovery",
                 r"Load order +virtio_ring virtio virtio_blk ", r"Fstab +/fstab.test",
                 r"Super +slot 0: system_a 4.0 MiB, vendor_a 2.0 MiB",
                 r"Trust +vbmeta_a: SHA256_RSA2048, key \w{8}\n +\|- vbmeta_system_a: .*\n"
                 r" +\|  `- system: hashtree, sha256\n +`- vendor: hashtree, sha256",
                 r" +/vendor from vendor_a: erofs, 4 KiB, verity \(chain\)$"):
        assert re.search(f"^{line}", text, re.M), line
    assert text.endswith("; no fault found\n") and "will boot" not in text


def test_text_of_a_finding(device):
    device.fstab = device.fstab.replace("/vendor erofs", "/vendor ext4")
    text = kindling("bootcheck", device.make_disk(), ramdisk(device.folder, device.ramdisk_files()),
                    status=1).stdout
    assert ("STOPS THE BOOT [filesystem-wrong-type] /fstab.test:2: cannot mount /vendor: vendor_a "
            "holds another type of filesystem\n  wanted: ext4\n  found:  erofs\n  fix: ") in text
    assert text.endswith("; 1 fault stops the boot\n")


def test_names_stay_text(tmp_path):
    files = {**INIT, "fstab.a": b'x\x1b[2J\xff" /system ext4 ro first_stage_mount,logical\n'}
    image = ramdisk(tmp_path, files, "odd\n\x1b.cpio")
    assert check(image)["mounts"][0]["source"] == 'x\x1b[2J\ufffd"'
    assert "\x1b" not in kindling("bootcheck", image).stdout


def test_wrong_use(tmp_path):
    junk = write(tmp_path / "notes.txt", "hello\n")
    kindling("bootcheck", status=2)
    assert "No such file" in kindling("bootcheck", tmp_path / "absent", status=1).stderr
    assert "no image" in kindling("bootcheck", junk, status=1).stderr
    assert "No such file" in kindling("bootcheck", "--cmdline", tmp_path / "absent",
                                      ramdisk(tmp_path, INIT), status=1).stderr
    for option in ("--deep", "--recovery"):
        assert "need an IMAGE" in kindling("bootcheck", option, "--root", tmp_path, status=2).stderr
    assert "input-unknown" in check(junk, ramdisk(tmp_path, INIT)).ids("unchecked")


def test_table_of_ids_matches_the_source():
    literal = r'"([a-z0-9]+(?:-[a-z0-9]+)+)"'
    sources = [path.read_text() for path in ROOT.glob("[abcdfmrs]*/**/*.[ch]")
               if not path.is_relative_to(ROOT / "build")]
    assert documented_ids() <= {name for text in sources
                                for name in re.findall(literal, text)}
    own = "".join(path.read_text() for path in ROOT.glob("bootcheck/**/*.c")
                  if path.parent.name not in ("lint", "log", "root"))
    raised = re.findall(rf"(?:error_fault\(|findings_unchecked\([^,]*,)\s*{literal}", own)
    assert len(raised) > 20 and set(raised) <= documented_ids()


# ---- Inputs

def test_content_beats_names(device):
    images = [signed_boot(device), device.system, device.vendor, device.folder / "vbmeta.img",
              device.folder / "vbmeta_system.img", ramdisk(device.folder, device.ramdisk_files())]
    (folder := device.folder / "mixed").mkdir()
    for image, other in zip(images, images[3:] + images[:3]):
        shutil.copy(image, folder / other.name)
    report = check(*(folder / image.name for image in images[3:] + images[:3]))
    assert [each["partition"] for each in report["inputs"]] == [
        "boot", "system", "vendor", "vbmeta", "vbmeta_system", None]
    assert report["trust"]["descriptors"][0]["vbmeta"]["sound"]


def test_images_of_logical_partitions_need_no_super(device):
    report = check(ramdisk(device.folder, device.ramdisk_files()), device.system, device.vendor,
                   device.folder / "vbmeta.img", device.folder / "vbmeta_system.img")
    assert not report.alarms and report["next_init"]["interpreter"] == "/bin/busybox"
    assert outcomes(report) == {"/metadata": "not checked", "/system": "mounted",
                                "/vendor": "mounted"}
    assert [line.split(":")[0] for line in report["assumptions"]] == [
        "androidboot.slot_suffix=_a", "androidboot.verifiedbootstate=green",
        "androidboot.hardware=test"]
    assert "avb-digest-unknown" in report.ids("unchecked")


def test_no_subset_of_a_healthy_device_alarms(device):
    images = [signed_boot(device), device.partitions["super"], device.vendor,
              device.folder / "vbmeta.img", device.folder / "vbmeta_system.img",
              ramdisk(device.folder, device.ramdisk_files())]
    device.sign(top=[device.vendor, images[0]])
    for mask in range(1, 1 << len(images)):
        chosen = [image for bit, image in enumerate(images) if mask >> bit & 1]
        if images[0] in chosen and images[-1] in chosen:
            continue  # the toy kernel is not the modules' own
        assert not check(*chosen).alarms and not check(*cmdline(device), *chosen).alarms


def test_directory_with_a_sparse_super(device):
    (out := device.folder / "out").mkdir()
    run("img2simg", device.partitions["super"], out / "super.img")
    for name in ("vbmeta.img", "vbmeta_system.img", "metadata.img", "root.pem"):
        shutil.copy(device.folder / name, out)
    ramdisk(out, device.ramdisk_files(), "ramdisk.img")
    report = check(*cmdline(device), out)
    assert not report.alarms and set(outcomes(report).values()) == {"mounted"}


def test_named_image_takes_the_place_of_a_logical_partition(device):
    disk, files = device.make_disk(), ramdisk(device.folder, device.ramdisk_files())
    device.add_tree(device.filesystem("vendor", {"etc/hello": "changed\n"}))
    assert check(files, disk, device.vendor).stops == ["avb-hash-mismatch"]
    device.sign()
    assert not check(files, disk, device.vendor, device.folder / "vbmeta.img").alarms
    os.truncate(device.filesystem("vendor", {"a": ""}), 64 * MIB)
    assert "image-too-large" in check(disk, device.vendor).stops


def test_disk_supplies_its_boot_images_and_the_slot(tmp_path):
    device = Device(tmp_path, slot="_b")
    kindling("ramdisk", "mkbootimg", "--header_version", 4, "-o", tmp_path / "first.img",
             "--ramdisk", ramdisk(tmp_path, device.ramdisk_files()))
    device.partitions.update(init_boot_a=device.blank("zeros", MIB),
                             init_boot_b=tmp_path / "first.img")
    report = check(device.make_disk())
    assert not report.alarms and report["slot"] == "_b"
    assert report["init"]["source"].endswith("init_boot_b") and report["fstab"] == "/fstab.test"


def test_image_larger_than_its_partition(device):
    device.partitions["boot_a"] = device.blank("small", MIB)
    report = check(device.make_disk(), add_footer(signed_boot(device), 2 * MIB))
    assert report.stops == ["image-too-large"]
    assert f"{MIB} bytes" in report.text("image-too-large")


@pytest.mark.parametrize("offset, value, fault, words", [
    (BOOT_PAGE_SIZE, 0, "boot-bad-page-size", "page_size is 0"),
    (BOOT_VERSION, 9, "boot-unknown-version", "header_version 9"),
])
def test_bad_boot_header(tmp_path, offset, value, fault, words):
    data = bytearray(boot_image(tmp_path, INIT).read_bytes())
    struct.pack_into("<I", data, offset, value)
    report = check(write(tmp_path / "boot.img", data))
    assert report.stops == [fault] and words in report.text(fault)


def test_truncated_files(device):
    for image in (boot_image(device.folder, INIT), device.folder / "vbmeta.img"):
        os.truncate(image, 700)
        report = check(image)
        assert report.stops == ["image-truncated"] and "700" in report.text("image-truncated")


def test_truncated_disk_super_and_filesystem(device):
    for image in (device.make_disk(), device.partitions["super"], device.partitions["metadata"]):
        os.truncate(image, 3 * MIB)
        report = check(image)
        assert report.stops == ["image-truncated"] and str(3 * MIB) in report.text(report.stops[0])


def test_partition_table_alone_is_no_disk(device):
    (out := device.folder / "out").mkdir()
    write(out / "gpt_main0.bin", device.make_disk().read_bytes()[:34 * 512])
    for name in ("vbmeta.img", "vbmeta_system.img", "metadata.img", "super.img"):
        shutil.copy(device.folder / name, out)
    report = check(out, ramdisk(device.folder, device.ramdisk_files()))
    assert not report.alarms and set(outcomes(report).values()) == {"mounted"}


def test_super_needs_no_more_than_its_extents(device):
    image = device.partitions["super"]
    os.truncate(image, 7 * MIB)  # the metadata, system and vendor
    assert not check(image).alarms


def test_super_that_is_only_named_like_a_retrofit_one(device):
    image = device.partitions["super"].rename(device.folder / "super_raw.img")
    assert check(image)["inputs"][0]["partition"] == "super"


def test_large_program_in_a_directory_is_no_kernel(tmp_path):
    write(tmp_path / "fastboot", binary("getprop").read_bytes() + bytes(4 * MIB))
    ramdisk(tmp_path, {"init": binary("first-stage-init", "aarch64"), "fstab.a": FSTAB})
    assert not check(tmp_path).alarms


def test_unknown_size_of_a_filesystem_is_null(tmp_path):
    image = write(tmp_path / "modem.img", bytes(54) + b"FAT16" + bytes(MIB))
    line = "/dev/block/by-name/modem /modem vfat ro first_stage_mount\n"
    (mount,) = check(image, ramdisk(tmp_path, {**INIT, "fstab.a": line}))["mounts"]
    assert (mount["filesystem"], mount["size"]) == ("vfat", None)


# ---- Boot images against vbmeta

def test_new_boot_under_an_old_vbmeta(device):
    device.sign(top=[signed_boot(device)])
    vbmeta = device.folder / "vbmeta.img"
    assert not check(vbmeta, device.folder / "boot.img").alarms
    assert check(vbmeta, signed_boot(device, "new")).stops == ["avb-hash-mismatch"]
    device.unlock()
    report = check(*cmdline(device), vbmeta, device.folder / "boot.img")
    assert not report.stops and report.alarms == ["avb-hash-mismatch"]


def test_stale_footer(device):
    image = signed_boot(device)
    flip(image, 4096 + 100)
    assert check(image).stops == ["avb-hash-mismatch"]
    flip(signed_boot(device), MIB - 64 + 18, 0x30)  # the footer's size of the contents
    assert check(image).stops == ["avb-footer-mismatch"]


def test_unsigned_vbmeta_means_unlocked(device):
    vbmeta = device.folder / "vbmeta.img"
    kindling("avb", "make_vbmeta_image", "--flags", 2, "--output", vbmeta)
    report = check(vbmeta)
    assert not report.stops and not report["locked"]
    assert check(*cmdline(device), vbmeta).stops == ["avb-unsigned"]


def test_deep_finds_what_the_boot_does_not_read(tmp_path):
    device = Device(tmp_path, {"payload": b"PAYLOAD!" * 4096})
    flip(device.system, device.system.read_bytes().index(b"PAYLOAD!") + 9000)
    device.make_super()
    images = device.make_disk(), ramdisk(tmp_path, device.ramdisk_files())
    assert "contents-not-hashed" in check(*images).ids("unchecked") and not check(*images).alarms
    for chosen in (images, images[:1], [device.system]):
        report = check("--deep", *chosen)
        assert report.stops == ["avb-hash-mismatch"]
        assert "system" in report.text("avb-hash-mismatch")


def test_changed_partition_that_this_boot_does_not_verify(device):
    device.add_tree(device.filesystem("vendor", {"etc/hello": "changed\n"}))
    images = "--deep", device.folder / "vbmeta.img", device.vendor
    assert check(*images).stops == ["avb-hash-mismatch"]
    rescue = {**INIT, "system/bin/recovery": "", **SECOND_STAGE}
    report = check("--recovery", *images, ramdisk(device.folder, rescue))
    assert not report.stops and report.alarms == ["avb-hash-mismatch"]
    flip(device.folder / "vbmeta.img", VBMETA_FLAGS)
    report = check(*images)
    assert not report.stops and "avb-hash-mismatch" in report.alarms


def test_hashing_is_bounded_without_deep(device):
    image = device.blank("part", 150 * MIB)
    kindling("avb", "add_hash_footer", "--image", image, "--partition_name", "part",
             "--partition_size", 151 * MIB)
    report = check(*[image] * 4)
    assert not report.alarms and "contents-not-hashed" in report.ids("unchecked")


# ---- Inside the filesystems

@pytest.mark.parametrize("kind, flags", [("ext4", ()), ("ext4", ("-b", 1024, "-O", "^64bit")),
                                         ("erofs", ()), ("erofs", ("-Eforce-inode-compact",))])
def test_init_is_found_through_links_and_large_directories(tmp_path, kind, flags):
    deep = "a-directory-whose-name-makes-the-link-too-long-to-fit-in-an-inode"
    device = Device(tmp_path)
    del device.root_files["system/bin/init"]
    files = {**device.root_files, **{f"{deep}/{number:060}": "" for number in range(200)},
             f"{deep}/zz": binary("getprop", "x86_64"),
             "system/bin/init": initramfs.Link("../../in"),
             "in": initramfs.Link(f"/{deep}/zz")}
    device.add_tree(device.filesystem("system", files, kind, *flags))
    line = f"system /system {kind} ro logical,first_stage_mount\n"
    report = check(device.system, ramdisk(tmp_path, {**INIT, "fstab.a": line}))
    assert not report.alarms and report["next_init"]["arch"] == "x86_64"


def test_compressed_init_is_read(device):
    device.filesystem("system", {**device.root_files,
                                 "system/bin/init": "#!/absent\n" + "#" * 99999},
                      "erofs", "-zlz4")
    line = "system /system erofs ro logical,first_stage_mount\n"
    report = check(device.system, ramdisk(device.folder, {**INIT, "fstab.a": line}))
    assert report.stops == ["init-no-interpreter"]


def test_init_on_an_unverified_partition(device):
    device.filesystem("metadata", {"init": binary("getprop")}, "ext4")
    report = check(*cmdline(device, "kindling.init=/metadata/init"), device.make_disk(),
                   ramdisk(device.folder, device.ramdisk_files()))
    assert report.stops == ["init-unverified"]


def test_another_first_stage_may_be_older(device):
    del device.root_files["debug_ramdisk"]
    device.add_tree(device.filesystem("system", device.root_files))
    device.make_super()
    device.sign()
    disk, files = device.make_disk(), {**INIT, "fstab.a": FSTAB}
    report = check(disk, ramdisk(device.folder, files))
    assert report.stops == ["mount-point-missing"]
    report = check(disk, ramdisk(device.folder, {**files, "init": device.kernel.busybox}))
    assert not report.alarms
