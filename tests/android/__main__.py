"""Boots an unpacked firmware in QEMU on its own init and on Kindling's, and prints what differs."""

import argparse
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from android import apex, probe, scripts, storage, verdict
from android import faults as planting, firmware as firmwares
from android.phone import KINDLING, OWN, Phone
from android.report import Boot

OLDEST_SECOND_STAGE = 31
MARK = ".test-android"


def directory(text):
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a directory")
    return Path(text).resolve()


def assignments(text):
    pairs = [word.split("=", 1) for word in text.split()]
    if not all(len(pair) == 2 and re.fullmatch(r"[\w.@:-]+", pair[0]) for pair in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of NAME=VALUE")
    return dict(pairs)


def parse_arguments():
    parser = argparse.ArgumentParser(prog="make test-android", description=__doc__)
    parser.add_argument("dump", type=directory, help="the unpacked firmware, or a recovery ramdisk")
    parser.add_argument("--vendor", type=directory, help="a dump whose vendor partitions are used")
    parser.add_argument("--apexes", type=directory,
                        help="a dump whose flattened APEXes stand in for missing ones")
    parser.add_argument("--append", default="", help="more kernel arguments, which win")
    parser.add_argument("--properties", type=assignments, default={},
                        help="NAME=VALUE for each property that a replaced program would set")
    parser.add_argument("--output", type=Path, required=True, help="where images and logs go")
    parser.add_argument("--timeout", type=int, default=600, help="seconds for each boot")
    parser.add_argument("--plant", choices=("all", *planting.FAULTS),
                        help="boot with a fault, and have bootcheck name it from each init's log")
    return parser.parse_args()


def empty_output(output):
    if output.exists() and any(output.iterdir()) and not (output / MARK).exists():
        raise firmwares.Unusable(f"{output} holds other files; name a new directory with OUTPUT=")
    shutil.rmtree(output, ignore_errors=True)
    output.mkdir(parents=True)
    (output / MARK).touch()
    return output.resolve()


def make_phone(options, output):
    firmware = firmwares.stage(output / "root", options.dump, options.vendor)
    phone = Phone(output / "images", firmware)
    if not firmware.is_recovery:
        apex.prepare(firmware, options.apexes, phone.folder, phone.key("apex"))
        scripts.undeclare_hals(firmware)
        storage.rewrite_fstabs(firmware)
    scripts.replace_programs(firmware)
    scripts.remove_waits(firmware)
    storage.label_block_devices(firmware)
    probe.install(firmware, phone.folder)
    return phone


def boot_each(phone, options, output, runs):
    """Boot side by side. `runs` is {name of the log: (init, state disk)}."""
    def boot(name):
        log, report = phone.boot(*runs[name], f"{options.append} ignore_loglevel", options.timeout)
        (output / f"{name}.log").write_text(log)
        (output / f"{name}.report").write_bytes(report.rstrip(b"\0"))
        return Boot(output / name)

    print(f"Booting {' and '.join(runs)}", flush=True)
    with ThreadPoolExecutor() as pool:
        return list(pool.map(boot, runs))


def try_fault(phone, options, output, inits, name):
    own = phone.firmware.path("/system/bin/init").read_bytes()
    with planting.planted(phone.firmware, name):
        for init in inits:
            phone.install(init)
    phone.firmware.write("/system/bin/init", own, 0o755)
    runs = {f"{name}-{init}": (init, phone.new_state(f"{init}-state")) for init in inits}
    boot_each(phone, options, output, runs)
    return [fault for run in runs for fault in planting.misreadings(name, output / f"{run}.log")]


def compare_inits(phone, options, output, inits):
    firmware = phone.firmware
    for init in inits:
        phone.install(init)
    states = {init: phone.new_state(f"{init}-state") for init in inits}
    boots = boot_each(phone, options, output, {init: (init, states[init]) for init in inits})
    faults = [fault for boot in boots for fault in verdict.progress(boot, firmware)]
    if KINDLING not in inits:
        print("Kindling's second stage needs Android 12, so only its first stage was tried.")
    elif all(boot.reported for boot in boots):
        faults += verdict.compare(*boots)
        if boots[0].encrypted:
            swapped = boot_each(phone, options, output, {
                "own-on-kindlings-data": (OWN, states[KINDLING]),
                "kindling-on-own-data": (KINDLING, states[OWN])})
            faults += verdict.data_survives(swapped[0], KINDLING)
            faults += verdict.data_survives(swapped[1], OWN)
    return faults


def main():
    options = parse_arguments()
    output = empty_output(options.output)
    phone = make_phone(options, output)
    firmware = phone.firmware
    scripts.set_properties(firmware, options.properties)
    print(f"{firmware.properties.get('ro.build.description', options.dump)}\nIn every boot:",
          *firmware.edits, sep="\n  ")
    inits = (OWN, KINDLING) if firmware.sdk >= OLDEST_SECOND_STAGE else (OWN,)
    if options.plant:
        names = planting.FAULTS if options.plant == "all" else [options.plant]
        faults = [fault for name in names
                  for fault in try_fault(phone, options, output, inits, name)]
    else:
        faults = compare_inits(phone, options, output, inits)
    outcome = "FAILED" if faults else "PASSED"
    print(*faults, f"{outcome}; the logs are in {options.output}", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except firmwares.Unusable as cause:
        sys.exit(f"test-android: {cause}")
