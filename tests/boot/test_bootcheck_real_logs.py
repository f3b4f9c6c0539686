"""bootcheck log, on the consoles of real boots."""

import json
import re

from support import qemu, system
from support.device import Device, flip
from support.tools import kindling


def read(log, folder, status):
    (folder / "console").write_text(log)
    done = kindling("bootcheck", "log", "--json", folder / "console", status=status)
    report = json.loads(done.stdout)
    (boot,) = report["boots"]
    assert boot["init"] == "Kindling"
    return boot, report["findings"]


def test_healthy_boot_has_a_timeline(tmp_path):
    log = Device(tmp_path).boot()
    boot, findings = read(log, tmp_path, 0)
    assert log.reached and boot["outcome"] == "reached the second stage" and findings == []
    timeline = boot["timeline"]
    steps = " ".join(f"{step['name']}={step['ms']}" for step in timeline["steps"])
    assert f"took {timeline['first_stage_ms']} ms: {steps}\n" in log and "modules=" in steps
    assert timeline["modules"] == len(log.lines("module")) and timeline["slowest_modules"]


def test_module_is_blamed_for_the_disk_that_never_came(tmp_path):
    device = Device(tmp_path)
    (driver,) = (path for path in device.ramdisk_files() if path.endswith("/virtio_blk.ko"))
    device.ramdisk[driver] = b"no module" * 100
    device.unlock()
    boot, (finding,) = read(device.boot("androidboot.first_stage_console=2"), tmp_path, 1)
    assert boot["failure"]["id"] == "partition-not-found"
    assert finding["id"] == "module-invalid" and "virtio_blk" in finding["message"]
    assert finding["fix"]


def test_corrupt_block_is_found_before_the_restart(tmp_path):
    device = Device(tmp_path, {"payload": b"PAYLOAD!" * 4096},
                    script="echo 7 >/proc/sys/kernel/printk; cat /payload >/dev/null")
    flip(device.system, device.system.read_bytes().index(b"PAYLOAD!") + 9000)
    device.make_super()
    log = device.boot()
    boot, (finding,) = read(log, tmp_path, 1)
    assert finding["id"] == "verity-corruption" and "Restarting" in boot["failure"]["text"]
    assert re.search(r"data block \d+ is corrupted", log.split("\n")[boot["cause"]["line"] - 1])


def test_a_command_that_holds_the_queue_is_named_until_it_ends(tmp_path):
    files = system.tree("on init\n    exec -- /system/bin/sleep 40\n", ueventd=False)
    with system.from_ramdisk(files, extra=qemu.COUNTED_CLOCK) as guest:
        guest.expect("the wait is over.*\n")
    hung = guest.log[:re.search("still waiting.*\n", guest.log).end()]
    (finding,) = read(hung, tmp_path, 0)[1]
    assert finding["id"] == "command-waiting" and "init.rc:2" in finding["found"]
    assert read(guest.log, tmp_path, 0)[1] == []
